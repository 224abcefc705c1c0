"""What a likelihood misses at a gap, where the transition reads the missing y.

The grid knows only the mean and variance of what a hidden y does to the state, and a pass draws it
unguided. So where the data after a gap suggest a crash within it, both can be too low and still
agree. At such a gap the likelihood is integrated over the missing value instead.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import logsumexp

from peis_cli.likelihood.checks.pilot import Pilot
from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.densities.grid.lattice import Lattice
from peis_cli.likelihood.densities.grid.search import FOR_SUMS, solve
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.estimator import UNREPRESENTABLE
from peis_cli.likelihood.methods import Method
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName

LogLikelihood = Callable[[Observations], float]

_SUSPECT, _MOST = 0.4, 3  # the shock or change of scale that earns a gap a look; how many get one
_AFTER = 5  # values after a gap, whose size is set against that of twice as many before it
_OWN = 20  # estimates with the gap as it is, as in a default `loglik`
_REACH = 30  # periods on each side of the gap
_NODES, _STEP = np.linspace(-7.2, 7.2, 73, retstep=True)  # y is its median + spread * sinh(node)
_SLIGHT = 0.03  # a difference that every other node is enough to dismiss


def _smoothed_shocks(lattice: Lattice) -> np.ndarray:
    """The size of the mean shock that follows each period but the last, in its own sds."""
    points, starts = lattice.points, lattice.bounds[1:-1]
    x, mean, sd = (
        np.add.reduceat((points["mass"] * points[name]).sum(axis=1), starts)
        for name in ("x", "mean", "sd")
    )
    return abs(x[1:] - mean[:-1]) / sd[:-1]


def _changes_of_scale(y: np.ndarray) -> np.ndarray:
    """How far the data's size moves across each period, as the size of a log ratio."""
    seen = ~np.isnan(y)
    sums, before = np.append(0, abs(y[seen]).cumsum()), seen.cumsum()
    first, last = np.maximum(before - 2 * _AFTER, 0), np.minimum(before + _AFTER, seen.sum())
    earlier, later = ((sums[b] - sums[a]) / (b - a) for a, b in ((first, before), (before, last)))
    return np.nan_to_num(abs(np.log(later / earlier)), posinf=0)


def _missed_at(log_likelihood: LogLikelihood, data: Observations, gap: int, own: float) -> float:
    """The log-likelihood with the gap's value integrated out, less `own`."""
    centre = np.nanmedian(data.y)
    spread = np.nanmedian(abs(data.y - centre))

    def term(node: float) -> float:
        y = data.y.copy()
        y[gap] = centre + spread * np.sinh(node)
        return float(
            log_likelihood(replace(data, y=y)) - own + np.log(_STEP * spread * np.cosh(node))
        )

    half = logsumexp([term(node) for node in _NODES[::2]])
    if abs(half + np.log(2)) < _SLIGHT:
        return 0.0
    missed = float(logsumexp([half, *map(term, _NODES[1::2])]))
    return missed if np.isfinite(missed) else 0.0


def _may_hide(dynamics: Dynamics, y: np.ndarray) -> bool:
    """Whether a gap moves the state, in one series whose density seems to be on the whole line."""
    if not (dynamics.reads_y and dynamics.gaps.whole and y.shape[1] == 1):
        return False
    return bool((y < 0).any() and (y > 0).any() and (y % 1 > 0).any())


def _suspects(y: np.ndarray, signs: np.ndarray) -> Iterator[tuple[slice, int]]:
    """The periods around each gap with the strongest signs of a crash, and its place among them."""
    signs = np.where(np.isnan(y[:-1, 0]), signs[: len(y) - 1], 0)
    for _ in range(_MOST):
        if (signs > _SUSPECT).any():
            gap = int(np.nanargmax(signs))
            around = slice(max(gap - _REACH, 0), gap + _REACH)
            signs[around] = 0  # its neighbours would explain the same crash again
            yield around, gap - around.start


def _by_grid(dynamics: Dynamics, data: Observations) -> float:
    return solve(dynamics, data, FOR_SUMS).log_likelihood


@np.errstate(all="ignore")
def missed_at_gaps(dynamics: Dynamics, data: Observations, lattice: Lattice) -> float:
    """What to add to the grid's log-likelihood, from its most suspect gaps."""
    if not _may_hide(dynamics, data.y):
        return 0.0
    total = 0.0
    for around, gap in _suspects(data.y, _smoothed_shocks(lattice)):
        start = np.array([lattice.mode(around.start)]) if around.start else dynamics.start_mean
        by_grid = partial(_by_grid, replace(dynamics, start_mean=start))
        total += _missed_at(by_grid, data[around], gap, by_grid(data[around]))
    return total


@np.errstate(all="ignore")
def shortfall_at_gaps(
    dynamics: Dynamics, data: Observations, method: Method, name: StreamName
) -> float:
    """By how much the method is too low at its most suspect gaps, where there is no grid."""
    if not _may_hide(dynamics, data.y):
        return 0.0

    def estimate(part: Observations, count: int = 1) -> float:
        with suppress(*UNREPRESENTABLE):
            density = Densities(dynamics, part, name).get(method.density, method.fit)
            return Pilot(density, (*name, next(streams))).mean(count)[0]
        return -np.inf

    streams = itertools.count()
    return sum(
        max(_missed_at(estimate, data[around], gap, estimate(data[around], _OWN)), 0)
        for around, gap in _suspects(data.y, _changes_of_scale(data.y[:, 0]))
    )
