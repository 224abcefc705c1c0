"""Know a model by what it computes, wherever its code and its constants are written.

Each method is called at a few thousand fixed probes: parameters across their ranges, states near
and far, and observations from 1e-4 to 1e6, whole and not, with the run's own data among them. The
answers are folded into a few sums, which are compared with a tolerance. So a comment, another
machine or another version of a library changes nothing, while an edit that moves one answer does.

Stored runs hold these sums. Never change a probe: give a new one a name of its own.
"""

import math
import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.random import RandomState  # unlike a Generator's, its streams never change

from peis_cli.models.base import Model
from peis_cli.models.calls import method
from peis_cli.models.covariances import as_matrix, moves
from peis_cli.models.declarations import Parameter

Behaviour = dict[str, list[float]]
"""For each part of a model, the sum of its answers at the near probes and at the far ones."""

ON_DATA = "log_measurement or transition_mean on the data"
_TOLERANCES = (1e-7, 1e-3)  # far out, a formula may lose most of its digits to rounding
_MODELS, _PROBES = 16, 64  # parameter values, and pairs of y and x for each
_TAIL = 1024  # of long data, so many are probed at each end, and twice as many between

Probe = tuple[str, Callable[[], object]]


class _LastingGenerator(RandomState):
    integers = RandomState.randint


def _inside(declared: Parameter, u: float) -> float:
    low, high = declared.low, declared.high
    if np.isinf(low):
        return np.sinh(u) if np.isinf(high) else high - np.exp(u)
    return low + (np.exp(u) if np.isinf(high) else (high - low) / (1 + np.exp(-u)))


def _observations(rng: RandomState, series: int) -> np.ndarray:
    size, wide, whole, negative = rng.random_sample((4, _PROBES, series))
    y = np.where(wide < 0.5, 10 ** (10 * size - 4), 12 * size**2)
    return np.where(whole < 0.4, y.round(), y) * np.where(negative < 0.4, -1, 1) + 0.0


def _distinct_rows(y: np.ndarray, z: np.ndarray | None) -> np.ndarray:
    """Those of y, with the covariates after it."""
    both = y if z is None else np.hstack([y, z])
    rows = np.unique(both[~np.isnan(both).any(axis=1)], axis=0)
    if len(rows) <= 4 * _TAIL:
        return rows
    return rows[np.r_[:_TAIL, np.arange(2 * _TAIL) * len(rows) // (2 * _TAIL), -_TAIL:0]]


def _unitless(covariance: np.ndarray) -> np.ndarray:
    sd = np.sqrt(abs(covariance.diagonal()))
    return np.append(np.log(sd), covariance / np.outer(sd, sd))


def _probes(model: Model, far: bool, rng: RandomState, data: np.ndarray) -> Iterator[Probe]:
    """The questions for one model. Their answers have no units, so no scale hides an edit."""
    sds, constant = [], ("initial_covariance", "transition_covariance")[: 2 - moves(model)]
    for name in constant:
        covariance = as_matrix(getattr(model, name)())
        sd = np.sqrt(abs(covariance.diagonal()))  # a probe may be invalid
        sds.append(sd if far else np.where(sd == 0, 1, sd))  # a unit of zero would hide edits
        yield name, partial(_unitless, covariance)
    start, shock, mean = sds[0], sds[-1], np.asarray(model.initial_mean(), dtype=float)
    yield "initial_mean", lambda: mean / start
    span, draws = 8 * start if far else 3 * np.minimum(start, 1), _LastingGenerator(0)

    density, marginal = method(model, "log_measurement"), method(model, "log_marginal")

    def signals(x: np.ndarray, z: np.ndarray) -> list[float]:
        named = method(model, "signals")(x, z)
        return [v for k, s in named.items() for v in (zlib.crc32(k.encode()), s)]

    def observe(x: np.ndarray, seed: int, z: np.ndarray) -> object:
        draws.seed(seed)
        return method(model, "observe")(x, draws, z)

    def step(y: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.divide(method(model, "transition_mean")(y, x, z), shock)

    def spread(y: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return _unitless(as_matrix(method(model, "transition_covariance")(y, x, z)))

    # The covariates have a stream of their own, so that they move no other probe.
    made_up = _observations(rng, model.series), _observations(RandomState(0), len(model._design))
    for i, row in enumerate([*np.hstack(made_up), *data]):
        y, z = row[: model.series], row[model.series :]
        x, own = mean + span * rng.uniform(-1, 1, len(mean)), i >= _PROBES
        y.flags.writeable = z.flags.writeable = False
        yield ON_DATA if own else "log_measurement", partial(density, y, x.copy(), z)
        yield ON_DATA if own else "transition_mean", partial(step, y, x.copy(), z)
        if moves(model):
            yield "transition_covariance" + " on the data" * own, partial(spread, y, x.copy(), z)
        if not own:
            series = i % model.series
            yield "log_marginal", partial(marginal, series, y[series], x.copy(), z)
            yield "observe", partial(observe, x.copy(), rng.randint(2**31 - 1), z)
            yield "signals", partial(signals, x.copy(), z)


def _answer(question: Callable[[], object]) -> np.ndarray:
    try:
        return np.asarray(question(), dtype=float).ravel()
    except Exception:  # a probe may be outside the model's domain, and that is an answer too
        return np.array([np.nan])


def _folded(answers: list[np.ndarray]) -> float:
    """A weighted sum in which large answers count by their relative size."""
    values = np.arcsinh(np.concatenate([[], *answers]))
    values = np.nan_to_num(values, nan=900, posinf=800, neginf=-800)
    return math.fsum(values * RandomState(0).uniform(1, 2, len(values)))


def behaviour(
    model: type[Model],
    fixed: Mapping[str, float],
    free: Collection[str] = (),
    y: np.ndarray | None = None,
    unused: Collection[str] = (),
    z: np.ndarray | None = None,
) -> Behaviour:
    """What the model computes with these parameters, leaving out the methods that are `unused`.

    A built-in model is known by its name alone, and has an empty behaviour.
    """
    if model.__module__.startswith("peis_cli."):
        return {}
    declared = {name: model.parameters[name] for name in sorted(free)}
    order = [list(declared).index(name) for name in model.descending if name in declared]
    ranges = np.array([*(end for p in declared.values() for end in (p.low, p.high)), *order])
    answers: dict[str, tuple[list, list]] = defaultdict(lambda: ([], []))
    answers["range of a parameter"][0].append(ranges)
    data = np.empty((0, model.series)) if y is None else _distinct_rows(y, z)
    for index in range(2 * _MODELS):
        far, rng = index >= _MODELS, RandomState(index)
        with suppress(Exception), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            places = rng.uniform(-1, 1, len(declared)) * (7 if far else 0.15 * (index + 1))
            values = dict(zip(declared, map(_inside, declared.values(), places), strict=True))
            rows = data[:0] if far else data[index::_MODELS]
            for name, question in _probes(model(**fixed, **values), far, rng, rows):
                if name not in unused:
                    answers[name][far].append(_answer(question))
    return {name: [_folded(each) for each in both] for name, both in answers.items()}


def first_difference(was: Behaviour, now: Behaviour) -> str | None:
    """The first part, among those that both have, that computes something else."""
    if bool(was) != bool(now):
        return "class"
    changed = (k for k in was if k in now and any(abs(np.subtract(was[k], now[k])) > _TOLERANCES))
    return next(changed, None)
