"""An inference as a table, and as the files that people read: LaTeX, figures and a page."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.inference.parameters.priors import parse_prior
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling.summary import STATISTICS
from peis_cli.likelihood.methods import METHODS
from peis_cli.models.covariates.stored import stored_design
from peis_cli.models.symbols import symbol
from peis_cli.reporting.posterior_figures import draw_figures, drawings
from peis_cli.reporting.render.figures import Drawing
from peis_cli.reporting.render.page import Part
from peis_cli.reporting.render.table import Math, Panel, TextTable, error_cell, fixed, number
from peis_cli.reporting.report import Report, write_documents
from peis_cli.runs.comparison import Config
from peis_cli.runs.files import Json, write_file
from peis_cli.runs.folder import add_files

_ALGORITHMS = {
    "is2": "posterior by importance sampling squared",
    "pimh": "posterior by particle independent Metropolis-Hastings",
    "pmmh": "posterior by adaptive random walk Metropolis-Hastings",
    "ml": "simulated maximum likelihood",
}
_HEAVY_TAILS = 4.0  # a kurtosis above which the draws may have missed most of the true one
_HEADINGS = ("Mean", "SD", "Skewness", "Kurtosis", "5%", "95%")


def parameter_label(name: str) -> str:
    return Math(name, latex) if (latex := symbol(name)) else name


def _decimals(spread: float) -> int:
    """Enough to show the spread to three digits."""
    return max(2 - math.floor(math.log10(spread)), 0) if 0 < spread < math.inf else 4


def posterior_panel(result: Inference) -> Panel:
    """Two rows for each parameter: its statistics, and their Monte Carlo errors."""
    mixing = ["Inefficiency", "R-hat"] if "r_hat" in result.summary else []
    rows = []
    for name, row in result.summary.iterrows():
        places = {
            s: 2 if s in ("skewness", "kurtosis") else _decimals(row["sd"]) for s in STATISTICS
        }
        rows.append([parameter_label(str(name)), *(fixed(row[s], places[s]) for s in STATISTICS)])
        if mixing:
            rows[-1] += [fixed(row["inefficiency"], 1), fixed(row["r_hat"], 3)]
        errors = (error_cell(row[f"{s}_se"], places[s]) for s in STATISTICS)
        rows.append(["", *errors, *[""] * len(mixing)])
    return Panel(["", *_HEADINGS, *mixing], rows)


def _maximum_panel(result: Inference) -> Panel:
    rows = []
    for name, row in result.summary.iterrows():
        places = _decimals(row["se"])
        estimate = fixed(row["estimate"], places) if row["se"] > 0 else number(row["estimate"], 5)
        errors = [fixed(row["se"], places), number(row["simulation_se"], 2)]
        rows.append([parameter_label(str(name)), estimate, *errors])
    return Panel(["", "Estimate", "Standard error", "Simulation error"], rows)


def data_note(data: Config) -> str:
    flags = f", with {stored_design(data['covariates'])}" if "covariates" in data else ""
    return f"Data: {data['observations']:,} observations of {data['source']}{flags}."


def _sampler_notes(found: dict[str, Json], asked: Config) -> Iterator[str]:
    value, error = found["log_marginal_likelihood"], found["log_marginal_likelihood_se"]
    yield f"Log marginal likelihood: {value:.3f} {error_cell(error, 3)}."
    size = f"{found['effective_sample_size']:,.0f} of M = {asked['draws']:,} draws"
    yield f"Effective sample size{' of the worst parameter' if asked['chains'] else ''}: {size}."
    if asked["chains"]:
        chains = f"{asked['chains']}, each after a burn-in of {asked['burn_in']:,}"
        yield f"Acceptance rate: {found['acceptance_rate']:.1%}. Chains: {chains}."
    yield "Monte Carlo standard errors are in brackets."


def result_notes(result: Inference) -> Iterator[str]:
    """The figures of the whole run, its size, and its priors."""
    found, asked = result.statistics, result.settings
    if result.algorithm == "ml":
        error = error_cell(found["log_likelihood_se"], 3)
        yield f"Log-likelihood: {found['log_likelihood']:.3f} {error}."
        yield "Standard errors are from the Hessian. The simulation error is the seed's effect."
    else:
        yield from _sampler_notes(found, asked)
        if heavy := ", ".join(result.summary.index[result.summary["kurtosis"] > _HEAVY_TAILS]):
            yield f"Heavy tails in {heavy}: skewness and kurtosis may be far beyond their errors."
    yield (
        f"Likelihood: {METHODS[asked['method']].title} with N = {found['particles']:,} particles; "
        f"{found['failures']:,} of {found['evaluations']:,} estimates failed."
    )
    yield from parameter_notes(asked["fixed"], asked["priors"], asked["constraints"])


def parameter_notes(
    values: dict[str, float], priors: dict[str, str], constraints: Sequence[str]
) -> Iterator[str]:
    """The values that are fixed, and the priors of the rest."""
    if values:
        yield f"Fixed: {', '.join(f'{k} = {v:.12g}' for k, v in values.items())}."
    for text in dict.fromkeys(priors.values()):
        names = ", ".join(name for name in priors if priors[name] == text)
        yield f"Prior of {names}: {parse_prior(names, text).spelt_out}."
    if priors and constraints:
        yield f"The priors are cut to {' and '.join(constraints)}, and renormalised."


class InferenceReport(Report, Inference):
    """What `infer` returns, which lists the fields."""

    def _table(self) -> TextTable:
        panel = _maximum_panel(self) if self.algorithm == "ml" else posterior_panel(self)
        title = f"{self.settings['model']}: {_ALGORITHMS[self.algorithm]}"
        return TextTable(title, [panel], [*result_notes(self), data_note(self.settings["data"])])

    def _write(self, folder: Path) -> TextTable:
        table = self._table()
        parts: list[Part] = [table, *draw_figures(folder, self), *_correlations(folder, self)]
        title = f"Inference on {self.settings['data']['source']}"
        write_documents(folder, title, parts, self.warnings)
        return table

    def _drawings(self) -> Iterator[Drawing]:
        return drawings(self)

    def to_arviz(self) -> Any:
        """Hand the posterior's draws to ArviZ, which is installed apart: `pip install arviz`.

        The draws of "is2" are resampled from weighted ones, as one chain. ArviZ's summaries and
        plots hold for them, but for their effective size and errors, trust this result's own.

        Returns
        -------
        arviz.InferenceData, or from ArviZ 1.0 on, xarray.DataTree
            Its `posterior` has a variable for each free parameter. Chains are cut to one length.

        Examples
        --------
        >>> import peis_cli
        >>> y = peis_cli.simulate("sv", {"c": 0, "phi": 0.9, "sigma2": 0.1}, n=100).y
        >>> fit = peis_cli.infer(y, "sv", fixed={"phi": 0.9, "sigma2": 0.1}, draws=256, jobs=1)
        >>> fit.to_arviz().posterior["c"].shape
        (1, 256)
        """
        if self.algorithm == "ml":
            raise InputError('a maximum has no posterior. Use algorithm="is2".')
        if self.draws.empty:
            raise InputError("this run was stored without its draws. Run its command again.")
        try:
            import arviz
        except ModuleNotFoundError:
            raise ModuleNotFoundError(
                "to_arviz needs ArviZ, which peis does not install. Run `pip install arviz`."
            ) from None
        chains = self.draws.pivot(index="chain", columns="draw").dropna(axis=1)
        groups = {"posterior": {name: chains[name].to_numpy() for name in self.summary.index}}
        before_1 = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if before_1 else arviz.from_dict(groups)


def _correlations(folder: Path, result: Inference) -> Iterator[TextTable]:
    """Write `correlations.csv`. Without the draws, the one that was written before must do."""
    names, path = list(result.summary.index), folder / store.CORRELATIONS
    if len(names) > 1 and len(result.draws) > 1:
        found = result.draws[names].corr()
        add_files(folder, [path.name])
        write_file(path, found.to_csv(index_label="parameter", lineterminator="\n"))
    if path.is_file():
        with store.reading(path):
            matrix = pd.read_csv(path)[names].to_numpy(float).reshape(len(names), len(names))
        rows = [
            [name, *(fixed(value, 2) if j < i else "" for j, value in enumerate(matrix[i, :-1]))]
            for i, name in enumerate(names)
        ]
        yield TextTable(
            "The parameters' posterior correlations", [Panel(["", *names[:-1]], rows[1:])]
        )
