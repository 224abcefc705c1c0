"""Each period's random numbers for the particles, alone or in antithetic pairs."""

import numpy as np

from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.likelihood.particles.records import Particle
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import subroutine
from peis_cli.vector.random import Random, Streams
from peis_cli.vector.tables import WIDTH, Table, block_count


@formula
def _draw_normals(streams: Streams, blocks: tuple[Particle, ...]) -> None:
    random = Random(streams)
    for block in blocks:
        block.normal = np.array([random.standard_normal() for _ in block.normal])


@formula
def _draw_lambda(
    dynamics: Dynamics, density: type[Density], period: Period, streams: Streams, block: Particle
) -> None:
    if not dynamics.shocks.gaussian:
        density.draw_lambda(dynamics, period, block, Random(streams))


@formula
def _make_pairs(dynamics: Dynamics, source: Particle, first: Particle, second: Particle) -> None:
    """Spread one block of draws over two. A pair has opposite normals and the same lambda."""
    normal, inverse_lambda, ratio = source.normal, source.inverse_lambda, source.log_lambda_ratio
    for half, block in enumerate((first, second)):
        order = [(half * WIDTH + lane) // 2 for lane in range(WIDTH)]
        block.normal = np.array([z.pick(order).times([1, -1] * (WIDTH // 2)) for z in normal])
        if not dynamics.shocks.gaussian:
            block.inverse_lambda = np.array([value.pick(order) for value in inverse_lambda])
            block.log_lambda_ratio = ratio.pick(order)


@subroutine
def draw_shocks(
    dynamics: Dynamics,
    density: type[Density],
    period: Period,
    t: int,
    particles: Table[Particle],
    size: int,
    antithetic: bool,
    streams: Streams,
) -> None:
    blocks = block_count(size // 2 if antithetic else size)
    for k in range(1, blocks, 2):  # normals come two at a time
        _draw_normals(streams, (particles[k - 1], particles[k]))
    if blocks % 2:
        _draw_normals(streams, (particles[blocks - 1],))
    if t > 0:  # the start is Gaussian
        for k in range(blocks):
            _draw_lambda(dynamics, density, period, streams, particles[k])
    if antithetic:
        for k in range(blocks - 1, -1, -1):
            _make_pairs(dynamics, particles[k], particles[2 * k], particles[2 * k + 1])
