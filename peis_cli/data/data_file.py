"""A file that has been read before its model is known."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from peis_cli.data.raw import RawSeries

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DataFile:
    """What `read` returns. Pass it as the `data` of any function, or look at its `frame`.

    It keeps the file's bytes, since which columns matter is known only with the model.
    """

    _parse: Callable[[int, Sequence[str]], RawSeries]
    _raw: RawSeries
    _keywords: dict[str, object]
    """Those keywords of `read` that wait for a model. They stand in for a function's own."""

    @property
    def frame(self) -> pd.DataFrame:
        """The series and the covariates as they stand, oldest first. Prices are still prices."""
        return as_frame(self._raw).assign(**self._raw.covariates)

    @property
    def warnings(self) -> list[str]:
        return list(self._raw.warnings)

    def _columns_for(self, series: int, covariates: Sequence[str]) -> RawSeries:
        """The columns that a command would take for that many series and those covariates."""
        raw = self._raw
        if (len(raw.columns), set(raw.covariates)) == (series, set(covariates)):
            return raw
        return self._parse(series, covariates)

    def __repr__(self) -> str:
        return f"{self._raw.source}\n{self.frame}"

    def _repr_html_(self) -> str:
        return self.frame.to_html(max_rows=10, show_dimensions=True)


def as_frame(raw: RawSeries) -> pd.DataFrame:
    """The series, by date if they have dates and otherwise by position."""
    import pandas as pd

    index = None if raw.dates is None else pd.DatetimeIndex(raw.dates, name="date")
    return pd.DataFrame(raw.y, index, list(raw.columns), copy=True)
