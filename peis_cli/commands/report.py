"""`peis report`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from peis_cli.errors import InputError

if TYPE_CHECKING:
    from peis_cli.reporting.table import Table

log = logging.getLogger(__name__)

Folders = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[DIR]...", help="Folders of runs.  [default: each in ./results]"),
]


def report(folders: Folders = None) -> None:
    """Write a stored run's tables, plots and page again."""
    from peis_cli.study.results import require_record

    for folder in folders or []:
        require_record(folder)
    for i, folder in enumerate(folders or _runs_in(Path("results"))):
        if i:
            print()
        show_report(folder)


def show_report(folder: Path) -> None:
    from peis_cli.reporting.table import as_text

    print(as_text(_write(folder)), flush=True)
    log.info(f"The results and report.html are in {folder}.")


def _write(folder: Path) -> "Table":
    from peis_cli.study.plan import KIND
    from peis_cli.study.results import require_record

    if (record := require_record(folder)).kind == KIND:
        from peis_cli.reporting.study import write_report

        return write_report(folder)
    from peis_cli.reporting import states
    from peis_cli.reporting.application import write_application
    from peis_cli.reporting.posterior import report_inference

    if record.kind == states.KIND:
        raise InputError(f"{folder} is a smoothing, which has no report. See its states.png.")
    if record.kind == "inference":
        return report_inference(folder)
    return write_application(folder, record)


def _runs_in(parent: Path) -> list[Path]:
    """Those that have something to report, so that one stopped run does not hold up the rest."""
    from peis_cli.runs.record import RECORD
    from peis_cli.study.plan import KIND
    from peis_cli.study.results import SUMMARY, require_record

    folders = []
    for folder in sorted(path.parent for path in parent.glob(f"*/{RECORD}")):
        if require_record(folder).kind == KIND or (folder / SUMMARY).exists():
            folders.append(folder)
        else:
            log.info(f"{folder} is left out, as it holds a smoothing or an unfinished run.")
    if not folders:
        raise InputError(f"there is no study in {parent}. Run `peis benchmark`, or name a folder.")
    return folders
