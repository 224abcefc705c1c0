"""The Python interface, which the commands call too.

`model` is a name from `peis models`, "FILE.py:NAME" or a subclass of `Model`. `data` is a list, an
array or a pandas object, with a column for each series and NaN for what is missing. It is taken
as returns unless `input` is "prices", "log-prices" or "auto". `progress(stage, done, total)` is
called as the work goes on. Warnings go to the "peis_cli" logger, and into the result.

`covariates` and `variance_covariates` are DataFrames, whose columns name the parameters, and
`exposure` is one column. They are matched to pandas data by index, and to other data by position.
If `data` is a DataFrame that holds them, their names are enough.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from peis_cli.arguments import checked, progress_bar
from peis_cli.data import reader, source
from peis_cli.data.arrays import as_series
from peis_cli.data.data_file import DataFile
from peis_cli.data.frames import Given
from peis_cli.data.series import INPUTS, Series
from peis_cli.data.simulated import for_simulation, read_covariates
from peis_cli.data.zeros import ZEROS
from peis_cli.errors import InputError, check_choice
from peis_cli.inference.loglik import estimate_log_likelihood
from peis_cli.likelihood.methods import MAX_PERIODS, choose_method
from peis_cli.models import simulation
from peis_cli.models.base import Model
from peis_cli.models.catalogue import find_model
from peis_cli.models.checks import check_definition
from peis_cli.models.covariates import with_design
from peis_cli.reporting.loglik import LogLikelihoodReport
from peis_cli.runs.pool import Progress
from peis_cli.seeds import DEFAULT_SEED, generator

if TYPE_CHECKING:  # these load pandas, which `loglik` does without
    import pandas as pd

    from peis_cli.inference.result import Inference
    from peis_cli.reporting.backtest import BacktestReport
    from peis_cli.reporting.comparison import ComparisonReport
    from peis_cli.reporting.posterior import InferenceReport
    from peis_cli.reporting.states import StatesReport

_AWAITING_A_MODEL = (
    *("input", "demean", "zeros"),
    *("covariates", "variance_covariates", "lags", "exposure"),
)


def _model_class(model: str | type[Model]) -> type[Model]:
    if isinstance(model, str):
        return find_model(model)
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"the model must be a name or a subclass of Model, not {model!r}.")
    check_definition(model)
    model._revision = uuid4()  # a global variable that it reads may have changed
    return model


def _problem(arguments: dict[str, Any]) -> tuple[type[Model], Series]:
    """The model with its covariates, and its data, from the arguments that the functions share."""
    data, given = arguments["data"], Given.among(arguments)
    design = data.design if isinstance(data, Series) else given.design
    kind = with_design(_model_class(arguments["model"]), design)
    reading = {key: arguments[key] for key in ("input", "demean", "zeros")}
    return kind, as_series(
        data, kind, given=given, future=bool(arguments.get("horizon")), **reading
    )


@checked
def read(
    path: str | Path,
    *,
    column: str | Sequence[str] | None = None,
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    input: str = "auto",
    demean: bool = False,
    zeros: str | None = None,
    covariates: str | Sequence[str] | None = None,
    variance_covariates: str | Sequence[str] | None = None,
    lags: int = 0,
    exposure: str | None = None,
) -> DataFile:
    """Read a file as the commands do, for any function to take as its `data`."""
    later = {key: value for key, value in locals().items() if key in _AWAITING_A_MODEL}
    check_choice("input", input, INPUTS)
    check_choice("zeros", zeros or "auto", ZEROS)
    if (named := Given.among(later)).values():
        raise InputError("read takes only the names of columns. Give others with the model.")
    layout = None if column is None else str(column), select, dates, decimal
    name, content = source.load(path)
    parse = partial(reader.parse, name, content, *layout)
    return DataFile(parse, parse(None, named.design.columns), later)


@checked
def simulate(
    model: str | type[Model],
    parameters: Mapping[str, float],
    n: int,
    *,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
    covariates_file: str | Path | None = None,
    seed: int = DEFAULT_SEED,
    trajectory: int = 0,
) -> pd.DataFrame:
    """n periods of `y` and the states: the trajectory of that number in a study with that seed.

    Covariates are taken from their first n rows, and come back as columns too. Lags start at zero.
    """
    named = Given.among(locals())
    import pandas as pd

    if not 1 <= n <= MAX_PERIODS:
        raise InputError(f"n is {n}, but it must be from 1 to {MAX_PERIODS:,}.")
    design, found = named.design, named.values()
    if covariates_file is not None:
        if found:
            raise InputError("with a covariates_file, give only the names of its columns.")
        design, found = read_covariates(covariates_file, design)
    given = with_design(_model_class(model), design)(**parameters)
    z = for_simulation(design, found, n)
    path = simulation.simulate(given, n, generator((seed, n, trajectory)), z)
    columns = simulation.as_columns(given, path, z)
    return pd.DataFrame(columns, index=pd.RangeIndex(1, n + 1, name="t"))


@checked
def loglik(
    data: Any,
    model: str | type[Model],
    parameters: Mapping[str, float],
    *,
    method: str = "peis",
    fit: str | None = None,
    particles: int = 50,
    evaluations: int = 20,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Progress = progress_bar,
) -> LogLikelihoodReport:
    """The log-likelihood, with its Monte Carlo error. The fields are those of `loglik --json`."""
    kind, series = _problem(locals())
    given = kind(**parameters)
    chosen = choose_method(given, method, particles=particles, fit=fit)
    result = estimate_log_likelihood(given, series, chosen, evaluations, seed, jobs, progress)
    return LogLikelihoodReport._of(replace(result, warnings=[*series.warnings, *result.warnings]))


@checked
def infer(
    data: Any,
    model: str | type[Model],
    *,
    algorithm: str = "is2",
    draws: int | None = None,
    priors: Mapping[str, str] | None = None,
    fixed: Mapping[str, float] | None = None,
    estimate: Collection[str] = (),
    method: str = "peis",
    fit: str | None = None,
    particles: int | None = None,
    chains: int | None = None,
    burn_in: int | None = None,
    sequence: str | None = None,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = progress_bar,
) -> InferenceReport:
    """The posterior or the maximum, as `.summary`, `.draws`, `.statistics` and `.warnings`.

    The keywords are the flags of `peis infer`. Only with `out` is the run stored, and resumable.
    """
    from peis_cli.inference import run
    from peis_cli.inference.settings import InferSettings
    from peis_cli.reporting.posterior import InferenceReport, write_inference
    from peis_cli.runs.runner import Workspace

    settings, workspace = InferSettings.among(locals()), Workspace.among(locals())
    kind, series = _problem(locals())
    result = run.infer(kind, series, settings, workspace)
    if result.out:
        write_inference(result.out, result)
    return InferenceReport._of(result)


@checked
def smooth(
    data: Any,
    model: str | type[Model],
    parameters: Mapping[str, float] | None = None,
    *,
    posterior: Inference | str | Path | None = None,
    horizon: int = 0,
    particles: int = 64,
    fit: str | None = None,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Progress = progress_bar,
) -> StatesReport:
    """The smoothed and filtered states as `.states`, and with a `horizon` a `.forecast`.

    Give `parameters`, or a `posterior` to average over: a result of `infer`, or its folder.
    Only with `out` are the tables, the plots and the page written.
    """
    from peis_cli.prediction import run
    from peis_cli.prediction.settings import SmoothSettings
    from peis_cli.reporting.states import StatesReport, write_states
    from peis_cli.runs.runner import Workspace

    settings, workspace = SmoothSettings.among(locals()), Workspace.among(locals())
    kind, series = _problem(locals())
    result = run.smooth(kind, series, parameters, posterior, settings, workspace)
    if result.out:
        write_states(result.out, result)
    return StatesReport._of(result)


@checked
def backtest(
    data: Any,
    model: str | type[Model],
    parameters: Mapping[str, float] | None = None,
    *,
    start: int | str | date,
    fixed: Mapping[str, float] | None = None,
    estimate: Collection[str] = (),
    priors: Mapping[str, str] | None = None,
    draws: int | None = None,
    particles: int | None = None,
    fit: str | None = None,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Progress = progress_bar,
) -> BacktestReport:
    """Each period from `start` on, predicted from those before it: `.predictions` and `.tests`.

    `start` is a date, or a period counted from 1. Fix any parameters by `parameters`, as in
    `smooth`, or by `fixed`, as in `infer`. The rest are learnt as the data arrive. Only with `out`
    is the run stored, and then it goes on when the data have grown.
    """
    from peis_cli.prediction.backtest import run
    from peis_cli.prediction.backtest.settings import BacktestSettings
    from peis_cli.reporting.backtest import BacktestReport, write_backtest
    from peis_cli.runs.runner import Workspace

    if parameters and fixed:
        raise InputError("parameters and fixed mean the same here. Give only one.")
    fixed = parameters or fixed
    settings, workspace = BacktestSettings.among(locals()), Workspace.among(locals())
    kind, series = _problem(locals() | {"demean": False})  # the mean is only that of the past
    result = run.backtest(kind, series, start, settings, workspace)
    if result.out:
        write_backtest(result.out, result)
    return BacktestReport._of(result)


def compare(*runs: Any, out: str | Path | None = None, overwrite: bool = False) -> ComparisonReport:
    """Compare results of `infer` or of `backtest`, or their folders, as `.runs` and `.summary`.

    They may be given one by one or as a list, and must have scored the same values.
    """
    from peis_cli.prediction import comparison
    from peis_cli.reporting.comparison import ComparisonReport, write_comparison
    from peis_cli.runs.runner import Workspace

    given = runs[0] if len(runs) == 1 and isinstance(runs[0], list | tuple) else runs
    result = comparison.compare(given, Workspace(out=out, overwrite=overwrite))
    if result.out:
        write_comparison(result.out, result)
    return ComparisonReport._of(result)


def load(folder: str | Path) -> Any:
    """Open a stored run."""
    from peis_cli.reporting.folders import open_report

    if not isinstance(folder, str | Path):
        raise InputError(f"folder is {folder!r}, but it must be the path of a stored run.")
    return open_report(Path(folder))


@checked
def replay(folder: str | Path, *, n: int, trajectory: int, evaluation: int, method: str) -> float:
    """Compute again the log-likelihood in one row of a study's `evaluations.csv`."""
    from peis_cli.studies.simulation import replay

    return replay.replay(folder, n=n, trajectory=trajectory, evaluation=evaluation, method=method)
