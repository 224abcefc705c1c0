"""The rows, notes and warnings of Tables 5, 7 and 8. Each has a column for each method."""

from collections.abc import Iterator
from functools import partial

from peis_cli.inference.sampling.posterior import FEWEST_EFFECTIVE
from peis_cli.likelihood.methods import METHODS
from peis_cli.reporting.posterior import parameter_label
from peis_cli.reporting.render.table import NONE, Measure, Panel, fixed, number, whole
from peis_cli.studies.application.plan import MARGINAL, Column, ExperimentPlan, Kind
from peis_cli.studies.paper import printed_column

FiguresByLabel = dict[str, dict[str, float]]
"""The rows of summary.csv, which hold each method's figures by name."""

_FEW_REPLICATIONS = 30
_tenths, _thousandths = partial(fixed, decimals=1), partial(fixed, decimals=3)


def measures(kind: str, plan: ExperimentPlan, rows: FiguresByLabel) -> Iterator[Measure]:
    """Yield the table's rows. The hours, which summary.csv only implies, are added to `rows`."""
    titles = {name: parameter_label(name) for name in plan.free}
    if kind == Kind.LIKELIHOOD:
        yield from Measure("variance", "Variance").with_error()
        yield Measure("median_variance", "Median variance")
        yield Measure("variance_ratio", "Variance ratio")
        yield Measure("density_seconds", "EIS density time (s)", lambda s: number(s) if s else NONE)
        yield Measure("likelihood_seconds", "Likelihood time (s)")
        yield Measure("efficiency", "Efficiency")
        yield Measure("optimal_particles", "Optimal N", lambda value: whole(max(value, 1)))
        yield Measure("draws", "Parameter draws", whole)
        yield Measure("evaluations", "Evaluations of each", whole)
    elif kind == Kind.IS2:
        for name, title in (titles | {MARGINAL: "Log marg. lik."}).items():
            yield from Measure(f"relative_{name}", title).with_error()
        yield Measure("seconds", "Time (s)")
        yield Measure("replications", "Replications", whole)
    else:
        for row in rows.values():
            row["hours"] = row["seconds"] / 3600
        acceptance = Measure("acceptance_rate", "Acceptance rate", _thousandths)
        yield from acceptance.with_error(_thousandths)
        for name, title in titles.items():
            yield from Measure(f"inefficiency_{name}", title, _tenths).with_error()
        yield Measure("hours", "Time (h)")
        yield Measure("iterations", "Iterations", whole)
        yield Measure("burn_in", "Burn-in", whole)
    yield Measure("failures", "Failures", whole)


def _setting(column: Column) -> tuple[str, str, str]:
    """Name the column's method, its particles and its proposal."""
    proposal = "walk" if column.algorithm == "pmmh" else METHODS[column.training].title
    return METHODS[column.entry.method].title, whole(column.entry.particles or 0), proposal


def panels(
    kind: str, plan: ExperimentPlan, rows: FiguresByLabel, shown: list[Measure]
) -> tuple[Panel, Panel | None]:
    """Lay out our figures, and the paper's for the columns that it has."""
    settings = [_setting(plan.columns[label]) for label in rows]
    titles, particles, proposals = zip(*settings, strict=True)
    header = ["", *(titles if len(set(settings)) == len(rows) else rows)]
    top = [["N", *particles], ["Proposal", *proposals]]
    ours = [[each.title, *each.cells(rows.values())] for each in shown]
    printed = [printed_column(kind, plan.columns[label]) for label in rows]
    if "1.000" not in printed[list(rows).index(plan.baseline_among(rows))].values():
        # Ours are relative to another method than the paper's, so those ratios do not compare.
        shown = [x for x in shown if not x.key.startswith(("relative", "variance_r", "effic"))]
    theirs = [
        [each.title, *(column.get(each.key, "") for column in printed)]
        for each in shown
        if any(each.key in column for column in printed)
    ]
    return Panel(header, top + ours), Panel(header, theirs) if theirs else None


def notes(kind: str, plan: ExperimentPlan, rows: FiguresByLabel) -> Iterator[str]:
    title, particles, _ = _setting(plan.columns[plan.baseline_among(rows)])
    baseline = f"{title} with N = {particles}"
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
    few = min(row.get("replications", _FEW_REPLICATIONS) for row in rows.values())
    if few < _FEW_REPLICATIONS:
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


def _effective(row: dict[str, float], plan: ExperimentPlan) -> float:
    worst = max(row[f"inefficiency_{name}"] for name in plan.free)
    return (row["iterations"] - row["burn_in"]) / worst
