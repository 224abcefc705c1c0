"""The predictive probability beyond a value so far out that a filter's particles cannot give it.

The predictive density at any value is a ratio of two likelihoods, which P-EIS estimates well
however surprising the value is. So the last observation is moved outward step by step, and the
likelihoods are integrated.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import exprel, logsumexp

from peis_cli.likelihood.dynamics.gaps import Gaps, log_observed
from peis_cli.prediction.filtering import Filter

_MOST_NODES, _MOST_HALVINGS, _MOST_COUNTS = 30, 40, 100_000
_NEGLIGIBLE = 7.0  # in the log of a step's share of the tail


class Tail(NamedTuple):
    """Which tail of which period and series, and what the predictive law is like there."""

    t: int
    series: int
    sign: int
    scale: float
    """A standard deviation of the predictive law, roughly."""
    floor: float
    """The least possible value."""
    atom: float | None
    """For a count, the share of the observed value's own probability that is in the tail."""


def _outward(
    log_density: Callable[[float], float], possible: Callable[[float], bool], tail: Tail
) -> tuple[np.ndarray, np.ndarray]:
    """Distances from y that double until nothing is left, and the log densities there."""
    whole = tail.atom is not None
    distances, values, peak = [0.0], [log_density(0.0)], -np.inf
    step = max(round(tail.scale / 4), 1.0) if whole else tail.scale / 4
    while len(distances) < _MOST_NODES:
        for _ in range(_MOST_HALVINGS):  # so as to close in on the end of the support
            if possible(distances[-1] + step):
                break
            step = step // 2 if whole else step / 2
        if distances[-1] + step == distances[-1]:
            break
        if not np.isfinite(value := log_density(distances[-1] + step)):
            break
        peak = max(peak, values[-1] + np.log(step))
        distances.append(distances[-1] + step)
        values.append(value)
        if value + np.log(step := 2 * step) < peak - _NEGLIGIBLE:
            break
    return np.array(distances), np.array(values)


def _log_integral(distances: np.ndarray, values: np.ndarray, atom: float | None) -> float:
    own = -np.inf if atom is None else values[0] + np.log(atom)
    if len(distances) == 1:
        return own
    curve = PchipInterpolator(distances, values)
    if atom is not None and distances[-1] <= _MOST_COUNTS:
        return np.logaddexp(own, logsumexp(curve(np.arange(1, distances[-1] + 1))))
    points = np.unique(np.linspace(distances[:-1], distances[1:], 9))
    heights = curve(points)  # between these points the density is taken to be exponential
    widths = np.diff(points) * exprel(-abs(np.diff(heights)))
    return logsumexp(np.maximum(heights[1:], heights[:-1]), b=widths)


@np.errstate(all="ignore")
def log_tail_over_density(source: Filter, tail: Tail, x: np.ndarray) -> float:
    """The log of the tail's probability over the predictive density of all of that period's y.

    `x` is a typical state of the period, at which to look for the end of the support.
    """
    model, t = source.model, tail.t
    data, z = source.data[: t + 1], np.nan_to_num(source.data.z[t])
    alone = np.where(np.arange(model.series) == tail.series, data.y[t], np.nan)

    def log_likelihood(last: np.ndarray) -> float:
        return source.log_likelihood(replace(data, y=np.vstack([data.y[:t], last])))

    def possible(distance: float) -> bool:
        y, gaps = alone + tail.sign * distance, Gaps(False, model.series > 1, False)
        return y[tail.series] >= tail.floor and log_observed(model, gaps, y, x, z) > -np.inf

    distances, values = _outward(lambda d: log_likelihood(alone + tail.sign * d), possible, tail)
    observed = values[0] if model.series == 1 else log_likelihood(data.y[t])
    if not np.isfinite(values[0] - observed):
        return np.nan
    return _log_integral(distances, values - observed, tail.atom)
