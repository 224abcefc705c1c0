"""A file or an array, read into the series that a model takes.

A file goes from bytes (`source`) to rows of cells (`rows`), to a table without titles and footers
(`extent`, `table`), to the columns that matter (`columns`, `values`, `dates`), to a model's data
(`series`). Each step decides what the file shows, and refuses what it leaves open.
"""

import hashlib
import logging
from pathlib import Path
from typing import Any

import numpy as np

from peis_cli.data import columns
from peis_cli.data.dates import Place, coarsest, to_dates
from peis_cli.data.rows import read_sheet
from peis_cli.data.series import (
    Series,
    check_values,
    demeaned,
    holds_prices,
    in_date_order,
    to_returns,
)
from peis_cli.data.source import load
from peis_cli.data.table import Table, find_table
from peis_cli.data.values import read_values
from peis_cli.errors import InputError, unknown
from peis_cli.models.base import Model

__all__ = ["Series", "as_series", "read_series"]

log = logging.getLogger(__name__)

_CHOICES = {
    "--input": ("auto", "returns", "prices"),
    "--dates": ("auto", "dmy", "mdy", "ignore"),
    "--decimal": ("auto", "point", "comma"),
}


def read_series(
    source: str | Path,
    model: type[Model],
    *,
    column: str | None = None,
    input: str = "auto",
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    demean: bool = False,
) -> Series:
    """Read a file, "-" or "example:NAME", and log one line that says what was read.

    The keywords are the command line's flags of the same names.
    """
    for flag, choice in zip(_CHOICES, (input, dates, decimal), strict=True):
        _check_choice(flag, choice)
    name, content = load(source)
    table = find_table(read_sheet(content, name, decimal), name)
    dated = columns.date_columns(table)
    table = _without_spacers(table, dated)
    if select is not None:
        table = columns.select_rows(table, select)
    days = columns.date_cells(table, dated) if dated else None
    columns.refuse_stacked(table, days)
    chosen = columns.choose_columns(table, dated, column, model.series)
    given = Series(
        np.column_stack([read_values(table, i, decimal) for i in chosen]),
        tuple(table.name(i) for i in chosen),
        to_dates(days, dates, table.place) if days and dates != "ignore" else None,
        name,
        hashlib.sha256(content).hexdigest(),
    )
    series, account = _prepare(given, table.place, model, input, demean)
    footer = f"; text from line {table.footer_line} on skipped" if table.footer_line else ""
    credit = " Source: European Central Bank." if name.startswith("example:") else ""
    log.info(f"{name}: {account}{footer}.{credit}")
    return series


def as_series(
    data: Any, model: type[Model], *, input: str = "returns", demean: bool = False
) -> Series:
    """Take a list, an array, or a pandas Series or DataFrame with one column for each series."""
    if isinstance(data, Series):
        _check_width(data.y, model)
        return demeaned(data) if demean else data
    _check_choice("--input", input)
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
        names = ["y"] if model.series == 1 else [f"y_{i + 1}" for i in range(model.series)]
    digest = hashlib.sha256(y.tobytes()).hexdigest()
    given = Series(y, tuple(map(str, names)), _index_dates(data), "data", digest)
    return _prepare(given, place, model, input, demean)[0]


def _check_choice(flag: str, choice: str) -> None:
    if choice not in _CHOICES[flag]:
        raise unknown(flag, choice, _CHOICES[flag])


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


def _index_dates(data: Any) -> np.ndarray | None:
    """The dates of a pandas object's index, if it has any."""
    index: Any = getattr(data, "index", None)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "inferred_type", None) not in ("datetime64", "date"):
        return None
    if index.hasnans:
        raise InputError("the data's index has a missing date. Drop that row or reset the index.")
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None) if index.normalize().is_unique else index.tz_convert(None)
    return coarsest(
        np.array(index, "datetime64[ns]" if index.dtype.kind == "M" else "datetime64[D]")
    )


def _without_spacers(table: Table, dated: list[int]) -> Table:
    """Drop empty rows where dates or row numbers show that they are no periods."""
    filled = [i for i, row in enumerate(table.rows) if "".join(row).strip()]
    spaced = table if len(filled) == len(table.rows) else table.take(filled)
    if dated or (len(table.labels) > 1 and columns.is_counter(spaced, 0)):
        return spaced
    if len(table.labels) == 1 and table.blank_lines:
        log.warning(
            f"{table.source}, line {table.blank_lines[0]}: skipped a blank line "
            f"({len(table.blank_lines)} in all). If it stands for a missing value, write NA there."
        )
    return table


def _prepare(
    given: Series, place: Place, model: type[Model], input: str, demean: bool
) -> tuple[Series, str]:
    """The model's data, and an account of how they came from the given values."""
    ordered, place = in_date_order(given, place)
    check_values(ordered)
    prices = holds_prices(ordered, model, input)
    series = to_returns(ordered, place) if prices else ordered
    absent = np.isnan(ordered.y)
    unused = absent.any(axis=1) if prices else absent.all(axis=1)
    kind = "prices" if prices else "returns" if model.takes_returns else "values"
    parts = [f"column{'s' * (len(given.columns) > 1)} {' and '.join(given.columns)}"]
    count = f"{(~unused).sum():,} {kind.removesuffix('s' * int((~unused).sum() == 1))}"
    parts.append(
        f"{count} as {len(series.y):,} percent log returns" if prices else f"{count} as given"
    )
    if ordered.dates is not None and given.dates is not None:
        first, last = ordered.dates[~unused][[0, -1]]
        flipped = " (newest first in the file)" * bool(given.dates[0] > given.dates[-1])
        parts.append(f"{first} to {last}{flipped}")
    parts.append(_missing(ordered, place))
    if demean:
        parts.append("mean removed")
    return demeaned(series) if demean else series, ", ".join(parts)


def _missing(series: Series, place: Place) -> str:
    rows = np.flatnonzero(np.isnan(series.y).any(axis=1))
    if not rows.size:
        return "none missing"
    shown = [
        place(row).rpartition(", ")[2] if series.dates is None else str(series.dates[row])
        for row in rows[:3]
    ]
    return f"{rows.size:,} missing ({', '.join(shown)}{', ...' * (rows.size > 3)})"
