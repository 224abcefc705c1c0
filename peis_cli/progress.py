"""Progress for whoever is watching: bars in a terminal or a notebook, and lines in a log.

Each display is a context manager that yields a `progress(stage, done, total)` to call.
"""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from peis_cli.runs.pool import Progress

log = logging.getLogger(__name__)

_PATIENCE = 1.0  # seconds before a function shows a bar, so that quick calls in a loop show none
_REDRAW = 0.5  # seconds
_SLOW = 5.0  # seconds after which a stage is worth lines in a log


@dataclass
class _Timing:
    """A stage since we first heard of it, when a resumed run had some of it done already."""

    first: int
    done: int
    began: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def account(self, total: int) -> str:
        if not self.first < self.done < total:
            return f"{self.done} of {total}"
        left = self.elapsed * (total - self.done) / (self.done - self.first)
        return f"{self.done} of {total}, {left:.0f} s left"


@contextmanager
def _log_lines() -> Iterator[Progress]:
    """Log a line for each tenth of a slow stage."""
    stages: dict[str, _Timing] = {}

    def progress(stage: str, done: int, total: int) -> None:
        seen = stages.setdefault(stage, _Timing(done, done))
        new_tenth = 10 * done // max(total, 1) > 10 * seen.done // max(total, 1)
        seen.done = done
        if new_tenth and seen.elapsed > _SLOW:
            log.info(f"{stage}: {seen.account(total)}")

    yield progress


@contextmanager
def _terminal_bars() -> Iterator[Progress]:
    """Draw a bar for each stage on standard error, with the time left."""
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
    stages: dict[str, bars.TaskID] = {}
    with bars.Progress(
        *columns,
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=1 / _REDRAW,
        speed_estimate_period=300,
    ) as display:

        def progress(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = display.add_task(stage, total=total, completed=done)
            display.update(stages[stage], completed=done, total=total)

        yield progress


@contextmanager
def _notebook_bar() -> Iterator[Progress]:
    """Show the current stage under the cell, and then nothing. Plain HTML needs no widgets."""
    from IPython.display import DisplayHandle

    handle, drawn = DisplayHandle(), -_REDRAW
    stages: dict[str, _Timing] = {}

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal drawn
        seen = stages.setdefault(stage, _Timing(done, done))
        seen.done = done
        if time.monotonic() >= drawn + _REDRAW:
            drawn, text = time.monotonic(), f"{stage}: {seen.account(total)}"
            bar = f'<progress value="{done}" max="{total}"></progress> {escape(text)}'
            handle.update({"text/html": bar, "text/plain": text}, raw=True)

    handle.display({"text/plain": ""}, raw=True)
    try:
        yield progress
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _in_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def of_a_command() -> AbstractContextManager[Progress]:
    return _terminal_bars() if _in_terminal() else _log_lines()


@contextmanager
def of_a_function() -> Iterator[Progress]:
    """Show a bar once the work proves slow, unless the output goes to a pipe or a log."""
    display = _notebook_bar if _in_notebook() else _terminal_bars if _in_terminal() else None
    due, shown = time.monotonic() + _PATIENCE, None
    with ExitStack() as stack:

        def progress(stage: str, done: int, total: int) -> None:
            nonlocal shown
            if display and not shown and done < total and time.monotonic() >= due:
                shown = stack.enter_context(display())
            if shown:
                shown(stage, done, total)

        yield progress
