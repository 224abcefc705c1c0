"""The flags that say how to read a data file, declared once for every command that takes one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from peis_cli.runs.files import Json

if TYPE_CHECKING:
    from peis_cli.data.series import Series
    from peis_cli.models.base import Model


def _shown(metavar: str, text: str) -> object:
    """Describe the flag that has its parameter's name."""
    return Option(metavar=metavar, help=text)


Covariates = Annotated[str | None, _shown("A[,B]", "Columns in the mean, or a count's log mean.")]
VarianceCovariates = Annotated[
    str | None, _shown("A[,B]", "Columns in an SV model's log variance.")
]
Lags = Annotated[int | None, _shown("P", "Add the last P values of y to the covariates.")]
Exposure = Annotated[str | None, _shown("A", "A column that multiplies a count's mean.")]
_OF_THE_MODEL = ("covariates", "variance_covariates", "lags", "exposure")


class Reading(NamedTuple):
    column: Annotated[str | None, _shown("A[,B]", "The column or columns to read.")] = None
    input: Annotated[str, _shown("auto|returns|prices|log-prices", "What the values are.")] = "auto"
    select: Annotated[
        str | None, _shown("COLUMN=VALUE", "Keep one security of a stacked file.")
    ] = None
    dates: Annotated[str, _shown("auto|dmy|mdy|ignore", "How to read the dates.")] = "auto"
    decimal: Annotated[str, _shown("auto|point|comma", "The decimal mark.")] = "auto"
    demean: Annotated[bool, Option("--demean", help="Subtract the series' mean.")] = False
    zeros: Annotated[
        str | None,
        _shown("auto|rounded|missing|exact", "What a zero return means.  [default: auto]"),
    ] = None
    covariates: Covariates = None
    variance_covariates: VarianceCovariates = None
    lags: Lags = None
    exposure: Exposure = None

    @property
    def given(self) -> dict[str, object]:
        """The flags that are not at their defaults."""
        return {k: value for k, value in self._asdict().items() if value != self._field_defaults[k]}

    @property
    def _of_the_file(self) -> dict[str, Json]:
        return {key: value for key, value in self._asdict().items() if key not in _OF_THE_MODEL}

    def split(self) -> tuple["Reading", dict[str, Json]]:
        """The flags that are only for reading, and those that describe the model too."""
        of_the_model = {key: getattr(self, key) for key in _OF_THE_MODEL}
        return Reading(**self._of_the_file), of_the_model

    def model(self, model: "str | type[Model]") -> "type[Model]":
        """The model that `--model` names, with the covariates that the flags give it."""
        from peis_cli.data.frames import Given
        from peis_cli.models.catalogue import find_model
        from peis_cli.models.covariates.subclass import with_design

        kind = find_model(model) if isinstance(model, str) else model
        return with_design(kind, Given.among(self.split()[1]).design)

    def series(self, source: str, model: "type[Model]") -> "Series":
        from peis_cli.data.reader import read_series

        return read_series(source, self.model(model), **self._of_the_file)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `Reading`, in place of its `reading` parameter."""

    @wraps(command)
    def with_flags(**flags: object) -> None:
        reading = Reading._make(flags.pop(name) for name in Reading._fields)
        command(reading=reading, **flags)

    own, shared = (inspect.signature(each).parameters.values() for each in (command, Reading))
    kept = [parameter for parameter in own if parameter.name != "reading"]
    vars(with_flags)["__signature__"] = inspect.Signature([*kept, *shared])
    return with_flags
