"""The data, as every estimator takes them."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Observations:
    """What is known of each period. Its length is the number of periods."""

    y: np.ndarray
    """Of shape (n, series), oldest first, with NaN for what is missing."""
    rounding: np.ndarray | None = field(default=None, kw_only=True)
    """Like `y`: half the width of the interval that each value stands for, or 0 if it is exact."""

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, periods: slice | np.ndarray) -> "Observations":
        rounding = None if self.rounding is None else self.rounding[periods]
        return Observations(self.y[periods], rounding=rounding)

    @property
    def rows(self) -> np.ndarray:
        """All that is known of each period, side by side, as kernels read it."""
        return self.y if self.rounding is None else np.hstack([self.y, self.rounding])

    @property
    def observed_periods(self) -> int:
        """The number of periods in which something was observed."""
        return int((~np.isnan(self.y)).any(axis=1).sum())

    def specimen(self) -> "Observations":
        """A few periods that need the same kernels as all: one for each pattern of gaps."""
        patterns = np.isnan(self.y) @ 2.0 ** np.arange(self.y.shape[1])
        return self[np.unique(patterns, return_index=True)[1]]
