"""What a command says: results on standard output, everything else on standard error."""

import logging
import sys

from peis_cli import progress
from peis_cli.runs.files import strict_json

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
