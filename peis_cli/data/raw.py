"""The values that a file or an array holds, in date order, before any model has a say."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from peis_cli.data.doubts import warn
from peis_cli.data.spelling.dates import first_out_of_order, is_ordered
from peis_cli.errors import InputError


@dataclass(frozen=True)
class RawSeries:
    """The fields that it shares with `Series` mean the same, but prices are still prices."""

    y: np.ndarray
    columns: tuple[str, ...]
    dates: np.ndarray | None
    source: str
    sha256: str
    lines: np.ndarray
    """For each row, the number of the line, row or position that it comes from."""
    line_word: str
    warnings: tuple[str, ...] = ()
    footer_line: int | None = None
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    """Other columns by name. Any values beyond y's rows are those of later periods."""
    passed_over: tuple[str, ...] = ()
    """The columns that lost to y by their names alone, as they should in a file of prices."""

    def line(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line(row)}"

    def when(self, row: int) -> str:
        """The row's date, or its line if there are no dates."""
        return self.line(row) if self.dates is None else str(self.dates[row])

    def first_few(self, rows: np.ndarray) -> str:
        """When the first three of those rows are, for a message."""
        return ", ".join(map(self.when, rows[:3])) + ", ..." * (rows.size > 3)

    def covariates_of(self, names: Sequence[str]) -> np.ndarray:
        """Those columns side by side, as long as the longest."""
        columns = [self.covariates[name] for name in names]
        table = np.full((max(map(len, [self.y, *columns])), len(columns)), np.nan)
        for place, column in zip(table.T, columns, strict=True):
            place[: len(column)] = column
        return table

    def suspected_code(self, name: str, value: float, rows: np.ndarray) -> str:
        return (
            f"{self.place(rows[0])}: {value:g} in {name} looks like a code for a missing value "
            f"({rows.size:,} in all), but is used as given. If so, make it NaN."
        )

    def present(self) -> list[tuple[str, np.ndarray]]:
        """Each column's name, with its values that are not missing."""
        return [(name, y[~np.isnan(y)]) for name, y in zip(self.columns, self.y.T, strict=True)]


def in_date_order(raw: RawSeries) -> RawSeries:
    if raw.dates is None:
        return raw
    order = np.argsort(raw.dates, kind="stable")
    dates = raw.dates[order]
    if (repeats := np.flatnonzero(dates[1:] == dates[:-1])).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{raw.place(second)} repeats the date {raw.when(first)} of {raw.line(first)}. "
            "Keep one row a date, choose a security with --select COLUMN=VALUE, or pass "
            "--dates ignore to take the rows as they stand."
        )
    if not is_ordered(raw.dates):
        where = raw.place(first_out_of_order(raw.dates))
        warn(f"{where}: the dates are out of order, so the rows were sorted by date.")
    others = {name: np.append(z[order], z[len(order) :]) for name, z in raw.covariates.items()}
    return replace(raw, y=raw.y[order], dates=dates, lines=raw.lines[order], covariates=others)
