"""What the grid's sum misses at a gap, where the transition reads the missing y.

The grid knows only the mean and variance of what a hidden y does to the state, and a pass draws it
unguided. So where the data after a gap suggest a crash within it, both can be too low and still
agree. At such a gap the likelihood is integrated over the missing value instead.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from peis_cli.likelihood.densities.grid.lattice import Lattice
from peis_cli.likelihood.densities.grid.search import FOR_SUMS, solve
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.models.observations import Observations

_SUSPECT, _MOST = 0.4, 3  # the smoothed shock that earns a gap a look, in sds, and how many get one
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


def _missed_at(dynamics: Dynamics, data: Observations, gap: int) -> float:
    """The log-likelihood with the gap's value integrated out, less the grid's own."""
    centre, own = np.nanmedian(data.y), solve(dynamics, data, FOR_SUMS).log_likelihood
    spread = np.nanmedian(abs(data.y - centre))

    def term(node: float) -> float:
        y = data.y.copy()
        y[gap] = centre + spread * np.sinh(node)
        value = solve(dynamics, replace(data, y=y), FOR_SUMS).log_likelihood
        return float(value - own + np.log(_STEP * spread * np.cosh(node)))

    half = logsumexp([term(node) for node in _NODES[::2]])
    if abs(half + np.log(2)) < _SLIGHT:
        return 0.0
    return float(logsumexp([half, *map(term, _NODES[1::2])]))


def _is_like_returns(y: np.ndarray) -> bool:
    """Whether there is one series, with a density on the whole line as far as its values show."""
    return bool(y.shape[1] == 1 and (y < 0).any() and (y > 0).any() and (y % 1 > 0).any())


@np.errstate(all="ignore")
def missed_at_gaps(dynamics: Dynamics, data: Observations, lattice: Lattice) -> float:
    """What to add to the grid's log-likelihood, from its most suspect gaps."""
    if not (dynamics.reads_y and dynamics.gaps.whole and _is_like_returns(data.y)):
        return 0.0
    shocks, total = np.where(np.isnan(data.y[:-1, 0]), _smoothed_shocks(lattice), 0), 0.0
    for _ in range(_MOST):
        if not (shocks > _SUSPECT).any():
            break
        gap = int(np.nanargmax(shocks))
        first, stop = max(gap - _REACH, 0), gap + _REACH
        start = np.array([lattice.mode(first)]) if first else dynamics.start_mean
        missed = _missed_at(replace(dynamics, start_mean=start), data[first:stop], gap - first)
        total += missed if np.isfinite(missed) else 0.0
        shocks[first:stop] = 0  # its neighbours would explain the same crash again
    return total
