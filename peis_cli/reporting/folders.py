"""From a folder to the report of whichever kind of run it holds."""

import logging
from pathlib import Path

from peis_cli.errors import InputError
from peis_cli.reporting.render.table import TextTable
from peis_cli.reporting.report import Report
from peis_cli.reporting.study.report import StudyReport, write_study
from peis_cli.runs.record import RECORD, SUMMARY, require_record
from peis_cli.studies.application.plan import Kind
from peis_cli.studies.simulation.plan import KIND as STUDY

log = logging.getLogger(__name__)

_FINISHED = (SUMMARY, "states.csv")


def write_report(folder: Path) -> TextTable:
    """Write the run's tables, plots and page, and return the table for the terminal."""
    if (record := require_record(folder)).kind == STUDY:
        return write_study(folder)
    from peis_cli.inference import store  # these load pandas, which a study's report need not
    from peis_cli.reporting.application.report import write_application

    if record.kind in list(Kind):
        return write_application(folder, record)
    report = open_report(folder)
    for warning in report.warnings if record.kind == store.KIND else ():
        log.warning(warning)
    return report._write(folder)


def open_report(folder: Path) -> Report:
    """Open the run as the result that prints and plots itself. Nothing is written."""
    if (record := require_record(folder)).kind == STUDY:
        return StudyReport(folder)
    from peis_cli.inference import store
    from peis_cli.prediction import comparison
    from peis_cli.prediction import store as smoothings
    from peis_cli.prediction.backtest import result as backtests
    from peis_cli.reporting.application.report import ExperimentReport
    from peis_cli.reporting.backtest import BacktestReport
    from peis_cli.reporting.comparison import ComparisonReport
    from peis_cli.reporting.posterior import InferenceReport
    from peis_cli.reporting.states import StatesReport

    if record.kind in store.KINDS:
        return InferenceReport._of(store.load(folder, need_draws=False))
    if record.kind == smoothings.KIND:
        return StatesReport._of(smoothings.load(folder))
    if record.kind == backtests.KIND:
        return BacktestReport._of(backtests.load(folder))
    if record.kind == comparison.KIND:
        return ComparisonReport._of(comparison.load(folder))
    return ExperimentReport(folder, record)


def reportable_runs(parent: Path) -> list[Path]:
    """List the runs in `parent` that have a report, so that a stopped one holds up no other."""
    folders = []
    for folder in sorted(path.parent for path in parent.glob(f"*/{RECORD}")):
        if require_record(folder).kind == STUDY or any((folder / f).exists() for f in _FINISHED):
            folders.append(folder)
        else:
            log.info(f"{folder} is left out, as it holds an unfinished run.")
    if not folders:
        raise InputError(f"there is no study in {parent}. Run `peis benchmark`, or name a folder.")
    return folders
