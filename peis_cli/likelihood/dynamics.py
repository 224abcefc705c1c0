"""A model as the kernels see it: with its matrices factored and its gaps accounted for."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any, NamedTuple, Self

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model, Real, Vector
from peis_cli.models.checks import check_model
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.dual import linearise
from peis_cli.vector.formula import Rehearsal
from peis_cli.vector.random import Random
from peis_cli.vector.symbols import is_lanes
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


class _Typical:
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
        return _log_measurement(self.model, self.gaps, y, x)

    def transition_mean(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """With a typical y for a missing one, which serves a fit. A pass draws that y."""
        if self.gaps.whole and self.reads_y:
            y = np.where(is_missing(y), self.model.observe(x, _Typical()), y)  # type: ignore[arg-type]
        return np.array(self.model.transition_mean(y, x), dtype=object)

    def affine_transition(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and the matrix of a linear transition."""
        return linearise(lambda x: self.transition_mean(y, x), [0] * self.states)


def is_missing(y: np.ndarray) -> Real:
    return reduce(and_, map(np.isnan, y))


def _log_measurement(model: Model, gaps: Gaps, y: np.ndarray, x: np.ndarray) -> Real:
    value = model.log_measurement(y, x)
    if gaps.partial:
        for seen in (0, 1):
            value = np.where(np.isnan(y[1 - seen]), model.log_marginal(seen, y[seen], x), value)
    return np.where(is_missing(y), 0.0, value) if gaps.whole else value


class _Structure(NamedTuple):
    reads_y: bool
    linear: bool
    fingerprint: str


def _rehearse(given: Model, gaps: Gaps) -> _Structure:
    """Run the model on symbols, to learn what depends on what."""
    stage = Rehearsal()
    model, states = stage.traced(given), len(given.initial_covariance())
    y, x = stage.symbols(model.series, lanes=True), stage.symbols(states, lanes=True)
    one_y, one_x = stage.symbols(model.series, lanes=False), stage.symbols(states, lanes=False)
    reads_y = any(map(is_lanes, model.transition_mean(y, one_x)))
    jacobian = linearise(lambda z: model.transition_mean(one_y, z), x)[1]
    if gaps.partial and (reads_y or model.series > 2 or not model.defines("log_marginal")):
        raise InputError(
            f"some periods lack only some of the series, and {model.name} cannot take that: it "
            "needs two series, a log_marginal method and a transition that does not read y. "
            "Mark all of such a period as missing."
        )
    stage.keep([_log_measurement(model, gaps, y, x), *model.transition_mean(y, x)])
    if gaps.whole and reads_y:
        stage.keep(_rehearse_draw(stage, model, x))
    fingerprint = hashlib.sha256(stage.listing().encode()).hexdigest()
    return _Structure(reads_y, not reads_y and not any(map(is_lanes, jacobian.flat)), fingerprint)


def _rehearse_draw(stage: Rehearsal, model: Model, x: np.ndarray) -> Vector:
    try:
        return model.observe(x, Random.on(stage.symbols(4, lanes=True)))  # type: ignore[arg-type]
    except (AttributeError, TypeError) as error:
        draws = ", ".join(name for name in vars(_Typical) if not name.startswith("_"))
        raise InputError(
            f"{model.name}'s transition reads y, so a missing y has to be drawn, and for that "
            f"its observe method may use only these draws: {draws} ({error})."
        ) from error


_rehearsed: dict[Hashable, _Structure] = {}


def _key(model: Model, gaps: Gaps) -> Hashable:
    try:
        return type(model), model._revision, Bundle(model).kind, gaps
    except (TypeError, RecursionError):
        raise InputError(
            f"{model.name} stores something on self that cannot be compiled. Keep only numbers, "
            "arrays, lists, dictionaries and dataclasses there, and the rest in the class or file."
        ) from None


def bind(model: Model, y: np.ndarray) -> Bundle:
    """The Dynamics of a model for data like y, ready for a kernel."""
    gaps = Gaps.of(y)
    key = _key(model, gaps)
    if key not in _rehearsed:
        check_model(model, y)
        _rehearsed[key] = _rehearse(model, gaps)
    start, shock = Spread.of(model.initial_covariance()), Spread.of(model.transition_covariance())
    reach = Spread.of((start.covariance + shock.covariance).astype(float))
    mean = np.asarray(model.initial_mean(), dtype=float)
    nu_state = model.values.get("nu_state")
    return Bundle(Dynamics(model, gaps, *_rehearsed[key], nu_state, mean, start, shock, reach))


def like(y: np.ndarray) -> np.ndarray:
    """A few rows that need the same kernels as y: one for each of its patterns of gaps."""
    return y[np.unique(np.isnan(y) @ 2.0 ** np.arange(y.shape[1]), return_index=True)[1]]


def new_periods(y: np.ndarray, **fields: Shape) -> np.ndarray:
    """A table with an entry for each period, and at least one more to look ahead to."""
    periods = new_table(len(y) + 1, y=y.shape[1:], first=(), **fields)
    write(periods, "y", y)
    periods["first"][0, 0] = 1
    return periods
