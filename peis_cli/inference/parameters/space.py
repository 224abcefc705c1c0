"""The free parameters as a point of R^d, and their normalised prior there.

A parameter with one bound is mapped by a log, and one with two by a logit. Where the model orders
its parameters, as in phi_1 > phi_2, each is the upper bound of the next. Coefficients
without bounds are measured against standardised covariates.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit

from peis_cli.inference.parameters.priors import Prior
from peis_cli.models.base import Model


@dataclass(frozen=True)
class Axis:
    """A free parameter, with the open range that the model, the order and the prior leave it."""

    name: str
    low: float
    high: float
    prior: Prior | None
    below: str | None = None  # the free parameter that it must stay under

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high) or self.below is not None

    def constrain(self, u: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at `u` under the upper bounds `high`, and the log Jacobian."""
        if not self.bounded:
            return u, np.zeros_like(u)
        if math.isinf(self.high) and not self.below:
            return self.low + np.exp(u), u
        if math.isinf(self.low):
            return high - np.exp(-u), -u
        width = high - self.low
        return self.low + width * expit(u), np.log(width) + log_expit(u) + log_expit(-u)

    def unconstrain(self, value: float, high: float) -> float:
        gaps = [gap if math.isfinite(gap) else 1.0 for gap in (value - self.low, high - value)]
        return math.log(gaps[0] / gaps[1]) if self.bounded else value


@dataclass(frozen=True)
class Space:
    model: type[Model]
    fixed: dict[str, float]
    axes: tuple[Axis, ...]
    log_mass: float
    """The log of the priors' mass within the ranges and the order, which renormalises them."""
    basis: np.ndarray | None = field(default=None, compare=False)
    """The matrix by which a point is first multiplied. It mixes only axes that have no bounds."""

    @cached_property
    def names(self) -> list[str]:
        return [axis.name for axis in self.axes]

    @property
    def priors(self) -> dict[str, Prior]:
        return {axis.name: axis.prior for axis in self.axes if axis.prior}

    @property
    def bounded(self) -> np.ndarray:
        """Which coordinates are logs or logits, and so have a natural scale."""
        return np.array([axis.bounded for axis in self.axes])

    @cached_property
    def _in_order(self) -> list[tuple[int, Axis]]:
        """The axes with their columns, each after the one that bounds it."""
        rank = {name: i for i, name in enumerate(self.model.descending)}
        return sorted(enumerate(self.axes), key=lambda pair: rank.get(pair[1].name, -1))

    def _map(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, log_jacobian = np.empty_like(points), np.zeros(len(points))
        if self.basis is not None:  # a matrix product's last digits would vary with the batch
            points = np.asarray(sum(points[:, [j]] * to for j, to in enumerate(self.basis.T)))
            log_jacobian += np.linalg.slogdet(self.basis)[1]
        for i, axis in self._in_order:
            high = np.full(len(points), axis.high)
            if axis.below:
                high = np.minimum(high, values[:, self.names.index(axis.below)])
            with np.errstate(all="ignore"):
                values[:, i], term = axis.constrain(np.ascontiguousarray(points[:, i]), high)
            inside = (axis.low < values[:, i]) & (values[:, i] < high)  # rounding can hit a bound
            log_jacobian += np.where(inside, term, -np.inf)
        return values, log_jacobian

    def values(self, points: np.ndarray) -> np.ndarray:
        """The parameters at each row of `points`."""
        return self._map(points)[0]

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """The log density of each row, Jacobian included. Without priors it is 0 in range."""
        return self.values_and_log_prior(points)[1]

    def values_and_log_prior(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, log_jacobian = self._map(points)
        terms = [a.prior.log_density(values[:, i]) for i, a in enumerate(self.axes) if a.prior]
        with np.errstate(invalid="ignore"):
            total = sum(terms, log_jacobian - self.log_mass)
        return values, np.where(np.isfinite(total), total if terms else 0.0, -np.inf)

    def model_at(self, values: Sequence[float] | np.ndarray) -> Model:
        return self.model(**self.fixed, **dict(zip(self.names, values, strict=True)))

    def any_model(self) -> Model:
        """A model of this space, for what depends on its structure alone."""
        return self.model_at(self.values(self.point({})[None])[0])

    def point(self, wanted: Mapping[str, float]) -> np.ndarray:
        """The point of those values. One that is absent or out of range is the prior's median."""
        point = np.zeros(len(self.axes))
        for i, axis in self._in_order:
            so_far = dict(zip(self.names, self.values(point[None])[0], strict=True))
            high = min(axis.high, so_far[axis.below]) if axis.below else axis.high
            median = axis.prior.quantile(0.5, axis.low, high) if axis.prior else math.nan
            usable = (x for x in (wanted.get(axis.name, math.nan), median) if axis.low < x < high)
            point[i] = next((axis.unconstrain(x, high) for x in usable), 0.0)
        return point if self.basis is None else np.linalg.solve(self.basis, point)
