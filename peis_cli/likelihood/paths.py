"""Paths drawn from a density, with no weights and no resampling, for a fit to regress on."""

from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.steps import observation, propagate
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import inline
from peis_cli.vector.tables import block_count

_REACH = 6.0  # of a path, in standard deviations of the quadrature fit's marginals


@formula
def _bounds(cloud: Any) -> tuple[np.ndarray, np.ndarray]:
    reach = _REACH * np.sqrt(cloud.covariance.diagonal())
    return cloud.mean - reach, cloud.mean + reach


@formula
def _move_on(dynamics: Dynamics, y: Any, bounds: Any, block: Any) -> None:
    """Hold each path within the bounds, as one that ran away would own the regression."""
    limited = zip(block.x, *bounds, strict=True)
    x = np.array([np.where(v > low, np.where(v < high, v, high), low) for v, low, high in limited])
    block.x, block.mean = x, dynamics.transition_mean(y, x)


@inline
def extend_paths(
    dynamics: Any, proposal: Any, period: Any, cloud: Any, paths: Any, size: int
) -> None:
    propagate(dynamics, proposal, period, paths, size)
    y, bounds = observation(period), _bounds(cloud)
    for k in range(block_count(size)):
        _move_on(dynamics, y, bounds, paths[k])
