"""Covariates that are given in Python, as columns with a value for each row of the data.

If both they and the data are pandas objects they are matched by index, and otherwise by position.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, TypeAlias, TypeGuard, cast

import numpy as np
from numpy.typing import ArrayLike

from peis_cli.errors import InputError, check_choice
from peis_cli.models.covariates.design import Design

if TYPE_CHECKING:
    import pandas as pd

Pandas: TypeAlias = "pd.Series | pd.DataFrame"
CovariateColumns = ArrayLike | Mapping[str, ArrayLike] | None
"""The names of columns, or their values: a DataFrame or a dictionary, or one column alone."""


def to_array(data: object, what: str = "the data") -> np.ndarray:
    """Numbers with a row for each period, and NaN for whatever marks a missing one."""
    try:
        if _is_pandas(data):
            data = np.where(data.isna(), np.nan, data.astype(object))
        if np.asarray(data).dtype.kind in "cmM":
            raise TypeError("they are dates or complex")
        y: np.ndarray = np.array(np.ma.filled(np.ma.asarray(data, dtype=float), np.nan), order="C")
    except (TypeError, ValueError) as error:
        fix = "Pass only the series" if what == "the data" else "Make 0/1 columns of categories"
        raise InputError(f"{what} are not all numbers ({error}). {fix}.") from None
    return y[:, None] if y.ndim == 1 else y


def _is_pandas(value: object) -> TypeGuard[Pandas]:
    return hasattr(value, "to_numpy") and hasattr(value, "isna") and hasattr(value, "index")


def _named(keyword: str, given: object) -> dict[str, object]:
    """Each column under its name. One that is only named, and is to be looked up, is None."""
    if given is None:
        return {}
    if isinstance(given, str):
        given = [given] if keyword == "exposure" else given.split(",")
        given = [name.strip() for name in given if name.strip()]
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        pairs: list[tuple[str, object]] = [(name, None) for name in given]
    elif hasattr(given, "items") and getattr(given, "ndim", 2) == 2:
        pairs = [(str(name), column) for name, column in given.items()]
    elif (name := getattr(given, "name", None)) is not None or keyword == "exposure":
        pairs = [(keyword if name is None else str(name), given)]
    else:
        raise InputError(
            f"{keyword} must be a DataFrame, since its columns name the parameters. "
            'Wrap an array as pd.DataFrame(array, columns=["A", "B"]).'
        )
    if len(dict(pairs)) < len(pairs) or (keyword == "exposure" and len(pairs) != 1):
        needed = "one column" if keyword == "exposure" else "different columns"
        names = ", ".join(name for name, _ in pairs) or "empty"
        raise InputError(f"{keyword} is {names}, but it must be {needed}.")
    return dict(pairs)


@dataclass(frozen=True)
class Given:
    """What the keywords `covariates`, `variance_covariates`, `lags` and `exposure` say."""

    design: Design
    columns: dict[str, object]

    @classmethod
    def among(cls, keywords: Mapping[str, object]) -> Self:
        keys = ("covariates", "variance_covariates", "exposure")
        mean, variance, exposure = parts = [_named(key, keywords[key]) for key in keys]
        columns: dict[str, object] = {}
        for name, column in (pair for part in parts for pair in part.items()):
            first = columns.setdefault(name, column)
            if first is not column and not _same(first, column, name):
                raise InputError(f"two different columns are called {name}. Rename one.")
        lags = cast(int, keywords["lags"] or 0)
        design = Design(tuple(mean), lags, tuple(variance), next(iter(exposure), None))
        return cls(design, columns)

    def taken_from(self, data: object) -> tuple[object, "Given"]:
        """Move the columns that are only named out of a DataFrame of the data."""
        if not (names := [name for name, column in self.columns.items() if column is None]):
            return data, self
        if not hasattr(data, "columns"):
            raise InputError(f"{names[0]} names a column, but there is none. Pass a DataFrame.")
        frame = cast("pd.DataFrame", data)
        labels = {str(label): label for label in frame.columns}
        for name in names:
            check_choice("column", name, labels)
        given = Given(self.design, self.columns | {name: frame[labels[name]] for name in names})
        return frame.drop(columns=[labels[name] for name in names]), given

    def values(self) -> dict[str, np.ndarray]:
        """The columns that were given and not only named, in the order of their rows."""
        return {name: _numbers(z, name) for name, z in self.columns.items() if z is not None}

    def beside(self, data: object, rows: int, future: bool) -> dict[str, np.ndarray]:
        """Each column's values in the data's rows, and then any that follow them."""
        found = {}
        for name, column in self.columns.items():
            by_index = False
            if _is_pandas(data) and _is_pandas(column):
                by_index, column = True, _matched(name, column, data.index)
            values = _numbers(column, name)
            if len(values) < rows or (len(values) > rows and not (by_index or future)):
                raise InputError(
                    f"{name} has {len(values):,} rows, but the data have {rows:,}. Give one for "
                    "each. With prices, the first price has a row too."
                )
            found[name] = values
        return found


def _same(first: object, second: object, name: str) -> bool:
    if first is None or second is None:
        return False
    if _is_pandas(first) and _is_pandas(second):
        return cast("pd.Series", first).equals(cast("pd.Series", second))
    return np.array_equal(_numbers(first, name), _numbers(second, name), equal_nan=True)


def _numbers(column: object, name: str) -> np.ndarray:
    values = to_array(column, f"the values of {name}")
    if values.ndim != 2 or values.shape[1] != 1 or np.isinf(values).any():
        raise InputError(f"{name} must be one column of finite numbers, with NaN for missing.")
    return values[:, 0]


def _matched(name: str, column: Pandas, index: "pd.Index") -> Pandas:
    """The column in the order of the data's index, followed by its later rows."""
    if column.index.equals(index):
        return column
    places = np.full(len(index), -1)
    if column.index.is_unique and column.index.nlevels == index.nlevels:
        places = column.index.get_indexer(index)
    if (places < 0).any():
        raise InputError(
            f"{name} does not have exactly one row for {index[int(places.argmin())]} of the data's "
            "index. Use .reindex(data.index) to make such rows missing, or pass "
            "data.to_numpy() to match rows by position."
        )
    if index.dtype.kind in "Miuf" or hasattr(index, "to_timestamp"):
        later = column.index.argsort()
        later = later[column.index[later] > index.max()]
    else:  # labels with no order of their own go on only in the order in which they stand
        later = np.arange(places[-1] + 1, len(column) * bool((np.diff(places) == 1).all()))
    return column.iloc[np.concatenate([places, later])]
