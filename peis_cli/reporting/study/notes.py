"""What a study's reader must be told beside its numbers."""

import math
from collections.abc import Iterable

from peis_cli.studies.paper import paper_table, paper_variances
from peis_cli.studies.simulation.results import Results
from peis_cli.studies.simulation.summary import ROUNDING_VARIANCE


def _span(counts: Iterable[int]) -> str:
    ordered = sorted(set(counts))
    return f"{ordered[0]:,}" if len(ordered) == 1 else f"{ordered[0]:,} to {ordered[-1]:,}"


def size(results: Results) -> str:
    """State the counts behind the numbers, which for a partial run are not the planned ones."""
    rows = results.rows.values()
    trajectories = _span(row.trajectories for row in rows)
    evaluations = _span([row.evaluations for row in rows if row.trajectories] or [0])
    noun = "trajectory" if trajectories == "1" else "trajectories"
    return f"{trajectories} {noun} with {evaluations} evaluations each"


def variance(results: Results) -> str:
    return (
        f"Variance of the log-likelihood estimate, averaged over {size(results)}, "
        "with its Monte Carlo standard error in brackets."
    )


def source(results: Results) -> list[str]:
    table = paper_table(results.plan) if paper_variances(results.plan) else None
    return (
        [f"The paper's is from Table {table.number} of Scharth and Kohn (2013)."] if table else []
    )


def time(results: Results) -> str:
    cpus = results.record.cpu
    where = f" ({cpus[0]})" if len(cpus) == 1 else ""
    return f"Times are CPU milliseconds per evaluation, on one core{where}."


def efficiency(results: Results) -> str:
    baseline = results.plan.entries[results.plan.baseline].title
    return (
        f"Ratios are to the baseline, {baseline}. Efficiency is the variance ratio "
        "at the baseline's computing time, so lower is better."
    )


def undefined(results: Results, measure: str = "") -> list[str]:
    """Explain each empty cell in that measure's table, or by default in the main table."""
    rows, reasons = results.rows.values(), []
    if measure != "time" and any(row.trajectories and math.isnan(row.variance) for row in rows):
        reasons.append("A variance is undefined (n/a) where an estimate is not finite.")
    if measure in ("", "variance") and any(row.trajectories == 1 for row in rows):
        reasons.append("A standard error needs two trajectories.")
    if measure in ("", "efficiency"):
        baselines = (row for row in rows if row.method == results.plan.baseline)
        if any(row.variance <= ROUNDING_VARIANCE for row in baselines):
            reasons.append(
                "Ratios are undefined (n/a) where the baseline's variance is zero but for rounding."
            )
        if any(math.isnan(row.efficiency) and math.isfinite(row.efficiency_limit) for row in rows):
            reasons.append(
                "Efficiency is undefined (n/a) where a method's density alone takes "
                "the baseline's whole time."
            )
    return reasons


def cautions(results: Results) -> list[str]:
    """List what could mislead a reader. Each stands under the tables, and is logged too."""
    plan, notes = results.plan, []
    if results.partial:
        notes.append(
            f"This run is partial: it has {size(results)}, "
            f"of the planned {plan.trajectories:,} with {plan.evaluations:,}."
        )
    if missing := results.missing_shards:
        notes.append(f"Shards missing or unfinished: {', '.join(map(str, missing))}.")
    failures = {
        entry.title: sum(results.rows[n, entry.name].failures for n in plan.n)
        for entry in plan.methods
    }
    if failed := ", ".join(f"{count:,} for {title}" for title, count in failures.items() if count):
        notes.append(
            f"Some estimates failed (not finite, or the fit did not converge): {failed}. "
            "They are kept in the variances."
        )
    if len(results.record.cpu) > 1:
        notes.append(
            f"Times come from different CPUs ({'; '.join(results.record.cpu)}), "
            "so compare times and efficiencies with care."
        )
    return notes
