"""`peis report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

log = logging.getLogger(__name__)

Folders = Annotated[
    list[Path] | None,
    typer.Argument(metavar="DIR", help="Folders of runs.  [default: each in ./results]"),
]


def report(folders: Folders = None) -> None:
    """Write a stored run's tables, plots and page again."""
    from peis_cli.reporting.folders import reportable_runs
    from peis_cli.runs.record import require_record

    for folder in folders or []:
        require_record(folder)
    for i, folder in enumerate(folders or reportable_runs(Path("results"))):
        if i:
            print()
        show_report(folder)


def show_report(folder: Path) -> None:
    from peis_cli.reporting.folders import write_report
    from peis_cli.reporting.render.table import as_text

    print(as_text(write_report(folder)), flush=True)
    log.info(f"The results and report.html are in {folder}.")
