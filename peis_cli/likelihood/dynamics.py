"""A model as the kernels see it: with its matrices factored and its gaps accounted for."""

from dataclasses import dataclass
from functools import reduce
from operator import and_, or_
from typing import Annotated, NamedTuple, Self

import numpy as np

from peis_cli.models.base import Model, Vector
from peis_cli.models.calls import has_independent_series, method
from peis_cli.models.observations import Observations
from peis_cli.models.shocks import Shocks
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.bundles import Bundled
from peis_cli.vector.dual import linearise
from peis_cli.vector.random import Random
from peis_cli.vector.tables import Record, Table, write

State = Annotated[np.ndarray, "states"]
Matrix = Annotated[np.ndarray, "states", "states"]


class Period(Record):
    """What every table of periods holds. A density adds its own fields."""

    data: Annotated[np.ndarray, "data"]
    """The period's row of `Observations.rows`, which only `Dynamics` takes apart."""
    first: Real

    @classmethod
    def of(cls, dynamics: "Dynamics", data: Observations, **axes: int) -> Table[Self]:
        """A table with an entry for each period, and at least one more to look ahead to."""
        rows = data.rows
        periods = cls.table(len(rows) + 1, data=rows.shape[1], **dynamics.axes, **axes)
        write(periods, "data", rows)
        periods["first"][0, 0] = 1
        return periods


@dataclass(frozen=True)
class Covariance:
    """A covariance matrix in the forms that formulas need."""

    matrix: np.ndarray
    root: np.ndarray
    precision: np.ndarray
    precision_determinant: Real

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, covariance: Vector) -> Self:
        given = np.asarray(covariance, dtype=float)
        if given.ndim == 2:
            precision = np.linalg.inv(given)
            return cls(given, np.linalg.cholesky(given), precision, np.linalg.det(precision))
        # In arrays of objects the zeros are integers, which a Bundle compiles in.
        matrix, root, precision = (
            np.diag(f.astype(object)) for f in (given, given**0.5, 1 / given)
        )
        return cls(matrix, root, precision, 1 / given.prod())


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


@dataclass(frozen=True)
class Dynamics(Bundled):
    """Its methods take `data`, one period's row of the observations."""

    model: Model
    gaps: Gaps
    reads_y: bool  # the transition depends on the observation, as under leverage
    linear: bool  # it does not, and it is affine in the state
    fingerprint: str  # of the model's compiled arithmetic: any edit that matters changes it
    shocks: Shocks
    start_mean: np.ndarray
    start: Covariance
    shock: Covariance
    wide: Covariance  # of start + shock: a scale for the state that is wider than either

    @property
    def states(self) -> int:
        return len(self.start_mean)

    @property
    def axes(self) -> dict[str, int]:
        """The lengths of the axes that records name."""
        return {"states": self.states, "lambdas": 0 if self.shocks.gaussian else self.states}

    def covariance(self, period: Period) -> Covariance:
        """That of x_t given the past: the start's in the first period, and then the shock's."""

        def choose(start: Real, shock: Real) -> Real:
            return start if start is shock else np.where(period.first > 0, start, shock)

        pairs = zip(vars(self.start).values(), vars(self.shock).values(), strict=True)
        boxed = ([np.asarray(form, dtype=object) for form in pair] for pair in pairs)
        return Covariance(*(np.frompyfunc(choose, 2, 1)(*pair) for pair in boxed))

    def _split(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """y, half the width of the interval that each value stands for, and the covariates z."""
        series = self.model.series
        y, rounding, z = np.split(data, [series, series * (1 + self.gaps.rounded)])
        return y, rounding if self.gaps.rounded else np.zeros(series, int), z

    @property
    def _draws_y(self) -> bool:
        """Whether the transition needs a y that may be missing."""
        return self.reads_y and (self.gaps.whole or self.gaps.partial)

    def log_measurement(self, data: np.ndarray, x: np.ndarray) -> Real:
        """log p(y_t | x_t) of whatever was observed.

        A rounded value is taken at its interval's Gauss-Legendre node, which serves a fit.
        """
        y, rounding, z = self._split(data)
        return log_observed(self.model, self.gaps, y + rounding * 3**-0.5, x, z)

    def transition_mean(self, data: np.ndarray, x: np.ndarray) -> np.ndarray:
        """With a typical y for a missing one, which serves a fit."""
        y, _, z = self._split(data)
        return self._transition_mean(y, x, z, Typical())

    def _transition_mean(
        self, y: np.ndarray, x: np.ndarray, z: np.ndarray, random: Random | Typical
    ) -> np.ndarray:
        if self._draws_y:
            drawn = zip(y, method(self.model, "observe")(x, random, z), strict=True)
            y = np.array([np.where(np.isnan(seen), draw, seen) for seen, draw in drawn])
        return np.array(method(self.model, "transition_mean")(y, x, z), dtype=object)

    def linearised_transition(self, data: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """The transition mean at x, and its matrix of derivatives."""
        return linearise(lambda state: self.transition_mean(data, state), x)

    def hides_some(self, data: np.ndarray) -> Real:
        """Whether a pass must integrate something out. It is False itself if no period can."""
        y, rounding, _ = self._split(data)
        signs = [np.isnan(value) for value in y] if self._draws_y else []
        signs += [half > 0 for half in rounding] if self.gaps.rounded else []
        return reduce(or_, signs) if signs else False

    def draw_hidden(
        self, data: np.ndarray, x: np.ndarray, random: Random
    ) -> tuple[Real, np.ndarray]:
        """log p(y_t | x_t) and the transition mean, for one draw of what was not seen.

        A rounded value is drawn evenly from its interval, and a missing one from its own law.
        """
        y, rounding, z = self._split(data)
        if self.gaps.rounded:
            y = y + rounding * [2 * random.random() - 1 for _ in y]
        return log_observed(self.model, self.gaps, y, x, z), self._transition_mean(y, x, z, random)


def _is_missing(y: np.ndarray) -> Real:
    return reduce(and_, map(np.isnan, y))


def log_observed(model: Model, gaps: Gaps, y: np.ndarray, x: np.ndarray, z: np.ndarray) -> Real:
    """The log density of those series that are not missing."""
    marginal = method(model, "log_marginal")
    if gaps.partial and has_independent_series(model):
        return sum(np.where(np.isnan(one), 0.0, marginal(i, one, x, z)) for i, one in enumerate(y))
    value = method(model, "log_measurement")(y, x, z)
    if gaps.partial:
        for seen in (0, 1):
            value = np.where(np.isnan(y[1 - seen]), marginal(seen, y[seen], x, z), value)
    return np.where(_is_missing(y), 0.0, value) if gaps.whole else value
