"""A model as the kernels see it: with its matrices factored and its gaps accounted for."""

from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any, NamedTuple, Self

import numpy as np

from peis_cli.models.base import Model, Real, Vector
from peis_cli.models.observations import Observations
from peis_cli.vector.dual import linearise
from peis_cli.vector.tables import Shape, new_table, write


@dataclass(frozen=True)
class Spread:
    """A covariance matrix in the forms that formulas need."""

    covariance: np.ndarray
    root: np.ndarray
    precision: np.ndarray
    determinant: Real  # of the precision

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, covariance: Vector) -> Self:
        given = np.asarray(covariance, dtype=float)
        if given.ndim == 2:
            precision = np.linalg.inv(given)
            return cls(given, np.linalg.cholesky(given), precision, np.linalg.det(precision))
        # In arrays of objects the zeros are integers, which a Bundle compiles in.
        matrices = (np.diag(form.astype(object)) for form in (given, given**0.5, 1 / given))
        return cls(*matrices, determinant=1 / given.prod())  # type: ignore[misc]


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


class Gaps(NamedTuple):
    whole: bool  # some period has nothing observed
    partial: bool  # some period has one series but not the other

    @classmethod
    def of(cls, y: np.ndarray) -> Self:
        missing = np.isnan(y)
        if not missing.any():
            return cls(False, False)
        nothing = missing.all(axis=1)
        return cls(bool(nothing.any()), bool(missing[~nothing].any()))


@dataclass(frozen=True)
class Dynamics:
    model: Model
    gaps: Gaps
    reads_y: bool  # the transition depends on the observation, as under leverage
    linear: bool  # it does not, and it is affine in the state
    fingerprint: str  # of the model's compiled arithmetic: any edit that matters changes it
    nu_state: Real
    start_mean: np.ndarray
    start: Spread
    shock: Spread
    reach: Spread  # of start + shock: a scale for the state that is wider than either

    @property
    def states(self) -> int:
        return len(self.start_mean)

    def spread(self, period: Any) -> Spread:
        """That of x_t given the past: the start's in the first period, and then the shock's."""

        def choose(start: Real, shock: Real) -> Real:
            return start if start is shock else np.where(period.first > 0, start, shock)

        pairs = zip(vars(self.start).values(), vars(self.shock).values(), strict=True)
        boxed = ([np.asarray(form, dtype=object) for form in pair] for pair in pairs)
        return Spread(*(np.frompyfunc(choose, 2, 1)(*pair) for pair in boxed))

    def log_measurement(self, y: np.ndarray, x: np.ndarray) -> Real:
        """log p(y_t | x_t) of whatever was observed."""
        return log_observed(self.model, self.gaps, y, x)

    def transition_mean(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """With a typical y for a missing one, which serves a fit. A pass draws that y."""
        if self.gaps.whole and self.reads_y:
            y = np.where(is_missing(y), self.model.observe(x, Typical()), y)  # type: ignore[arg-type]
        return np.array(self.model.transition_mean(y, x), dtype=object)

    def affine_transition(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and the matrix of a linear transition."""
        return linearise(lambda x: self.transition_mean(y, x), [0] * self.states)


def is_missing(y: np.ndarray) -> Real:
    return reduce(and_, map(np.isnan, y))


def log_observed(model: Model, gaps: Gaps, y: np.ndarray, x: np.ndarray) -> Real:
    value = model.log_measurement(y, x)
    if gaps.partial:
        for seen in (0, 1):
            value = np.where(np.isnan(y[1 - seen]), model.log_marginal(seen, y[seen], x), value)
    return np.where(is_missing(y), 0.0, value) if gaps.whole else value


def new_periods(data: Observations, **fields: Shape) -> np.ndarray:
    """A table with an entry for each period, and at least one more to look ahead to."""
    periods = new_table(len(data) + 1, y=data.y.shape[1:], first=(), **fields)
    write(periods, "y", data.y)
    periods["first"][0, 0] = 1
    return periods
