"""A list, an array or a pandas object, as the series that a model takes."""

import hashlib
from typing import Any

import numpy as np

from peis_cli.data.dates import Place, coarsest, is_date, to_dates
from peis_cli.data.series import INPUTS, Series, prepare
from peis_cli.errors import InputError, check_choice
from peis_cli.models.base import Model
from peis_cli.models.simulation import series_names


def as_series(data: Any, model: type[Model], *, input: str = "returns") -> Series:
    """Take a list, an array, or a pandas Series or DataFrame with one column for each series."""
    if isinstance(data, Series):
        _check_width(data.y, model)
        return data
    check_choice("input", input, INPUTS)
    y = _to_array(data)
    _check_width(y, model)

    def place(row: int) -> str:
        return f"data, position {row}"

    if np.isinf(y).any():
        raise InputError(
            f"{place(np.argwhere(np.isinf(y))[0, 0])} is infinite. Use NaN for missing."
        )
    names = list(getattr(data, "columns", [getattr(data, "name", None)]))
    if None in names:
        names = series_names(model)
    digest = hashlib.sha256(y.tobytes()).hexdigest()
    given = Series(y, tuple(map(str, names)), _index_dates(data, place), "data", digest)
    return prepare(given, place, model, input, demean=False)[0]


def _check_width(y: np.ndarray, model: type[Model]) -> None:
    if y.ndim != 2 or y.shape[1] != model.series:
        raise InputError(
            f"the data have shape {y.shape}, but {model.name} takes {model.series} series. "
            "Give a row for each period and a column for each series."
        )


def _to_array(data: Any) -> np.ndarray:
    try:
        if hasattr(data, "to_numpy") and hasattr(data, "isna"):
            data = data.astype(object).where(~data.isna(), np.nan).to_numpy()
        if np.iscomplexobj(data) or np.asarray(data).dtype.kind in "mM":
            raise TypeError("they are dates or complex")
        y: np.ndarray = np.array(np.ma.filled(np.ma.asarray(data, dtype=float), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the data are not all numbers ({error}). Pass only the series.") from None
    return y[:, None] if y.ndim == 1 else y


def _index_dates(data: Any, place: Place) -> np.ndarray | None:
    """The dates of a pandas object's index, if it has any."""
    index: Any = getattr(data, "index", None)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    kind = getattr(index, "inferred_type", None)
    if kind == "string" and len(index) and all(is_date(str(label)) for label in index):
        return to_dates(list(index), "auto", place)
    if kind not in ("datetime64", "date"):
        return None
    if index.hasnans:
        raise InputError("the data's index has a missing date. Drop that row or reset the index.")
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None) if index.normalize().is_unique else index.tz_convert(None)
    return coarsest(
        np.array(index, "datetime64[ns]" if index.dtype.kind == "M" else "datetime64[D]")
    )
