"""Paths from p(x | y), by backward simulation through a P-EIS pass (the paper's Section 3.5).

The pass's particles with their ordinary weights stand for p(x_t | y_1..t). Given a path's x_{t+1},
its x_t is one of those particles, drawn in proportion to that weight times the transition density
(Godsill, Doucet and West, 2004). So early periods keep their variety, whatever was resampled.
Eight paths go back together, one in each lane.
"""

from typing import Any, NamedTuple

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.methods import Method
from peis_cli.likelihood.particle_pass import ParticlePass
from peis_cli.likelihood.steps import relative_weight
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import entry, formula, lanes
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import Random, new_streams
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table

PATHS = WIDTH


class Paths(NamedTuple):
    x: np.ndarray  # (states, n, PATHS)
    next_mean: np.ndarray  # (states, PATHS): of x_{n+1}, from which a forecast goes on
    log_likelihood: float


def _log_transition(dynamics: Dynamics, shock: np.ndarray) -> Any:
    """Up to a constant."""
    precision, nu = dynamics.shock.precision, dynamics.nu_state
    if nu is None:
        return -0.5 * (shock @ precision @ shock)
    return -(nu + 1) / 2 * np.log1p(precision.diagonal() * shock * shock / (nu - 2)).sum()


@formula
def _score(dynamics: Dynamics, particle: Any, later: Any, last: Any, slot: Any, peak: Any) -> Any:
    log_p = np.where(last, 0.0, _log_transition(dynamics, later.x - particle.mean))
    score = np.where(particle.log_weight == -np.inf, -np.inf, particle.log_weight + log_p)
    slot.score = score
    return np.where(score > peak, score, peak)


@formula
def _accumulate(slot: Any, peak: Any, total: Any) -> Any:
    slot.before = total
    return total + relative_weight(slot.score - peak)


@formula
def _point_within(total: Any, streams: Any) -> Any:
    return total * Random(streams).random()


@formula
def _take_if_reached(particle: Any, slot: Any, point: Any, path: Any) -> None:
    path.x = np.where(slot.before < point, particle.x, path.x)
    path.mean = np.where(slot.before < point, particle.mean, path.mean)


@kernel
def _simulate_backward(dynamics: Any, history: Any, slots: Any, paths: Any, streams: Any) -> None:
    n, size = len(history), len(slots)
    for t in range(n - 1, -1, -1):
        peak, total = lanes(-np.inf), lanes(0.0)
        for i in range(size):
            peak = _score(dynamics, entry(history[t], i), paths[t + 1], t == n - 1, slots[i], peak)
        for i in range(size):
            total = _accumulate(slots[i], peak, total)
        point = _point_within(total, streams[0])
        for i in range(size):
            _take_if_reached(entry(history[t], i), slots[i], point, paths[t])


def draw_paths(
    dynamics: Bundle, method: Method, periods: np.ndarray, n: int, name: StreamName
) -> Paths:
    run = ParticlePass(dynamics, method, periods, n, (*name, "forward"))
    history, state = run.advance(n, record=True), (dynamics.contents.states,)
    slots = new_table(method.particles * PATHS, score=(), before=())
    paths = new_table((n + 1) * PATHS, x=state, mean=state)
    _simulate_backward(dynamics, history, slots, paths, new_streams((*name, "backward")))
    return Paths(paths["x"][:n].transpose(1, 0, 2), paths["mean"][n - 1], run.log_likelihood)
