"""Options that several commands share."""

import inspect
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from peis_cli.errors import InputError

Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A file, - for standard input, or example:NAME.")
]
ModelName = Annotated[
    str, typer.Option("--model", help="A name from `peis models`, or FILE.py:NAME for your own.")
]
Params = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="NAME=VALUE", help="A parameter's value. Repeat for each."),
]
Seed = Annotated[int, typer.Option("--seed", help="The seed of every random stream.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", help="Worker processes.  [default: the usable cores]")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
]
Fit = Annotated[
    str | None,
    typer.Option("--fit", metavar="quadrature|regression", help="The EIS density's fit."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder.  [default: one under results]"),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Discard the run that the folder holds.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def assignments(flag: str, items: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated flag."""
    pairs: dict[str, str] = {}
    for item in items or []:
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value):
            raise InputError(f"{flag} {item!r} is not of the form NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
        pairs[name] = value
    return pairs


def parameter_values(items: list[str] | None) -> dict[str, float]:
    """The numbers that `--param` gives."""
    values = {}
    for name, text in assignments("--param", items).items():
        try:
            values[name] = float(text)
        except ValueError:
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise InputError(f"--param {name}={text}: give one finite number, such as {name}=0.5.")
    return values


def forwarded(function: Callable[..., object], values: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the function's keywords from a command's variables, since every flag is a keyword."""
    parameters = inspect.signature(function).parameters.values()
    keywords = (each.name for each in parameters if each.kind is each.KEYWORD_ONLY)
    return {name: values[name] for name in keywords if name in values}
