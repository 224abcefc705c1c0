"""Write the files of Tables 5 to 8 from `run.json` and the summary, which is all that it reads."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.inference.result import Inference
from peis_cli.reporting import posterior
from peis_cli.reporting.application import tables
from peis_cli.reporting.posterior_figures import draw_figures
from peis_cli.reporting.render.figures import Drawing, draw_estimates
from peis_cli.reporting.render.latex import as_latex
from peis_cli.reporting.render.page import Part, as_page
from peis_cli.reporting.render.table import Panel, TextTable
from peis_cli.reporting.report import Report, cautions, with_warnings
from peis_cli.runs.files import read_labelled, write_csv, write_file
from peis_cli.runs.record import SUMMARY, RunRecord, stored_plan
from peis_cli.studies import paper
from peis_cli.studies.application.plan import MARGINAL, ExperimentPlan, Kind

log = logging.getLogger(__name__)


class _Findings(NamedTuple):
    ours: Panel
    theirs: Panel | None
    notes: list[str]
    warnings: list[str]
    header: list[str]
    cells: list[list[object]]
    """With the header, what `table.csv` holds."""


def _posterior(result: Inference) -> _Findings:
    ours, summary = posterior.posterior_panel(result), result.summary
    header, cells = ["parameter", *summary.columns], [*map(list, summary.itertuples(name=None))]
    printed = [[posterior.parameter_label(k), *row.split()] for k, row in paper.POSTERIOR.items()]
    notes = list(posterior.result_notes(result))
    return _Findings(ours, Panel(ours.header, printed), notes, result.warnings, header, cells)


def _comparison(folder: Path, record: RunRecord, plan: ExperimentPlan) -> _Findings:
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds an unfinished run. Run `peis benchmark` to go on.")
    try:
        texts = {row.pop("method"): row for row in read_labelled(folder / SUMMARY, plan.columns)}
        rows = {k: {key: float(cell or "nan") for key, cell in texts[k].items()} for k in texts}
        measures = list(tables.measures(record.kind, plan, rows))
        cells = [[each.key, *(row[each.key] for row in rows.values())] for each in measures]
        ours, theirs = tables.panels(record.kind, plan, rows, measures)
        notes = list(tables.notes(record.kind, plan, rows))
    except (ValueError, KeyError, IndexError, AttributeError, TypeError):
        raise InputError(f"{folder / SUMMARY} is damaged. Run `peis benchmark` again.") from None
    notes.append(f"Times are CPU times of one core ({', '.join(record.cpu)}), without training.")
    warnings = list(tables.warnings(record.kind, plan, rows))
    return _Findings(ours, theirs, notes, warnings, ["quantity", *rows], cells)


def _data_notes(plan: ExperimentPlan) -> Iterator[str]:
    if plan.simulated_at is None:
        yield posterior.data_note(plan.data)
    else:
        values = ", ".join(f"{name} = {value:g}" for name, value in plan.simulated_at.items())
        yield f"Data: {plan.data['observations']:,} observations simulated at {values}."


def _plan(folder: Path, record: RunRecord) -> ExperimentPlan:
    if record.kind not in list(Kind):
        raise InputError(f"{folder} holds a run of kind {record.kind}, which has no tables.")
    return stored_plan(ExperimentPlan, folder, record.config)


def _ours(plan: ExperimentPlan, found: _Findings) -> TextTable:
    title = plan.title + (" (simulated data)" if plan.simulated_at is not None else "")
    return TextTable(title, [found.ours], [*found.notes, *_data_notes(plan)])


def _beside_paper(kind: str, plan: ExperimentPlan, found: _Findings) -> TextTable:
    table = _ours(plan, found)
    if not (found.theirs and paper.is_comparable(plan)):
        return table
    credit = (
        "The paper's figures (Scharth and Kohn, 2013) are for CRSP's returns on GE and IBM"
        f"{'' if kind == Kind.POSTERIOR else ', at full size, on its own machine'}."
    )
    theirs = found.theirs._replace(heading="The paper")
    return replace(table, panels=[found.ours, theirs], notes=[*table.notes, credit])


class ExperimentReport(Report):
    """A run of Table 5, 7 or 8, as `load` returns it, which lists the fields."""

    def __init__(self, folder: Path, record: RunRecord) -> None:
        self._kind, self._plan = record.kind, _plan(folder, record)
        self._found = _comparison(folder, record, self._plan)
        self.out, self.settings, self.warnings = folder, record.config, self._found.warnings
        self.summary = pd.read_csv(folder / SUMMARY, converters={"method": str})

    def _table(self) -> TextTable:
        return _beside_paper(self._kind, self._plan, self._found)

    def _drawings(self) -> Iterator[Drawing]:
        rows = self.summary
        if self._kind == Kind.LIKELIHOOD:
            key, title = "variance", "Variance of the log-likelihood"
        elif self._kind == Kind.IS2:
            key, title = f"relative_{MARGINAL}", "Relative variance x time of log marg. lik."
        else:
            worst = max(self._plan.free, key=lambda name: rows[f"inefficiency_{name}"].max())
            key, title = f"inefficiency_{worst}", f"Inefficiency of {worst}"
        yield draw_estimates(list(rows["method"]), rows[key], rows[f"{key}_se"], title)


def write_application(folder: Path, record: RunRecord) -> TextTable:
    """Write `table.csv`, `table.tex` and `report.html`, and return the table for the terminal."""
    plan = _plan(folder, record)
    if record.kind == Kind.POSTERIOR:
        result = store.load(folder, need_draws=False)
        found, pictures = _posterior(result), list(draw_figures(folder, result))
    else:
        found, pictures = _comparison(folder, record, plan), []
    write_csv(folder / "table.csv", found.header, found.cells)
    write_file(folder / "table.tex", as_latex(with_warnings(_ours(plan, found), found.warnings)))
    table = _beside_paper(record.kind, plan, found)
    parts: list[Part] = [*cautions(found.warnings), replace(table, title="Results"), *pictures]
    write_file(folder / "report.html", as_page(table.title, parts))
    for warning in found.warnings:
        log.warning(warning)
    return table
