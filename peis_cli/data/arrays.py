"""A list, an array or a pandas object, as the series that a model takes."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from peis_cli.data.data_file import DataFile, as_frame
from peis_cli.data.doubts import kept_warnings
from peis_cli.data.frames import Given, to_array
from peis_cli.data.layout.columns import refuse_stacked
from peis_cli.data.layout.table import DataTable
from peis_cli.data.layout.times import PLAIN_INDEX, find_times, read_times
from peis_cli.data.raw import RawSeries, in_date_order
from peis_cli.data.reader import announced
from peis_cli.data.series import Series, prepare
from peis_cli.data.spelling.names import Role, role
from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.simulation import series_names

if TYPE_CHECKING:
    import pandas as pd

Data = DataFile | Series | ArrayLike
"""What `read` gave, data that are already a model's, or a list, an array or a pandas object."""


def as_series(
    data: object,
    model: type[Model],
    *,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    given: Given | None = None,
    future: bool = False,
) -> Series:
    """Take what `read` gave, or a list, an array or a pandas object with a column for each series.

    `given` has the model's covariates, and `future` says that they may well go on beyond the data.
    """
    if isinstance(data, Series):
        _check_width(data.y, model)
        if given and given.design and given.design != data.design:
            raise InputError(f"the data were read with {data.design}. Read them again.")
        return data
    if isinstance(data, DataFile):
        raw = _from_file(data, model, given, future)
        return announced(raw, *prepare(raw, model, input, demean, zeros))
    if isinstance(data, str | Path):
        raise InputError(f"data is {str(data)!r}. For a file, pass peis_cli.read({str(data)!r}).")
    data, given = given.taken_from(data) if given else (data, None)
    y = to_array(data)
    _check_width(y, model)
    others = given.beside(data, len(y), future) if given else {}
    if np.isinf(y).any():
        row = np.argwhere(np.isinf(y))[0, 0]
        raise InputError(f"data, position {row} is infinite. Use NaN for missing.")
    names = list(getattr(data, "columns", [getattr(data, "name", None)]))
    columns = tuple(map(str, series_names(model) if None in names else names))
    digest = hashlib.sha256(y.tobytes()).hexdigest()
    with kept_warnings() as warnings:
        try:
            dates = _index_dates(getattr(data, "index", None))
            raw = RawSeries(y, columns, dates, "data", digest, np.arange(len(y)), "position")
            raw = in_date_order(replace(raw, covariates=others))
        except InputError as error:  # The fixes that it names are flags for files.
            cause = re.sub(r"\. [A-Z][^.]*--.*", "", str(error))
            raise InputError(
                f"{cause}. Pass one security, with a DatetimeIndex that has each date once, "
                "or pass .to_numpy() to take the rows as they stand."
            ) from None
    return prepare(replace(raw, warnings=tuple(warnings)), model, input, demean, zeros)[0]


def _from_file(file: DataFile, model: type[Model], given: Given | None, future: bool) -> RawSeries:
    """Covariates that are only named come from the file. The others are matched to its rows."""
    columns = given.columns if given else {}
    raw = file._columns_for(model.series, [name for name in columns if columns[name] is None])
    if not (apart := {name: z for name, z in columns.items() if z is not None}):
        return raw
    rows = raw.y if raw.dates is None else as_frame(raw)
    others = Given(model._design, apart).beside(rows, len(raw.y), future)
    return replace(raw, covariates=raw.covariates | others)


def _check_width(y: np.ndarray, model: type[Model]) -> None:
    if y.ndim != 2 or y.shape[1] != model.series:
        raise InputError(
            f"the data have shape {y.shape}, but {model.name} takes {model.series} series. "
            "Give a row for each period and a column for each series."
        )


def _index_dates(index: "pd.Index | None") -> np.ndarray | None:
    """The dates in a pandas index, whose levels are read like a file's columns."""
    if index is None or not hasattr(index, "nlevels") or index.empty:
        return None
    if isinstance(index[0], tuple):
        index = index.map(lambda key: key)  # pandas makes levels of the tuples
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    levels = [getattr(each, "right", each) for each in levels]  # an interval is known by its end
    levels = [each.to_timestamp() if hasattr(each, "to_timestamp") else each for each in levels]
    # Grouping by year and month leaves two levels with the dates' name, which then says nothing.
    labels = [_labels(each, alone=len(set(index.names)) == 1) for each in levels]
    # The last, empty column stands for the values.
    rows = [
        (*map(str, row), "") for row in zip(*(each.astype(str) for each in levels), strict=True)
    ]
    table = DataTable(
        "data", None, [*labels, ("y",)], rows, list(range(len(rows))), "position", [], None
    )
    times = find_times(table)
    refuse_stacked(table, times.cells(table))
    return read_times(table, times, "auto")


def _labels(level: "pd.Index", alone: bool) -> tuple[str, ...]:
    """Numbers are times only as YYYYMMDD or Unix time, whatever a lone index is called."""
    kind, named = level.dtype.kind, role(str(level.name)) in (Role.DATE, Role.TIME)
    if kind in "iufm" and (alone or level.name is None):
        return ("the index of time" if named or kind == "m" else PLAIN_INDEX,)
    return () if level.name is None else (str(level.name),)
