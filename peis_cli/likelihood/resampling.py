"""Systematic resampling (Kitagawa, 1996), of single particles or of antithetic pairs."""

from typing import Any

import numpy as np

from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import inline
from peis_cli.vector.random import Random
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import block_count


@formula
def _uniform(streams: Any) -> Any:
    return Random(streams).random().lane(0)


@formula
def _weight(particle: Any) -> Any:
    return particle.weight


@formula
def _copy_forward(ancestor: Any, heir: Any) -> None:
    # Into fields whose period is over, as the heir may still be somebody's ancestor.
    heir.x, heir.log_weight = ancestor.mean, ancestor.look_ahead


@formula
def _start_afresh(block: Any, looks_ahead: Any, room: Any) -> None:
    """Equal forward weights, so ordinary weights of 1 / psi. `room` lanes are in use."""
    block.mean, block.look_ahead = block.x, block.log_weight
    block.log_weight = np.where(looks_ahead, -block.look_ahead, 0.0)
    block.forward = np.where(block.forward.lane_numbers() < room, 0.0, -np.inf)


@inline
def choose_ancestors(particles: Any, size: int, mass: float, u: float, ancestors: Any) -> None:
    """ancestors[j] is the particle whose weight covers the point (j + 1 - u) / len(ancestors).

    Without a branch on the weights, which a processor would mispredict: each particle writes its
    number at the first point that it could cover, and a running maximum fills in the rest.
    """
    picks, reached = len(ancestors), u
    for j in range(picks):
        ancestors[j] = 0
    for i in range(size):
        if reached < picks:
            ancestors[int(reached)] = i
        reached += _weight(entry(particles, i)) * (picks / mass)
    latest = 0
    for j in range(picks):
        ancestors[j] = latest = max(latest, ancestors[j])


@inline
def resample(
    particles: Any, size: int, mass: float, looks_ahead: bool, ancestors: Any, streams: Any
) -> None:
    """With half as many ancestors as particles, each becomes a pair (the paper's Section 3.4)."""
    choose_ancestors(particles, size, mass, _uniform(streams[0]), ancestors)
    paired = int(len(ancestors) < size)
    for i in range(size):
        _copy_forward(entry(particles, ancestors[i >> paired]), entry(particles, i))
    for k in range(block_count(size)):
        _start_afresh(particles[k], looks_ahead, size - k * WIDTH)
