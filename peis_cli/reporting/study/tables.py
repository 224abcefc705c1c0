"""A study's tables: the paper's layout, and one table for each measure."""

from collections.abc import Iterator, Sequence

from peis_cli.reporting.render.table import NONE, Math, Measure, Panel, TextTable, number, whole
from peis_cli.reporting.study import notes
from peis_cli.studies.paper import paper_variances
from peis_cli.studies.simulation.results import Results


def _milliseconds(seconds: float) -> str:
    return number(1000 * seconds)


_VARIANCE = Measure("variance", "Variance").with_error()
_TIME = [
    Measure("density_seconds", "EIS density time (ms)", lambda s: _milliseconds(s) if s else NONE),
    Measure("likelihood_seconds", "Likelihood time (ms)", _milliseconds),
]


def _efficiency(results: Results) -> list[Measure]:
    size = f"{results.plan.methods[0].particles:,}"
    now = Math(f"Efficiency (N = {size})", f"Efficiency ($N={size.replace(',', '{,}')}$)")
    if _mixes_particles(results):
        now = Math("Efficiency (N as run)", "Efficiency ($N$ as run)")
    limit = Math("Efficiency (N -> inf)", r"Efficiency ($N\rightarrow\infty$)")
    return [Measure("efficiency", now), Measure("efficiency_limit", limit)]


def _mixes_particles(results: Results) -> bool:
    return len({row.particles for row in results.rows.values()}) > 1


def _counts(results: Results) -> Iterator[Measure]:
    """Yield the counts that differ between the columns, or that a reader must not overlook."""
    if _mixes_particles(results):
        yield Measure("particles", "Particles", whole)
    if results.partial:
        yield Measure("trajectories", "Trajectories", whole)
    if any(row.failures for row in results.rows.values()):
        yield Measure("failures", "Failures", whole)


def _titles(results: Results) -> list[str]:
    return [entry.title for entry in results.plan.methods]


def _table(
    results: Results, measure: str, panels: list[Panel], remarks: Sequence[str]
) -> TextTable:
    title = results.plan.title + (f": {measure}" if measure else "")
    return TextTable(
        title + (" (partial run)" if results.partial else ""),
        panels,
        [*remarks, *notes.undefined(results, measure), *notes.cautions(results)],
    )


def _panel(results: Results, n: int, beside_paper: bool) -> Panel:
    ratio = Measure("variance_ratio", "Variance ratio")
    measures = [*_VARIANCE, ratio, *_TIME, *_efficiency(results), *_counts(results)]
    rows = [[each.title, *each.cells(results.at(n))] for each in measures]
    printed = paper_variances(results.plan) if beside_paper else {}
    if any(at == n for at, _ in printed):
        cells = (printed.get((n, label), NONE) for label in results.plan.entries)
        rows.insert(len(_VARIANCE), ["Variance in the paper", *cells])
    heading = Math(f"n = {n:,}", f"$n={n:,}$".replace(",", "{,}"))
    return Panel(["", *_titles(results)], rows, heading)


def main_table(results: Results, beside_paper: bool) -> TextTable:
    """Lay the study out as the paper does: a panel for each n, methods across, measures down."""
    panels = [_panel(results, n, beside_paper) for n in results.plan.n]
    remarks = [notes.variance(results), *(notes.source(results) if beside_paper else [])]
    return _table(results, "", panels, [*remarks, notes.time(results), notes.efficiency(results)])


def _n_down(results: Results, heading: str, *measures: Measure) -> Panel:
    rows = [
        [whole(n) if each.title else "", *each.cells(results.at(n))]
        for n in results.plan.n
        for each in measures
    ]
    return Panel([Math("n", "$n$"), *_titles(results)], rows, heading)


def measure_tables(results: Results) -> dict[str, TextTable]:
    """Make tables of variance, time and efficiency, each with methods across and n down."""
    times = [_n_down(results, each.title, each) for each in _TIME]
    efficiencies = [_n_down(results, each.title, each) for each in _efficiency(results)]
    size = f"From {notes.size(results)}."
    parts = {
        "variance": ([_n_down(results, "", *_VARIANCE)], [notes.variance(results)]),
        "time": (times, [notes.time(results), size]),
        "efficiency": (efficiencies, [notes.efficiency(results), size]),
    }
    return {name: _table(results, name, *part) for name, part in parts.items()}
