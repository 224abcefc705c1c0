"""The flags that say how to read a data file, declared once for every command that takes one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

if TYPE_CHECKING:
    from peis_cli.data.series import Series
    from peis_cli.models.base import Model


class Reading(NamedTuple):
    column: Annotated[
        str | None, Option("--column", metavar="A[,B]", help="The column or columns to read.")
    ] = None
    input: Annotated[
        str,
        Option("--input", metavar="auto|returns|prices|log-prices", help="What the values are."),
    ] = "auto"
    select: Annotated[
        str | None,
        Option("--select", metavar="COLUMN=VALUE", help="Keep one security of a stacked file."),
    ] = None
    dates: Annotated[
        str, Option("--dates", metavar="auto|dmy|mdy|ignore", help="How to read the dates.")
    ] = "auto"
    decimal: Annotated[
        str, Option("--decimal", metavar="auto|point|comma", help="The decimal mark.")
    ] = "auto"
    demean: Annotated[bool, Option("--demean", help="Subtract the series' mean.")] = False
    zeros: Annotated[
        str | None,
        Option("--zeros", metavar="auto|rounded|missing|exact", help="What a zero return means."),
    ] = None

    @property
    def given(self) -> dict[str, object]:
        """The flags that are not at their defaults."""
        return {k: value for k, value in self._asdict().items() if value != self._field_defaults[k]}

    def series(self, source: str, model: "type[Model]") -> "Series":
        from peis_cli.data.reader import read_series

        return read_series(source, model, **self._asdict())


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `Reading`, in place of its `reading` parameter."""

    @wraps(command)
    def with_flags(**flags: Any) -> None:
        reading = Reading._make(flags.pop(name) for name in Reading._fields)
        command(reading=reading, **flags)

    own, shared = (inspect.signature(each).parameters.values() for each in (command, Reading))
    kept = [parameter for parameter in own if parameter.name != "reading"]
    vars(with_flags)["__signature__"] = inspect.Signature([*kept, *shared])
    return with_flags
