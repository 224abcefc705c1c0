"""Systematic resampling (Kitagawa, 1996), of single particles or of antithetic pairs."""

import numpy as np

from peis_cli.likelihood.particles.records import Particle
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import subroutine
from peis_cli.vector.random import Random, Streams
from peis_cli.vector.tables import WIDTH, Table, block_count


@formula
def _uniform(streams: Streams) -> Real:
    return Random(streams).random().lane(0)


@formula
def _weight(particle: Particle) -> Real:
    return particle.forward_weight


@formula
def _copy_forward(ancestor: Particle, heir: Particle) -> None:
    # Into fields whose period is over, as the heir may still be somebody's ancestor.
    heir.x, heir.log_weight = ancestor.transition_mean, ancestor.log_look_ahead
    heir.inherited_root = ancestor.transition_root


@formula
def _start_afresh(block: Particle, room: Real) -> None:
    """Equal forward weights, so ordinary weights of 1 / psi. `room` lanes are in use."""
    block.transition_mean, log_psi = block.x, block.log_weight
    block.transition_root = block.inherited_root
    block.log_weight = np.where(log_psi.lane_numbers() < room, -log_psi, -np.inf)


@subroutine
def choose_ancestors(
    particles: Table[Particle], size: int, mass: float, u: float, ancestors: np.ndarray
) -> None:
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


@subroutine
def resample(
    particles: Table[Particle], size: int, mass: float, ancestors: np.ndarray, streams: Streams
) -> None:
    """With half as many ancestors as particles, each becomes a pair (the paper's Section 3.4)."""
    choose_ancestors(particles, size, mass, _uniform(streams), ancestors)
    paired = int(len(ancestors) < size)
    for i in range(size):
        _copy_forward(entry(particles, ancestors[i >> paired]), entry(particles, i))
    for k in range(block_count(size)):
        _start_afresh(particles[k], size - k * WIDTH)
