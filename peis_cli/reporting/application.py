"""Write the files of Tables 5 to 8 from `run.json` and the summary, which is all that it reads."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.reporting import application_tables as tables
from peis_cli.reporting import posterior
from peis_cli.reporting.posterior_figures import draw_figures
from peis_cli.reporting.render.latex import as_latex
from peis_cli.reporting.render.page import Part, Picture, as_page
from peis_cli.reporting.render.table import Panel, Table
from peis_cli.runs.files import read_labelled, write_csv, write_file
from peis_cli.runs.record import SUMMARY, RunRecord, stored_plan
from peis_cli.studies import paper
from peis_cli.studies.application.plan import ExperimentPlan, Kind

log = logging.getLogger(__name__)


class _Findings(NamedTuple):
    ours: Panel
    theirs: Panel | None
    notes: list[str]
    warnings: list[str]
    pictures: list[Picture]


def _posterior(folder: Path) -> _Findings:
    result = store.load(folder, need_draws=False)
    ours, summary = posterior.posterior_panel(result), result.summary
    write_csv(folder / "table.csv", ["parameter", *summary.columns], summary.itertuples(name=None))
    printed = [[posterior.parameter_label(k), *row.split()] for k, row in paper.POSTERIOR.items()]
    notes, pictures = list(posterior.result_notes(result)), list(draw_figures(folder, result))
    return _Findings(ours, Panel(ours.header, printed), notes, result.warnings, pictures)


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
    write_csv(folder / "table.csv", ["quantity", *rows], cells)
    notes.append(f"Times are CPU times of one core ({', '.join(record.cpu)}), without training.")
    return _Findings(ours, theirs, notes, list(tables.warnings(record.kind, plan, rows)), [])


def _data_notes(plan: ExperimentPlan) -> Iterator[str]:
    if plan.simulated_at is None:
        yield posterior.data_note(plan.data)
    else:
        values = ", ".join(f"{name} = {value:g}" for name, value in plan.simulated_at.items())
        yield f"Data: {plan.data['observations']:,} observations simulated at {values}."


def write_application(folder: Path, record: RunRecord) -> Table:
    """Write `table.csv`, `table.tex` and `report.html`, and return the table for the terminal."""
    if record.kind not in list(Kind):
        raise InputError(f"{folder} holds a run of kind {record.kind}, which has no tables.")
    plan = stored_plan(ExperimentPlan, folder, record.config)
    found = (
        _posterior(folder) if record.kind == Kind.POSTERIOR else _comparison(folder, record, plan)
    )
    title = plan.title + (" (simulated data)" if plan.simulated_at is not None else "")
    table = Table(title, [found.ours], [*found.notes, *_data_notes(plan)])
    write_file(folder / "table.tex", as_latex(posterior.with_warnings(table, found.warnings)))
    if found.theirs and paper.is_comparable(plan):
        credit = (
            "The paper's figures (Scharth and Kohn, 2013) are for CRSP's returns on GE and IBM"
            f"{'' if record.kind == Kind.POSTERIOR else ', at full size, on its own machine'}."
        )
        theirs = found.theirs._replace(heading="The paper")
        table = replace(table, panels=[found.ours, theirs], notes=[*table.notes, credit])
    cautions = posterior.cautions(found.warnings)
    parts: list[Part] = [*cautions, replace(table, title="Results"), *found.pictures]
    write_file(folder / "report.html", as_page(title, parts))
    for warning in found.warnings:
        log.warning(warning)
    return table
