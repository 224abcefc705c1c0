"""A model as the kernels see it: with its matrices factored and its gaps accounted for."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Annotated, Self

import numpy as np

from peis_cli.likelihood.dynamics.covariance import NO_COVARIANCE, Covariance
from peis_cli.likelihood.dynamics.gaps import Gaps, Typical, log_observed
from peis_cli.models.base import Model
from peis_cli.models.calls import method
from peis_cli.models.covariances import constant_root, moving_root
from peis_cli.models.form import Form
from peis_cli.models.observations import Observations
from peis_cli.models.shocks import Shocks
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.bundles import Aside, Bundled
from peis_cli.vector.dual import linearise
from peis_cli.vector.random import Random
from peis_cli.vector.tables import Record, Table

State = Annotated[np.ndarray, "states"]
Matrix = Annotated[np.ndarray, "states", "states"]
Coefficients = Annotated[np.ndarray, "coefficients"]
"""A quadratic function of the state, less its constant, as a record's field."""


def coefficient_count(states: int) -> int:
    return states + states * (states + 1) // 2


class Period(Record):
    """What every table of periods holds. A density adds its own fields."""

    data: Annotated[np.ndarray, "data"]
    """The period's row of `Observations.rows`, which only `Dynamics` takes apart."""
    first: Real

    @classmethod
    def of(cls, dynamics: "Dynamics", data: Observations, **axes: int) -> Table[Self]:
        """A table with an entry for each period, and at least one more to look ahead to."""
        periods = cls.table(len(data) + 1, data=data.blocks.shape[1], **dynamics.axes | axes)
        periods["data"] = data.blocks
        periods["first"][0, 0] = 1
        return periods


@dataclass(frozen=True)
class Dynamics(Bundled):
    """Its methods take `data`, one period's row of the observations.

    A *law* is all that the next state depends on: the transition mean, followed by the entries of
    the covariance's root if that moves. A state is its mean plus the root times `rank` shocks.
    """

    model: Model
    gaps: Gaps
    reads_y: bool  # the transition depends on the observation, as under leverage
    linear: bool  # it does not, and it is affine in the state
    fingerprint: str  # of the model's compiled arithmetic: any edit that matters changes it
    shocks: Shocks
    start_mean: np.ndarray
    start: Covariance = NO_COVARIANCE  # unless the model is reduced
    shock: Covariance = NO_COVARIANCE  # if it is plain
    wide: Covariance = NO_COVARIANCE  # then that of start + shock, a scale wider than either
    form: Form | None = None  # unless it is plain
    fixed_root: np.ndarray | None = None  # of a constant covariance, if the model is reduced
    start_root: Aside[np.ndarray] | None = None  # unless it is plain; too large for a kernel

    @property
    def plain(self) -> bool:
        """Whether the state is small and its covariances constant and regular, as in the paper."""
        return self.form is None

    @property
    def moving(self) -> bool:
        """Whether the transition's covariance depends on the state, the data or covariates."""
        return self.form is not None and self.fixed_root is None

    @property
    def reduced(self) -> bool:
        """Whether the state is large or a covariance singular, so that only roots can be used.

        Then x_1 is drawn before the pass, and the first period has no shock.
        """
        return not self.start.matrix.size

    @property
    def rank(self) -> int:
        if self.fixed_root is not None:
            return self.fixed_root.shape[1]
        return self.states if self.form is None else len(self.form.columns)

    def restarted(self, mean: np.ndarray, covariance: np.ndarray) -> Self:
        """From another start. It takes the model's own form, so it needs no new kernels."""
        if not self.reduced and np.ndim(self.model.initial_covariance()) == 1:
            covariance = covariance.diagonal()
        start = NO_COVARIANCE if self.reduced else Covariance.of(covariance)
        if self.plain:
            wide = Covariance.of((start.matrix + self.shock.matrix).astype(float))
            return replace(self, start_mean=mean, start=start, wide=wide)
        root = Aside(constant_root(covariance))
        return replace(self, start_mean=mean, start=start, start_root=root)

    @property
    def states(self) -> int:
        return len(self.start_mean)

    @property
    def axes(self) -> dict[str, int]:
        """The lengths of the axes that records name."""
        return {
            "states": self.states,
            "coefficients": coefficient_count(self.states),
            "shocks": self.rank,
            "lambdas": 0 if self.shocks.gaussian else self.rank,
            "moving": len(self.form.entries) if self.form else 0,
            "lineage": int(not self.plain),
        }

    def shock_root(self, law: np.ndarray) -> np.ndarray:
        """The root of the transition's covariance, with a column for each shock."""
        if self.form is None:
            return self.shock.root
        if self.fixed_root is not None:
            return self.fixed_root
        return self.form.unpack(law[self.states :], self.states)

    def mean_covariance(self, laws: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """In Python, the weighted mean of the transition's covariance over columns of laws."""
        if self.form is None or not self.moving:
            root = self.shock_root(laws).astype(float)
            return root @ root.T
        (rows, columns), entries = np.transpose(self.form.entries), laws[self.states :]
        products = (entries * weight) @ entries.T * np.equal.outer(columns, columns)
        place = np.equal.outer(range(self.states), rows)
        return place @ products @ place.T

    def covariance(self, period: Period, law: np.ndarray | None = None) -> Covariance:
        """That of x_t given the past: the start's in the first period, and then the shock's.

        The model must not be reduced. If its covariance moves, this needs the particle's law.
        """
        own = self.shock if law is None or self.plain else Covariance.of_root(self.shock_root(law))

        def choose(start: Real, shock: Real) -> Real:
            return start if start is shock else np.where(period.first > 0, start, shock)

        pairs = zip(vars(self.start).values(), vars(own).values(), strict=True)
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
        return self.log_measurement_at(data, x, 3**-0.5)

    def log_measurement_at(self, data: np.ndarray, x: np.ndarray, place: Real) -> Real:
        """The same, with a rounded value at that place in its interval, from -1 to 1."""
        y, rounding, z = self._split(data)
        return log_observed(self.model, self.gaps, y + rounding * place, x, z)

    def transition_mean(self, data: np.ndarray, x: np.ndarray) -> np.ndarray:
        """With a typical y for a missing one, which serves a fit."""
        y, _, z = self._split(data)
        y = self._filled(y, x, z, Typical())
        return np.array(method(self.model, "transition_mean")(y, x, z), dtype=object)

    def law(self, data: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The next state's law, with a typical y for a missing one."""
        y, _, z = self._split(data)
        return next_law(self.model, self.form, self._filled(y, x, z, Typical()), x, z)

    def _filled(
        self, y: np.ndarray, x: np.ndarray, z: np.ndarray, random: Random | Typical
    ) -> np.ndarray:
        if not self._draws_y:
            return y
        drawn = zip(y, method(self.model, "observe")(x, random, z), strict=True)
        return np.array([np.where(np.isnan(seen), draw, seen) for seen, draw in drawn])

    def linearised_transition(self, data: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """The transition mean at x, and its matrix of derivatives."""
        return linearise(lambda state: self.transition_mean(data, state), x)

    def hides_some(self, data: np.ndarray) -> Real:
        """Whether a pass must integrate something out. It is False itself if no period can."""
        y, rounding, _ = self._split(data)
        signs = [np.isnan(value) for value in y] if self._draws_y else []
        signs += [half > 0 for half in rounding] if self.gaps.rounded else []
        return reduce(or_, signs) if signs else False

    def spike(self, data: np.ndarray, x: np.ndarray) -> Real:
        """The log of how many times narrower than its interval a rounded value's density is."""
        if not self.gaps.rounded or self.model.series > 1:
            return 0
        height = np.log(2 * self._split(data)[1][0]) + self.log_measurement_at(data, x, 0)
        return np.where(height > 0, height, 0.0)

    def draw_hidden(
        self, data: np.ndarray, x: np.ndarray, random: Random, place: Real = None
    ) -> tuple[Real, np.ndarray]:
        """log p(y_t | x_t) and the next state's law, for one draw of what was not seen.

        A rounded value is drawn evenly from its interval, unless its `place` there is given, and a
        missing one from its own law.
        """
        y, rounding, z = self._split(data)
        if self.gaps.rounded:
            y = y + rounding * [2 * random.random() - 1 if place is None else place for _ in y]
        log_p = log_observed(self.model, self.gaps, y, x, z)
        return log_p, next_law(self.model, self.form, self._filled(y, x, z, random), x, z)


def next_law(
    model: Model, form: Form | None, y: np.ndarray, x: np.ndarray, z: np.ndarray
) -> np.ndarray:
    entries = form.pack(moving_root(model, y, x, z)) if form and form.entries else []
    return np.array([*method(model, "transition_mean")(y, x, z), *entries], dtype=object)
