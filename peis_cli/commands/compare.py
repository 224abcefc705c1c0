"""`peis compare`: which of several runs explains the same data best."""

import logging
from pathlib import Path

import typer

from peis_cli.commands import console, options
from peis_cli.runs.files import DEFAULT_FOLDER

log = logging.getLogger(__name__)

_FOLDERS = typer.Argument(metavar="DIR DIR...", help="Folders of `peis infer` or `peis backtest`.")


def compare(
    folders: list[Path] = _FOLDERS,
    out: Path | None = options.OUT,
    overwrite: bool = options.OVERWRITE,
    json: bool = options.JSON,
) -> None:
    """Compare runs on the same data: by marginal likelihoods, AIC and BIC, or log scores."""
    from peis_cli import api
    from peis_cli.reporting.comparison import comparison_table
    from peis_cli.reporting.render.table import as_text

    result = api.compare(*folders, out=out or DEFAULT_FOLDER, overwrite=overwrite)
    if json:
        console.print_json({"out": str(result.out), **result.as_dict()})
    else:
        print(as_text(comparison_table(result)))
    log.info(f"The results are in {result.out}.")
