"""A study's tables: the paper's layout, and one table for each measure."""

from collections.abc import Callable, Sequence

from peis_cli.reporting import study_notes as notes
from peis_cli.reporting.render.table import NONE, Math, Panel, Table, bracketed, fixed, number
from peis_cli.studies.paper import paper_variances
from peis_cli.studies.simulation.results import Results
from peis_cli.studies.simulation.summary import Summary

Cell = Callable[[Summary], str]

_LIMIT = Math("Efficiency (N -> inf)", r"Efficiency ($N\rightarrow\infty$)")


def _variance(row: Summary) -> str:
    return number(row.variance)


def _error(row: Summary) -> str:
    return bracketed(number(row.variance_se, 2))


def _density_time(row: Summary) -> str:
    return number(1000 * row.density_seconds) if row.density_seconds else NONE


def _efficiency_name(results: Results) -> str:
    particles = notes.particles(results)
    if " " in particles:
        return Math("Efficiency (N as run)", "Efficiency ($N$ as run)")
    return Math(
        f"Efficiency (N = {particles})", f"Efficiency ($N={particles.replace(',', '{,}')}$)"
    )


def _paper_cells(results: Results, n: int) -> dict[str, Cell]:
    printed = {
        label: text for (at, label), text in paper_variances(results.plan).items() if at == n
    }
    return {"Variance in the paper": lambda row: printed.get(row.method, NONE)} if printed else {}


def _time_cells() -> dict[str, Cell]:
    return {
        "EIS density time (ms)": _density_time,
        "Likelihood time (ms)": lambda row: number(1000 * row.likelihood_seconds),
    }


def _efficiency_cells(results: Results) -> dict[str, Cell]:
    return {
        _efficiency_name(results): lambda row: number(row.efficiency),
        _LIMIT: lambda row: number(row.efficiency_limit),
    }


def _count_cells(results: Results) -> dict[str, Cell]:
    """The counts that differ between the columns, or that a reader must not overlook."""
    cells: dict[str, Cell] = {}
    if len({row.particles for row in results.rows.values()}) > 1:
        cells["Particles"] = lambda row: fixed(row.particles, 0)
    if results.partial:
        cells["Trajectories"] = lambda row: fixed(row.trajectories, 0)
    if any(row.failures for row in results.rows.values()):
        cells["Failures"] = lambda row: fixed(row.failures, 0)
    return cells


def _titles(results: Results) -> list[str]:
    return [entry.title for entry in results.plan.methods]


def _table(results: Results, measure: str, panels: list[Panel], remarks: Sequence[str]) -> Table:
    title = results.plan.title + (f": {measure}" if measure else "")
    return Table(
        title + (" (partial run)" if results.partial else ""),
        panels,
        [*remarks, *notes.undefined(results, measure), *notes.cautions(results)],
    )


def _panel(results: Results, n: int, beside_paper: bool) -> Panel:
    cells: dict[str, Cell] = {
        "Variance": _variance,
        "": _error,
        **(_paper_cells(results, n) if beside_paper else {}),
        "Variance ratio": lambda row: number(row.variance_ratio),
        **_time_cells(),
        **_efficiency_cells(results),
        **_count_cells(results),
    }
    rows = [[name, *map(cell, results.at(n))] for name, cell in cells.items()]
    heading = Math(f"n = {n:,}", f"$n={n:,}$".replace(",", "{,}"))
    return Panel(["", *_titles(results)], rows, heading)


def main_table(results: Results, beside_paper: bool) -> Table:
    """The paper's layout: a panel for each n, methods across, measures down."""
    panels = [_panel(results, n, beside_paper) for n in results.plan.n]
    remarks = [notes.variance(results), *(notes.source(results) if beside_paper else [])]
    return _table(results, "", panels, [*remarks, notes.time(results), notes.efficiency(results)])


def _n_down(results: Results, heading: str, cell: Cell, *below: Cell) -> Panel:
    rows = []
    for n in results.plan.n:
        rows.append([fixed(n, 0), *map(cell, results.at(n))])
        rows += [["", *map(each, results.at(n))] for each in below]
    return Panel([Math("n", "$n$"), *_titles(results)], rows, heading)


def measure_tables(results: Results) -> dict[str, Table]:
    """Variance, time and efficiency, each with methods across and n down."""

    def panels(cells: dict[str, Cell]) -> list[Panel]:
        return [_n_down(results, heading, cell) for heading, cell in cells.items()]

    variances = [_n_down(results, "", _variance, _error)]
    size = f"From {notes.size(results)}."
    parts = {
        "variance": (variances, [notes.variance(results)]),
        "time": (panels(_time_cells()), [notes.time(results), size]),
        "efficiency": (panels(_efficiency_cells(results)), [notes.efficiency(results), size]),
    }
    return {name: _table(results, name, *part) for name, part in parts.items()}
