"""Paths from p(x | y), by backward simulation through a P-EIS pass (the paper's Section 3.5).

The pass's particles with their ordinary weights stand for p(x_t | y_1..t). Given a path's x_{t+1},
its x_t is one of those particles, drawn in proportion to that weight times the transition density
(Godsill, Doucet and West, 2004). So early periods keep their variety, whatever was resampled.
Eight paths go back together, one in each lane.

A covariance that is singular, or that moves and so may become singular, gives no transition
density. Then a path is one of the last period's particles, drawn by its weight, with its ancestors.
"""

from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.particles.particle_pass import ParticlePass, Sampling
from peis_cli.likelihood.particles.records import Trace, law_of, set_law
from peis_cli.seeds import StreamName, generator
from peis_cli.vector.arithmetic import Real, larger
from peis_cli.vector.formula import entry, formula, lanes
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import invert_lower
from peis_cli.vector.logs import relative_weight
from peis_cli.vector.random import Random, Streams, new_streams
from peis_cli.vector.tables import WIDTH, Record, Table, read

PATHS = WIDTH


class Paths(NamedTuple):
    x: np.ndarray  # (states, n, PATHS)
    next_mean: np.ndarray  # a column for each path: x_{n+1}'s law, from which a forecast goes on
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
    return larger(score, peak)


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


@formula
def _take(particle: Trace, path: Trace) -> None:
    path.x = particle.x
    set_law(path, law_of(particle))


@formula
def _parent(particle: Trace) -> Real:
    return particle.parent[0]


@kernel
def _follow_ancestors(history: np.ndarray, ends: np.ndarray, paths: Table[Trace]) -> None:
    for lane in range(PATHS):
        i = ends[lane]
        for t in range(len(history) - 1, -1, -1):
            parent = int(_parent(entry(history[t], i)))
            i = parent - 1 if parent else i
            _take(entry(history[t], i), entry(paths, t * PATHS + lane))


@np.errstate(all="ignore")
def _systematic(log_weight: np.ndarray, name: StreamName) -> np.ndarray:
    totals = np.exp(log_weight - log_weight.max()).cumsum()
    points = (np.arange(PATHS) + generator(name).random()) / PATHS * totals[-1]
    return totals[:-1].searchsorted(points)


def draw_paths(density: Density, sampling: Sampling, name: StreamName) -> Paths:
    dynamics, n = density.dynamics, density.n
    run = ParticlePass(density, sampling, (*name, "forward"))
    history, chances = run.advance(n, record=True), _Chance.table(sampling.particles * PATHS)
    paths = Trace.table((n + 1) * PATHS, **dynamics.axes)
    if dynamics.plain:
        _simulate_backward(dynamics, history, chances, paths, new_streams((*name, "backward")))
    else:
        ends = _systematic(read(history[-1], "log_weight"), (*name, "backward"))
        _follow_ancestors(history, ends, paths)
    law = np.vstack([paths["transition_mean"][n - 1], paths["transition_root"][n - 1]])
    return Paths(paths["x"][:n].transpose(1, 0, 2), law, run.log_likelihood)
