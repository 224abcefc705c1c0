"""The two errors that a user is meant to read."""

import linecache
import traceback
from collections.abc import Collection, Iterable
from difflib import get_close_matches

USER_MODULE = "peis_user_model"
"""The module name under which a user's model file runs."""


class InputError(ValueError):
    """Bad input, which a command reports with exit status 2.

    Parameters
    ----------
    message : str
        One line that names the place, the cause and the fix.
    key : str, optional
        The setting or parameter at fault, so that a config can add its line number.

    Examples
    --------
    >>> import peis_cli
    >>> try:
    ...     peis_cli.simulate("sv", {"c": 0, "phi": 1.2, "sigma2": 0.02}, n=100)
    ... except peis_cli.InputError as error:
    ...     print(error)
    phi is 1.2, but sv needs -1 < phi < 1.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class RunError(RuntimeError):
    """The input was fine but the work could not be finished: a full disk, a lost worker.

    A command reports it with exit status 1. What was stored in `out` is safe, and the same call
    goes on from there.

    Examples
    --------
    >>> import peis_cli
    >>> try:
    ...     found = peis_cli.loglik([0.3, -1.2], "sv", {"c": 0, "phi": 0.9, "sigma2": 0.1})
    ... except peis_cli.RunError as error:
    ...     print(f"The input was fine, but {error}")
    """


def unknown(kind: str, name: str, known: Iterable[str], key: str | None = None) -> InputError:
    """The error for a misspelt name, with the nearest right spelling."""
    choices = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name.lower(), choices, n=1)
    hint = f" Did you mean {choices[nearest[0]]}?" if nearest else ""
    return InputError(
        f"unknown {kind} {name!r}.{hint} The choices are {', '.join(choices.values())}.", key
    )


def check_choice(kind: str, name: str, known: Collection[str], key: str | None = None) -> None:
    if name not in known:
        raise unknown(kind, name, known, key)


def check_range(name: str, value: int | None, low: int, high: int, key: str | None = None) -> None:
    """Refuse a count that is set and out of range."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{name} is {value}, but it must be from {low} to {high:,}.", key)


def blame_user_code(error: BaseException) -> InputError | None:
    """The error as one line that points into the user's model file, if it came through there."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals.get("__name__") == USER_MODULE:
            file = frame.f_code.co_filename
            linecache.checkcache(file)
            code, reason = linecache.getline(file, line).strip(), " ".join(str(error).split())
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            return InputError(f"{file}, line {line}: `{code}`: {kind}{reason}")
    return None
