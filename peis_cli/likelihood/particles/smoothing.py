"""Paths from p(x | y), by backward simulation through a P-EIS pass (the paper's Section 3.5).

The pass's particles with their ordinary weights stand for p(x_t | y_1..t). Given a path's x_{t+1},
its x_t is one of those particles, drawn in proportion to that weight times the transition density
(Godsill, Doucet and West, 2004). So early periods keep their variety, whatever was resampled.
Eight paths go back together, one in each lane.
"""

from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.particles.particle_pass import ParticlePass, Sampling
from peis_cli.likelihood.particles.records import Trace
from peis_cli.likelihood.particles.steps import relative_weight
from peis_cli.seeds import StreamName
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula, lanes
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import invert_lower
from peis_cli.vector.random import Random, Streams, new_streams
from peis_cli.vector.tables import WIDTH, Record, Table

PATHS = WIDTH


class Paths(NamedTuple):
    x: np.ndarray  # (states, n, PATHS)
    next_mean: np.ndarray  # (states, PATHS): of x_{n+1}, from which a forecast goes on
    log_likelihood: float


class _Chance(Record):
    """A particle's chance to be the next of each path."""

    log_weight: Real
    total_before: Real


@formula
def _score(
    dynamics: Dynamics, particle: Trace, later: Trace, last: Real, chance: _Chance, peak: Real
) -> Real:
    shocks = invert_lower(np.tril(dynamics.shock.root)) @ (later.x - particle.transition_mean)
    log_p = np.where(last, 0.0, sum(map(dynamics.shocks.log_density, shocks)))
    score = np.where(particle.log_weight == -np.inf, -np.inf, particle.log_weight + log_p)
    chance.log_weight = score
    return np.where(score > peak, score, peak)


@formula
def _accumulate(chance: _Chance, peak: Real, total: Real) -> Real:
    chance.total_before = total
    return total + relative_weight(chance.log_weight - peak)


@formula
def _point_within(total: Real, streams: Streams) -> Real:
    return total * Random(streams).random()


@formula
def _take_if_reached(particle: Trace, chance: _Chance, point: Real, path: Trace) -> None:
    reached = chance.total_before < point
    path.x = np.where(reached, particle.x, path.x)
    path.transition_mean = np.where(reached, particle.transition_mean, path.transition_mean)


@kernel
def _simulate_backward(
    dynamics: Dynamics,
    history: np.ndarray,
    chances: Table[_Chance],
    paths: Table[Trace],
    streams: Table[Streams],
) -> None:
    n, size = len(history), len(chances)
    for t in range(n - 1, -1, -1):
        peak, total, last = lanes(-np.inf), lanes(0.0), t == n - 1
        for i in range(size):
            peak = _score(dynamics, entry(history[t], i), paths[t + 1], last, chances[i], peak)
        for i in range(size):
            total = _accumulate(chances[i], peak, total)
        point = _point_within(total, streams[0])
        for i in range(size):
            _take_if_reached(entry(history[t], i), chances[i], point, paths[t])


def draw_paths(density: Density, sampling: Sampling, name: StreamName) -> Paths:
    dynamics, n = density.dynamics, density.n
    run = ParticlePass(density, sampling, (*name, "forward"))
    history, chances = run.advance(n, record=True), _Chance.table(sampling.particles * PATHS)
    paths = Trace.table((n + 1) * PATHS, **dynamics.axes)
    _simulate_backward(dynamics, history, chances, paths, new_streams((*name, "backward")))
    x, means = paths["x"][:n].transpose(1, 0, 2), paths["transition_mean"]
    return Paths(x, means[n - 1], run.log_likelihood)
