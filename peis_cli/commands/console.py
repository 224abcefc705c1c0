"""What a command says: results on standard output, everything else on standard error."""

import inspect
import logging
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

from peis_cli import progress
from peis_cli.runs.files import strict_json

if TYPE_CHECKING:
    from peis_cli.reporting.report import Report

Result = TypeVar("Result")
progress_bar = progress.of_a_command


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        # Looked up each time, since a progress bar redirects the stream while it runs.
        print(prefix + record.getMessage(), file=sys.stderr)


def show_log() -> None:
    """Print the notes and warnings that the layers below log."""
    logger = logging.getLogger("peis_cli")
    logger.handlers = [_Notes()]
    logger.setLevel(logging.INFO)


def print_json(result: dict[str, object]) -> None:
    print(strict_json(result))


def call(function: Callable[..., Result], flags: Mapping[str, object], *given: object) -> Result:
    """Call a Python function under a progress bar. Every flag is its keyword of the same name."""
    parameters = inspect.signature(function).parameters.values()
    keywords = {each.name for each in parameters if each.kind is each.KEYWORD_ONLY}
    with progress_bar() as bar:
        return function(*given, progress=bar, **{k: flags[k] for k in keywords & flags.keys()})


def show_run(result: "Report", figures: Mapping[str, object] | None) -> None:
    """Print a stored run's table, or else the figures that `--json` asks for, and its folder."""
    from peis_cli.reporting.render.table import as_text

    if figures is None:
        print(as_text(result._table()))
    else:
        print_json({"out": str(result.out), **figures})
    logging.getLogger(__name__).info(f"The results are in {result.out}.")
