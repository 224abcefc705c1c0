"""The regression fit: the paper's Algorithm 1, on S antithetic paths drawn from the density."""

from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.particle_pass import observation, propagate
from peis_cli.likelihood.particles import block_count, draw_shocks, new_particles
from peis_cli.likelihood.projection import as_terms, least_squares, regressors, take_step, targets
from peis_cli.likelihood.proposals import Efficient
from peis_cli.likelihood.quadratic import Quadratic
from peis_cli.likelihood.recursions import backward, publish
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import entry, formula, lanes_largest
from peis_cli.vector.kernel import inline, kernel
from peis_cli.vector.linalg import invert_lower
from peis_cli.vector.random import new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table

TOLERANCE = 0.05
"""A fit has converged when a round moves no period's log weight by more, in standard deviation."""

_MAX_ROUNDS = 100
_LONGEST_MOVE = 0.5  # in the same measure
_REACH = 6.0  # of a path, in the standard deviations of the start's marginals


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


@formula
def _keep(particle: Any, sample: Any) -> None:
    sample.x = particle.x


@formula
def _regress(dynamics: Dynamics, block: Any, samples: Any, first: Any) -> Any:
    """Move the terms toward their regressions. Return the size of the full move."""
    y, centre, root = block.y, block.centre, np.tril(block.root)
    whiten = invert_lower(root)

    def row(sample: Any) -> tuple[np.ndarray, np.ndarray]:
        return regressors(whiten @ (sample.x - centre)), targets(dynamics, y, sample.x)

    change = as_terms(least_squares(row, samples), centre, root) - block.terms
    move = Quadratic.of(change[0, 1:]).after(centre, root).coefficients
    size = np.where(np.isfinite(change.sum()), np.sqrt(move @ move), np.inf)
    block.step, block.last_move = (
        np.where(first, 1, block.step),
        np.where(first, 0, block.last_move),
    )
    step = np.minimum(take_step(block, move), _LONGEST_MOVE / size)
    block.terms += np.where(size < np.inf, step * change, 0)
    return np.where(block.live > 0, size, 0)


@kernel
def _draw_and_regress(
    dynamics: Any,
    proposal: Any,
    density: Any,
    work: Any,
    paths: Any,
    samples: Any,
    streams: Any,
    first: bool,
) -> float:
    """Draw the paths eight periods at a time, and regress with those periods in the lanes."""
    size, largest = len(samples), 0.0
    for k in range(len(work)):
        for lane in range(WIDTH):
            t = k * WIDTH + lane
            draw_shocks(dynamics, entry(density, t), t, paths, size, True, streams)
            extend_paths(dynamics, proposal, entry(density, t), entry(work, t), paths, size)
            for s in range(size):
                _keep(entry(paths, s), entry(samples, s * WIDTH + lane))
        largest = max(largest, lanes_largest(_regress(dynamics, work[k], samples, first)))
    return largest


def fit_regression(
    dynamics: Bundle, work: np.ndarray, density: np.ndarray, size: int, name: StreamName
) -> bool:
    """Improve a density, whose fit is in the workspace, until it converges. Return if it did."""
    samples = new_table(size * WIDTH, x=(dynamics.contents.states,))
    for round_ in range(_MAX_ROUNDS):
        # Common random numbers keep successive rounds comparable.
        paths, streams = new_particles(dynamics.contents, size), new_streams(name)
        change = _draw_and_regress(
            dynamics, Bundle(Efficient), density, work, paths, samples, streams, round_ == 0
        )
        sound = backward(dynamics, work, 1.0)
        publish(dynamics, work, density)
        if change <= TOLERANCE or change == np.inf:
            return sound and change <= TOLERANCE
    return False
