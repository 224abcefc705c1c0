"""`peis report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from peis_cli.errors import InputError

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
    from peis_cli.reporting.study import write_report
    from peis_cli.reporting.table import as_text

    print(as_text(write_report(folder)), flush=True)
    log.info(f"The tables, the plots and report.html are in {folder}.")


def _runs_in(parent: Path) -> list[Path]:
    from peis_cli.runs.record import RECORD
    from peis_cli.study.plan import KIND
    from peis_cli.study.results import require_record

    folders = sorted(path.parent for path in parent.glob(f"*/{RECORD}"))
    if studies := [folder for folder in folders if require_record(folder).kind == KIND]:
        return studies
    raise InputError(f"there is no study in {parent}. Run `peis benchmark`, or name a folder.")
