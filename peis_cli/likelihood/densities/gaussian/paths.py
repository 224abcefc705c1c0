"""Paths drawn from a density, with no weights and no resampling, for a fit to regress on."""

import numpy as np

from peis_cli.likelihood.densities.base import Density, Now
from peis_cli.likelihood.densities.gaussian.projection import Work
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.particles.records import Particle
from peis_cli.likelihood.particles.steps import propagate
from peis_cli.vector.arithmetic import smaller
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import subroutine
from peis_cli.vector.random import Streams
from peis_cli.vector.tables import Table, block_count

_FURTHEST = 6.0  # of a path, in standard deviations of the quadrature fit's marginals


@formula
def _bounds(cloud: Work) -> tuple[np.ndarray, np.ndarray]:
    furthest = _FURTHEST * np.sqrt(cloud.covariance.diagonal())
    return cloud.mean - furthest, cloud.mean + furthest


@formula
def _move_on(
    dynamics: Dynamics, data: np.ndarray, bounds: tuple[np.ndarray, np.ndarray], block: Particle
) -> None:
    """Hold each path within the bounds, as one that ran away would own the regression."""
    limited = zip(block.x, *bounds, strict=True)
    x = np.array([np.where(v > low, smaller(v, high), low) for v, low, high in limited])
    block.x, block.transition_mean = x, dynamics.transition_mean(data, x)


@subroutine
def extend_paths(
    dynamics: Dynamics,
    density: type[Density],
    now: Now,
    cloud: Work,
    paths: Table[Particle],
    size: int,
    streams: Streams,
) -> None:
    propagate(dynamics, density, now, paths, size, streams)
    bounds = _bounds(cloud)
    for k in range(block_count(size)):
        _move_on(dynamics, now.data, bounds, paths[k])
