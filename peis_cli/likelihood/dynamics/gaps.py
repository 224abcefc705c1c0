"""What the data leave open, and the density of what was seen all the same."""

from functools import reduce
from operator import and_
from typing import NamedTuple, Self

import numpy as np

from peis_cli.models.base import Model
from peis_cli.models.calls import has_independent_series, method
from peis_cli.models.observations import Observations
from peis_cli.vector.arithmetic import Real


class Gaps(NamedTuple):
    """What the data leave open, in any period."""

    whole: bool  # nothing was observed
    partial: bool  # some series were, but not all
    rounded: bool  # a value is known only to lie in an interval

    @classmethod
    def of(cls, data: Observations) -> Self:
        missing, rounded = np.isnan(data.y), data.rounding is not None
        if not missing.any():
            return cls(False, False, rounded)
        nothing = missing.all(axis=1)
        return cls(bool(nothing.any()), bool(missing[~nothing].any()), rounded)


class Typical:
    """Stands in for a generator, and draws the mean every time."""

    def standard_normal(self) -> int:
        return 0

    def standard_t(self, df: Real) -> int:
        return 0

    def standard_exponential(self) -> int:
        return 1

    def standard_gamma(self, shape: Real) -> Real:
        return shape

    def random(self) -> float:
        return 0.5


def log_observed(model: Model, gaps: Gaps, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> Real:
    """The log density of those series that are not missing."""
    marginal = method(model, "log_marginal")
    if gaps.partial and has_independent_series(model):
        return sum(np.where(np.isnan(one), 0.0, marginal(i, one, x, z)) for i, one in enumerate(y))
    value = method(model, "log_measurement")(y, x, z)
    if gaps.partial:
        for seen in (0, 1):
            value = np.where(np.isnan(y[1 - seen]), marginal(seen, y[seen], x, z), value)
    return np.where(reduce(and_, map(np.isnan, y)), 0.0, value) if gaps.whole else value
