"""The two errors that a user is meant to read."""

import linecache
import traceback
from collections.abc import Collection, Iterable
from difflib import get_close_matches

USER_MODULE = "peis_user_model"
"""The module name under which a user's model file runs."""


class InputError(ValueError):
    """Bad input. The message is one line that names the place, the cause and the fix.

    `key` is the setting or parameter at fault, so that a config can add its line number.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class RunError(RuntimeError):
    """The input was fine but the work could not be finished: a full disk, a lost worker."""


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
