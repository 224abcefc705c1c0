"""The Python functions' arguments, as the plain types that the command line would have given.

It is more than courtesy: a seed or an index names a random stream by its text, so 7.0 must be 7.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import wraps
from numbers import Integral, Real
from os import PathLike
from typing import ParamSpec, TypeVar

from peis_cli import progress
from peis_cli.data.data_file import DataFile
from peis_cli.errors import InputError
from peis_cli.runs.pool import no_progress

Signature = ParamSpec("Signature")
Result = TypeVar("Result")
Conversion = Callable[[str, object], object]


def _refusal(name: str, value: object, needed: str) -> InputError:
    shown = repr(value) if len(repr(value)) <= 40 else f"a {type(value).__name__}"
    return InputError(f"{name} is {shown}, but it must be {needed}.")


def _number(name: str, value: object) -> float:
    if not isinstance(value, Real) or isinstance(value, bool):
        raise _refusal(name, value, "a number")
    return float(value)


def _whole(name: str, value: object) -> int:
    if not ((number := _number(name, value)).is_integer() and number >= 0):
        raise _refusal(name, value, "a whole number from 0 up")
    return int(value if isinstance(value, Integral) else number)  # a seed may not fit in a float


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise _refusal(name, value, "text")
    return value


def _path(name: str, value: object) -> object:
    if not isinstance(value, str | PathLike):
        raise _refusal(name, value, "a path")
    return value


def _mapping(convert: Conversion, example: str) -> Conversion:
    def converted(name: str, value: object) -> dict[str, object]:
        if not hasattr(value, "items"):
            raise _refusal(name, value, f"a dictionary, such as {{'phi': {example}}}")
        return {str(key): convert(f"{name}[{key!r}]", item) for key, item in value.items()}

    return converted


def split_names(texts: Iterable[str]) -> list[str]:
    """The names in texts such as "nu,rho"."""
    return ",".join(texts).replace(",", " ").split()


def _names(name: str, value: object) -> list[str]:
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise _refusal(name, value, "names alone, such as ['nu', 'rho']")
    return split_names([value] if isinstance(value, str) else [_text(name, item) for item in value])


def _function(name: str, value: object) -> object:
    if isinstance(value, bool):
        return progress_bar if value else no_progress
    if not callable(value):
        raise _refusal(name, value, "a function of (stage, done, total), or False")
    return value


def _switch(name: str, value: object) -> bool:
    if value not in (True, False):
        raise _refusal(name, value, "True or False")
    return bool(value)


def _columns(name: str, value: object) -> str:
    """One name or position, or a list of them, as `--column` has them."""
    items = value if isinstance(value, list | tuple) else [value]
    return ",".join(str(one) if isinstance(one, Integral) else _text(name, one) for one in items)


def progress_bar(stage: str, done: int, total: int) -> None:
    """The default `progress`, for which `checked` puts a bar that lasts as long as the call."""


_COUNTS = (
    "n seed trajectory evaluation particles evaluations draws chains burn_in horizon lags jobs"
)
_TEXTS = "method fit algorithm sequence input zeros scheduler select dates decimal"
_CONVERSIONS = {
    **dict.fromkeys(_COUNTS.split(), _whole),
    **dict.fromkeys(_TEXTS.split(), _text),
    **dict.fromkeys(("path", "folder", "out", "covariates_file"), _path),
    **dict.fromkeys(("parameters", "fixed"), _mapping(_number, "0.98")),
    **dict.fromkeys(("demean", "overwrite"), _switch),
    "priors": _mapping(_text, "'uniform(0,1)'"),
    "estimate": _names,
    "column": _columns,
    "progress": _function,
}


def checked(function: Callable[Signature, Result]) -> Callable[Signature, Result]:
    """Convert each argument by its name, or refuse it, before the function touches anything.

    Keywords that are left out are those that the data were read with, and a progress bar.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: Signature.args, **keywords: Signature.kwargs) -> Result:
        bound = signature.bind(*args, **keywords)
        for name, value in bound.arguments.items():
            if name in _CONVERSIONS and value is not signature.parameters[name].default:
                bound.arguments[name] = _CONVERSIONS[name](name, value)
        if isinstance(data := bound.arguments.get("data"), DataFile):
            bound.arguments = data._keywords | bound.arguments
        with ExitStack() as stack:
            watched = bound.arguments.get("progress", progress_bar) is progress_bar
            if watched and "progress" in signature.parameters:
                bound.arguments["progress"] = stack.enter_context(progress.of_a_function())
            return function(*bound.args, **bound.kwargs)

    return call
