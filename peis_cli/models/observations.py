"""The data, as every estimator takes them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Observations:
    """What is known of each period. Its length is the number of periods."""

    y: np.ndarray
    """Of shape (n, series), oldest first, with NaN for what is missing."""

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, periods: slice | np.ndarray) -> "Observations":
        return Observations(self.y[periods])

    @property
    def observed_periods(self) -> int:
        """The number of periods in which something was observed."""
        return int((~np.isnan(self.y)).any(axis=1).sum())

    def specimen(self) -> "Observations":
        """A few periods that need the same kernels as all: one for each pattern of gaps."""
        patterns = np.isnan(self.y) @ 2.0 ** np.arange(self.y.shape[1])
        return self[np.unique(patterns, return_index=True)[1]]
