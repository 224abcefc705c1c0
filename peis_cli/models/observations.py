"""The data, as every estimator takes them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from peis_cli.vector.tables import block_count, in_blocks


@dataclass(frozen=True)
class Observations:
    """What is known of each period. Its length is the number of periods."""

    y: np.ndarray
    """Of shape (n, series), oldest first, with NaN for what is missing."""
    rounding: np.ndarray | None = field(default=None, kw_only=True)
    """Like `y`: half the width of the interval that each value stands for, or 0 if it is exact."""
    covariates: np.ndarray | None = field(default=None, kw_only=True)
    """A row for each period, laid out as `Design` says. Where one is NaN, y is missing too."""
    future: np.ndarray | None = field(default=None, kw_only=True)
    """The covariates of the periods after the last. Of their lags, only the first row's hold."""

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, periods: slice | np.ndarray) -> "Observations":
        rounding = None if self.rounding is None else self.rounding[periods]
        covariates = None if self.covariates is None else self.covariates[periods]
        return Observations(self.y[periods], rounding=rounding, covariates=covariates)

    @property
    def z(self) -> np.ndarray:
        """The covariates, with no columns if there are none."""
        return np.empty((len(self), 0)) if self.covariates is None else self.covariates

    @property
    def rows(self) -> np.ndarray:
        """All that is known of each period, side by side, as kernels read it."""
        # Nothing depends on a covariate that is missing, as `check_model` makes sure.
        known = None if self.covariates is None else np.nan_to_num(self.covariates)
        more = [part for part in (self.rounding, known) if part is not None]
        return np.hstack([self.y, *more]) if more else self.y

    @cached_property
    def blocks(self) -> np.ndarray:
        """The rows and at least one spare, as a table's field. Every evaluation copies it."""
        return np.ascontiguousarray(in_blocks(self.rows, block_count(len(self) + 1)))

    @cached_property
    def missing_covariates(self) -> tuple[bool, ...]:
        """For each covariate, whether any period lacks it."""
        return tuple(np.isnan(self.z).any(axis=0).tolist())

    @property
    def observed_periods(self) -> int:
        """The number of periods in which something was observed."""
        return int((~np.isnan(self.y)).any(axis=1).sum())

    def specimen(self) -> "Observations":
        """A few periods that need the same kernels as all: one for each kind of gap."""
        missing = np.isnan(self.y)
        kinds = missing.any(axis=1).astype(int) + missing.all(axis=1)
        return self[np.unique(kinds, return_index=True)[1]]
