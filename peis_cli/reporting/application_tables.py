"""The rows, notes and warnings of Tables 5, 7 and 8. Each has a column for each method."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from peis_cli.inference.sampling.posterior import FEWEST_EFFECTIVE
from peis_cli.likelihood.methods import METHODS
from peis_cli.reporting.posterior import parameter_label
from peis_cli.reporting.render.table import NONE, Panel, bracketed, fixed, number
from peis_cli.studies.application.plan import MARGINAL, Column, ExperimentPlan, Kind
from peis_cli.studies.paper import printed_column

FiguresByLabel = dict[str, dict]
"""summary.csv: each method's figures."""

_FEW_REPLICATIONS = 30
_whole, _tenths, _thousandths = (partial(fixed, decimals=places) for places in (0, 1, 3))
_two_digits = partial(number, digits=2)


class Line(NamedTuple):
    key: str
    title: str
    show: Callable[[float], str] = number


def _error(key: str, show: Callable[[float], str] = _two_digits) -> Line:
    return Line(key, "", lambda value: bracketed(show(value)))


def _with_errors(stem: str, titles: dict[str, str], show: Callable[[float], str]) -> Iterator[Line]:
    for name, title in titles.items():
        yield Line(f"{stem}_{name}", title, show)
        yield _error(f"{stem}_{name}_se")


def lines(kind: str, plan: ExperimentPlan, rows: FiguresByLabel) -> list[Line]:
    """The table's rows. Those that summary.csv only implies are added to `rows`."""
    failures = Line("failures", "Failures", _whole)
    titles = {name: parameter_label(name) for name in plan.free}
    if kind == Kind.LIKELIHOOD:
        return [
            Line("variance", "Variance"),
            _error("variance_se"),
            Line("median_variance", "Median variance"),
            Line("variance_ratio", "Variance ratio"),
            Line(
                "density_seconds",
                "EIS density time (s)",
                lambda value: number(value) if value else NONE,
            ),
            Line("likelihood_seconds", "Likelihood time (s)"),
            Line("efficiency", "Efficiency"),
            Line("optimal_particles", "Optimal N", lambda value: _whole(max(value, 1))),
            Line("draws", "Parameter draws", _whole),
            Line("evaluations", "Evaluations of each", _whole),
            failures,
        ]
    if kind == Kind.IS2:
        return [
            *_with_errors("relative", titles | {MARGINAL: "Log marg. lik."}, number),
            Line("seconds", "Time (s)"),
            Line("replications", "Replications", _whole),
            failures,
        ]
    for row in rows.values():
        row["hours"] = row["seconds"] / 3600
    return [
        Line("acceptance_rate", "Acceptance rate", _thousandths),
        _error("acceptance_rate_se", _thousandths),
        *_with_errors("inefficiency", titles, _tenths),
        Line("hours", "Time (h)"),
        Line("iterations", "Iterations", _whole),
        Line("burn_in", "Burn-in", _whole),
        failures,
    ]


def _proposal(column: Column) -> str:
    return "walk" if column.algorithm == "pmmh" else METHODS[column.training].title


def _setting(column: Column) -> tuple[str, str, str]:
    return (
        METHODS[column.entry.method].title,
        _whole(column.entry.particles or 0),
        _proposal(column),
    )


def panels(
    kind: str, plan: ExperimentPlan, rows: FiguresByLabel, shown: list[Line]
) -> tuple[Panel, Panel | None]:
    """Our figures, and the paper's for the columns that it has."""
    settings = [_setting(plan.columns[label]) for label in rows]
    titles, particles, proposals = zip(*settings, strict=True)
    header = ["", *(titles if len(set(settings)) == len(rows) else rows)]
    top = [["N", *particles], ["Proposal", *proposals]]
    ours = [[line.title, *(line.show(row[line.key]) for row in rows.values())] for line in shown]
    printed = [printed_column(kind, plan.columns[label]) for label in rows]
    if "1.000" not in printed[list(rows).index(plan.baseline_among(rows))].values():
        # Ours are relative to another method than the paper's, so those ratios do not compare.
        shown = [x for x in shown if not x.key.startswith(("relative", "variance_r", "effic"))]
    theirs = [
        [line.title, *(column.get(line.key, "") for column in printed)]
        for line in shown
        if any(line.key in column for column in printed)
    ]
    return Panel(header, top + ours), Panel(header, theirs) if theirs else None


def _described(column: Column) -> str:
    title, particles, _ = _setting(column)
    return f"{title} with N = {particles}"


def notes(kind: str, plan: ExperimentPlan, rows: FiguresByLabel) -> Iterator[str]:
    baseline = _described(plan.columns[plan.baseline_among(rows)])
    if kind == Kind.LIKELIHOOD:
        yield (
            "The variance of the log-likelihood estimate is averaged over parameters drawn from "
            f"the proposal. Ratios are to {baseline}, at the draws that both have. "
            "A lower efficiency is better. The optimal N is from the measured variance and times."
        )
    elif kind == Kind.IS2:
        yield (
            "The variance of each posterior mean over replications of IS squared with "
            f"M = {plan.draws:,} draws, times the time of one, relative to {baseline}. "
            "Lower is better."
        )
    else:
        yield "Inefficiency factors are by overlapping batch means. Iterations include the burn-in."
    yield "Monte Carlo standard errors are in brackets."
    walks = any(plan.columns[label].algorithm == "pmmh" for label in rows)
    yield (
        "The proposal is MitISEM, trained with the method named"
        f"{', or the adaptive random walk' if walks else ''}."
    )
    fits = {
        label: entry.fit + f" with S = {entry.samples}" * bool(entry.samples)
        for label in rows
        if (entry := plan.columns[label].entry).fit
    }
    if len(set(fits.values())) > 1:
        yield f"EIS densities: {'; '.join(f'{label} by {fit}' for label, fit in fits.items())}."
    elif fits:
        yield f"EIS densities are fitted by {next(iter(fits.values()))}."


def warnings(kind: str, plan: ExperimentPlan, rows: FiguresByLabel) -> Iterator[str]:
    if failed := [
        f"{row['failures']:,.0f} of {label}" for label, row in rows.items() if row["failures"]
    ]:
        effect = "leaves the variance undefined" if kind == Kind.LIKELIHOOD else "counts as zero"
        yield (
            f"some estimates failed: {', '.join(failed)}. One whose fit did not converge is "
            f"kept, and one that is not finite {effect}."
        )
    if (
        kind == Kind.IS2
        and (few := min(r["replications"] for r in rows.values())) < _FEW_REPLICATIONS
    ):
        yield (
            f"a variance from {few:.0f} replications has a relative error of about "
            f"{(2 / (few - 1)) ** 0.5:.0%}. Use more --replications."
        )
    if kind == Kind.MCMC and (
        short := [k for k in rows if _effective(rows[k], plan) < FEWEST_EFFECTIVE]
    ):
        yield (
            f"the chains of {', '.join(short)} hold under {FEWEST_EFFECTIVE} effective draws, so "
            "their inefficiencies are rough, and probably too low. Use more --iterations."
        )


def _effective(row: dict, plan: ExperimentPlan) -> float:
    worst = max(row[f"inefficiency_{name}"] for name in plan.free)
    return (row["iterations"] - row["burn_in"]) / worst
