"""The regression fit: the paper's Algorithm 1, on S antithetic draws from the density.

The draws are whole paths. But each regression sees only its own period's, so where the marginals
are known exactly, as with a linear Gaussian transition, each period draws from its marginal. The
periods' sampling errors are then independent, and cost less variance (the paper's Section 2.2).
"""

from dataclasses import replace
from typing import cast

import numpy as np

from peis_cli.likelihood.densities.base import Densities, Density, Fit, Now
from peis_cli.likelihood.densities.gaussian.density import Gaussian
from peis_cli.likelihood.densities.gaussian.mixing import Mixed
from peis_cli.likelihood.densities.gaussian.paths import extend_paths
from peis_cli.likelihood.densities.gaussian.projection import (
    Work,
    as_terms,
    least_squares,
    regressors,
    take_step,
    targets,
)
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic
from peis_cli.likelihood.densities.gaussian.quadrature import fit_clouds, gaussian_density
from peis_cli.likelihood.densities.gaussian.recursions import backward, forward
from peis_cli.likelihood.densities.refusals import needs_plain_model
from peis_cli.likelihood.dynamics.base import Dynamics, Period, State
from peis_cli.likelihood.particles.draws import draw_shocks
from peis_cli.likelihood.particles.records import Particle, new_particles
from peis_cli.likelihood.particles.steps import data_of
from peis_cli.models.base import Model
from peis_cli.seeds import StreamName
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula, lanes_largest
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, invert_lower
from peis_cli.vector.random import Random, Streams, new_streams
from peis_cli.vector.tables import WIDTH, Record, Table

TOLERANCE = 0.05
"""A fit has converged when a round moves no period's log weight by more, in standard deviation."""

_MAX_ROUNDS = 100
_LONGEST_MOVE = 0.5  # in the same measure


class _Drawn(Record):
    x: State


@formula
def _keep(particle: Particle, sample: _Drawn) -> None:
    sample.x = particle.x


@formula
def _regress(dynamics: Dynamics, block: Work, samples: Table[_Drawn], first: Real) -> Real:
    """Move the terms toward their regressions. Return the size of the full move."""
    data, centre, root = block.data, block.centre, np.tril(block.root)
    whiten, origin = invert_lower(root), block.next_centre

    def row(sample: _Drawn) -> tuple[np.ndarray, np.ndarray]:
        return regressors(whiten @ (sample.x - centre)), targets(dynamics, data, sample.x, origin)

    change = as_terms(least_squares(row, samples), root) - block.terms
    move = Quadratic.of(change[0, 1:]).after(0 * centre, root).coefficients
    size = np.where(np.isfinite(change.sum()), np.sqrt(move @ move), np.inf)
    block.step = np.where(first, 1, block.step)
    block.last_move = np.where(first, 0, block.last_move)
    step = np.minimum(take_step(block, move), _LONGEST_MOVE / size)
    block.terms += np.where(size < np.inf, step * change, 0)
    return np.where(block.live > 0, size, 0)


@kernel
def _regress_on_paths(
    dynamics: Dynamics,
    density: type[Density],
    periods: Table[Period],
    work: Table[Work],
    paths: Table[Particle],
    samples: Table[_Drawn],
    streams: Table[Streams],
    first: bool,
) -> float:
    """Draw the paths eight periods at a time, and regress with those periods in the lanes."""
    size, largest = len(samples), 0.0
    for k in range(len(work)):
        for lane in range(WIDTH):
            t = k * WIDTH + lane
            period = entry(periods, t)
            now = Now(period, data_of(period), work)
            draw_shocks(dynamics, density, period, t, paths, size, True, streams[0])
            extend_paths(dynamics, density, now, entry(work, t), paths, size, streams[0])
            for s in range(size):
                _keep(entry(paths, s), entry(samples, s * WIDTH + lane))
        largest = max(largest, lanes_largest(_regress(dynamics, work[k], samples, first)))
    return largest


@formula
def _draw_pair(block: Work, streams: Streams, first: _Drawn, second: _Drawn) -> None:
    random, mean = Random(streams), block.mean
    deviation = cholesky(block.covariance) @ [random.standard_normal() for _ in mean]
    first.x, second.x = mean + deviation, mean - deviation


@kernel
def _regress_on_marginals(
    dynamics: Dynamics,
    work: Table[Work],
    samples: Table[_Drawn],
    streams: Table[Streams],
    first: bool,
) -> float:
    largest = 0.0
    for k in range(len(work)):
        for s in range(0, len(samples), 2):
            _draw_pair(work[k], streams[0], samples[s], samples[s + 1])
        largest = max(largest, lanes_largest(_regress(dynamics, work[k], samples, first)))
    return largest


def _draw_and_regress(q: Gaussian, size: int, name: StreamName, first: bool) -> float:
    dynamics, samples = q.dynamics, _Drawn.table(size * WIDTH, **q.dynamics.axes)
    streams = new_streams(name)  # common random numbers keep successive rounds comparable
    if dynamics.linear and dynamics.shocks.gaussian:
        forward(dynamics, q.work)
        return _regress_on_marginals(dynamics, q.work, samples, streams, first)
    paths = new_particles(dynamics, size)
    return _regress_on_paths(dynamics, type(q), q.periods, q.work, paths, samples, streams, first)


def _improve(density: Gaussian, size: int, name: StreamName, convex: bool) -> bool:
    """Repeat Algorithm 1's round until it converges. Return whether it did."""
    for round_ in range(_MAX_ROUNDS):
        change = _draw_and_regress(density, size, name, round_ == 0)
        if change == np.inf:
            return False
        sound = backward(density.dynamics, density.work, 1.0, convex)
        density.update()
        if change <= TOLERANCE:
            return sound
    return False


class Regression(Gaussian):
    overhead = 250
    deterministic = False

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        return needs_plain_model(model, "quadrature")

    @classmethod
    def fit(cls, problem: Densities, fit: Fit) -> Density:
        name = (*problem.name, "fit", *fit)
        if fit.full:
            partial = cast(Mixed, problem.get(cls, fit._replace(full=False)))
            return partial.completed(fit.samples, name)
        clouds = fit_clouds(problem)  # Algorithm 1 may start anywhere, and from here it is quick
        density = gaussian_density(problem, clouds)
        if _improve(density, fit.samples, name, clouds.convex):
            return replace(density, converged=True)
        return gaussian_density(problem, fit_clouds(problem)._replace(converged=False))
