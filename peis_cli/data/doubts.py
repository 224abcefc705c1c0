"""The reader's warnings, which are shown at once and also kept for the results."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_kept: ContextVar[list[str]] = ContextVar("warnings")


def warn(message: str) -> None:
    logging.getLogger(__name__).warning(message)
    _kept.get([]).append(message)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Yield a list that receives each message that `warn` shows inside the block."""
    token = _kept.set([])
    try:
        yield _kept.get()
    finally:
        _kept.reset(token)
