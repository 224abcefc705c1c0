"""What a command says: results on standard output, everything else on standard error."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from peis_cli.runs.files import strict_json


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


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield `progress(stage, done, total)`, which draws a bar for each stage with the time left."""
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
    )
    screen = Console(stderr=True)
    stages: dict[str, bars.TaskID] = {}
    with bars.Progress(
        *columns,
        console=screen,
        redirect_stdout=False,
        refresh_per_second=2,
        speed_estimate_period=300,
        disable=not screen.is_terminal,
    ) as display:

        def progress(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = display.add_task(stage, total=total, completed=done)
            task = display.tasks[stages[stage]]
            new_tenth = 10 * done // max(total, 1) > 10 * task.completed // max(total, 1)
            display.update(task.id, completed=done, total=total)
            # A log file gets a line for each tenth of a slow stage.
            if not screen.is_terminal and new_tenth and (task.elapsed or 0) > 5:
                left = f", {task.time_remaining:.0f} s left" if task.time_remaining else ""
                print(f"{stage}: {done} of {total}{left}", file=sys.stderr)

        yield progress
