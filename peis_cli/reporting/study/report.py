"""Write every table, plot and page of a study from what its folder holds."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from peis_cli.errors import InputError
from peis_cli.models.covariates.stored import stored_design
from peis_cli.reporting.render.figures import Drawing
from peis_cli.reporting.render.latex import as_latex
from peis_cli.reporting.render.page import Caution, Part, Picture, as_page
from peis_cli.reporting.render.table import Panel, TextTable
from peis_cli.reporting.report import Report
from peis_cli.reporting.study import notes
from peis_cli.reporting.study.plots import draw_plots, drawings
from peis_cli.reporting.study.tables import main_table, measure_tables
from peis_cli.runs.files import write_csv, write_file
from peis_cli.runs.locks import folder_lock
from peis_cli.runs.record import SUMMARY
from peis_cli.studies.simulation.results import Results, read_results
from peis_cli.studies.simulation.summary import Summary

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

# For each file, the suffix of a method's column and the field of `Summary` that it holds.
_COLUMNS = {
    "variance": {"": "variance", "_se": "variance_se"},
    "time": {"": "seconds", "_density": "density_seconds", "_likelihood": "likelihood_seconds"},
    "efficiency": {"": "efficiency", "_limit": "efficiency_limit"},
}


def _begun(folder: Path) -> Results:
    results = read_results(folder)
    if not any(row.trajectories for row in results.rows.values()):
        raise InputError(f"{folder} holds no estimates yet. Run `peis benchmark` to go on.")
    return results


class StudyReport(Report):
    """A simulation study, as `load` returns it, which lists the fields."""

    def __init__(self, folder: Path) -> None:
        self.out, self._results = folder, _begun(folder)
        self.settings, self.warnings = self._results.record.config, notes.cautions(self._results)

    @property
    def summary(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(list(self._results.rows.values()))

    def _table(self) -> TextTable:
        return main_table(self._results, beside_paper=True)

    def _drawings(self) -> Iterator[Drawing]:
        return drawings(self._results)


def write_study(folder: Path) -> TextTable:
    """Write the files, warn of whatever could mislead, and return the table for the terminal."""
    with folder_lock(folder):  # shards that end together take turns, and the last one sees all
        results = _begun(folder)
        _write_csvs(results, folder)
        tables = measure_tables(results) | {"table": main_table(results, beside_paper=False)}
        for name, table in tables.items():
            write_file(folder / f"{name}.tex", as_latex(table))
        shown = main_table(results, beside_paper=True)
        write_file(folder / "report.html", _page(results, shown, draw_plots(results, folder)))
    for caution in notes.cautions(results):
        log.warning(caution)
    return shown


def _write_csvs(results: Results, folder: Path) -> None:
    write_csv(folder / SUMMARY, Summary._fields, results.rows.values())
    for name, columns in _COLUMNS.items():
        header = [label + suffix for suffix in columns for label in results.plan.entries]
        rows = (
            [n, *(row[field] for field in columns.values() for row in results.at(n))]
            for n in results.plan.n
        )
        write_csv(folder / f"{name}.csv", ["n", *header], rows)


def _settings(results: Results) -> TextTable:
    rows = [
        [
            entry.title,
            entry.method,
            f"{entry.particles:,}",
            f"ESS < {entry.threshold:g} N" if entry.threshold else "never",
            entry.weights if entry.threshold and entry.method not in ("bf", "sisr2") else "-",
            "yes" if entry.antithetic else "no",
            f"{entry.fit}, S = {entry.samples}" if entry.samples else entry.fit or "-",
        ]
        for entry in results.plan.methods
    ]
    header = ["", "Method", "N", "Resampling", "Weights", "Antithetic", "Density fit"]
    versions = ", ".join(f"{name} {number}" for name, number in results.record.versions.items())
    return TextTable("Settings", [Panel(header, rows)], [f"Computed with {versions}."])


def _page(results: Results, table: TextTable, plots: list[Picture]) -> str:
    plan, cautions = results.plan, notes.cautions(results)
    values = ", ".join(f"{name} = {value:.12g}" for name, value in plan.parameters.items())
    values += f" ({stored_design(plan.covariates)})" * bool(plan.covariates)
    remarks = [note for note in table.notes if note not in cautions]
    parts: list[Part] = [
        *map(Caution, cautions),
        f"Model {plan.model}{f' with {values}' if values else ''}. Seed {plan.seed}.",
        replace(table, title="Likelihood evaluation", notes=remarks),
        *plots,
        _settings(results),
    ]
    return as_page(table.title, parts)
