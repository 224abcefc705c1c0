"""The regression fit: the paper's Algorithm 1, on S antithetic draws from the density.

The draws are whole paths. But each regression sees only its own period's, so where the marginals
are known exactly, as with a linear Gaussian transition, each period draws from its marginal. The
periods' sampling errors are then independent, and cost less variance (the paper's Section 2.2).
"""

from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.particles import draw_shocks, new_particles
from peis_cli.likelihood.paths import extend_paths
from peis_cli.likelihood.projection import as_terms, least_squares, regressors, take_step, targets
from peis_cli.likelihood.proposals import Efficient
from peis_cli.likelihood.quadratic import Quadratic
from peis_cli.likelihood.recursions import backward, forward, publish
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import entry, formula, lanes_largest
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, invert_lower
from peis_cli.vector.random import Random, new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table

TOLERANCE = 0.05
"""A fit has converged when a round moves no period's log weight by more, in standard deviation."""

_MAX_ROUNDS = 100
_LONGEST_MOVE = 0.5  # in the same measure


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
def _regress_on_paths(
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


@formula
def _draw_pair(block: Any, streams: Any, first: Any, second: Any) -> None:
    random, mean = Random(streams), block.mean
    deviation = cholesky(block.covariance) @ [random.standard_normal() for _ in mean]
    first.x, second.x = mean + deviation, mean - deviation


@kernel
def _regress_on_marginals(
    dynamics: Any, work: Any, samples: Any, streams: Any, first: bool
) -> float:
    largest = 0.0
    for k in range(len(work)):
        for s in range(0, len(samples), 2):
            _draw_pair(work[k], streams[0], samples[s], samples[s + 1])
        largest = max(largest, lanes_largest(_regress(dynamics, work[k], samples, first)))
    return largest


def _draw_and_regress(
    dynamics: Bundle,
    work: np.ndarray,
    density: np.ndarray,
    size: int,
    name: StreamName,
    first: bool,
) -> float:
    samples = new_table(size * WIDTH, x=(dynamics.contents.states,))
    streams = new_streams(name)  # common random numbers keep successive rounds comparable
    if dynamics.contents.linear and dynamics.contents.nu_state is None:
        forward(dynamics, work)
        return _regress_on_marginals(dynamics, work, samples, streams, first)
    paths, proposal = new_particles(dynamics.contents, size), Bundle(Efficient)
    return _regress_on_paths(dynamics, proposal, density, work, paths, samples, streams, first)


def fit_regression(
    dynamics: Bundle,
    work: np.ndarray,
    density: np.ndarray,
    size: int,
    name: StreamName,
    convex: bool,
) -> bool:
    """Improve a density, whose fit is in the workspace, until it converges. Return if it did."""
    for round_ in range(_MAX_ROUNDS):
        change = _draw_and_regress(dynamics, work, density, size, name, round_ == 0)
        if change == np.inf:
            return False
        sound = backward(dynamics, work, 1.0, convex)
        publish(dynamics, work, density)
        if change <= TOLERANCE:
            return sound
    return False
