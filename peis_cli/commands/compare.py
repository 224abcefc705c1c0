"""`peis compare`: which of several runs explains the same data best."""

from pathlib import Path

import typer

import peis_cli
from peis_cli.commands import console, options
from peis_cli.runs.files import DEFAULT_FOLDER

_FOLDERS = typer.Argument(
    metavar="DIR", help="Two or more folders of `peis infer` or `peis backtest`."
)


def compare(
    folders: list[Path] = _FOLDERS,
    out: Path | None = options.OUT,
    overwrite: bool = options.OVERWRITE,
    json: bool = options.JSON,
) -> None:
    """Compare runs on the same data: by marginal likelihoods, AIC and BIC, or log scores."""

    result = peis_cli.compare(*folders, out=out or DEFAULT_FOLDER, overwrite=overwrite)
    console.show_run(result, result.as_dict() if json else None)
