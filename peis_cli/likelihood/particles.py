"""The table of particles, and each period's random numbers for it.

An antithetic pair is two neighbours, so N particles fill the first N lanes whatever the method.
The lanes after those hold particles of weight zero.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln

from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import inline
from peis_cli.vector.random import Random
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import block_count, new_table, write


def new_particles(dynamics: Dynamics, size: int) -> np.ndarray:
    """Particles before the first period. There is a spare block, as pairs are made in twos."""
    state = (dynamics.states,)
    particles = new_table(
        size + WIDTH,
        x=state,
        mean=state,  # of the next state
        log_weight=(),  # the ordinary weight
        look_ahead=(),  # log psi
        forward=(),  # the log weight to resample by
        weight=(),  # exp(forward), scaled
        normal=state,
        inverse_lambda=state,  # for t state shocks
        log_lambda_ratio=(),  # log p/q (lambda)
    )
    particles["mean"] = dynamics.start_mean[:, None]
    particles["inverse_lambda"] = 1
    write(particles, "forward", np.append(np.zeros(size), -np.inf))
    return particles


@formula
def _draw_normals(streams: Any, blocks: Any) -> None:
    random = Random(streams)
    for block in blocks:
        block.normal = [random.standard_normal() for _ in block.normal]


@formula
def _draw_lambda(dynamics: Dynamics, period: Any, streams: Any, block: Any) -> None:
    """lambda ~ IG(shape, scale): the period's q(lambda) if it has one, else the model's own."""
    if dynamics.nu_state is None:
        return
    random, (shape, scale) = Random(streams), mixing_law(dynamics)
    if not hasattr(period, "shape"):
        block.inverse_lambda = [random.gamma_and_log(shape)[0] / scale for _ in block.x]
        return
    gamma, log_gamma = np.array([random.gamma_and_log(a) for a in period.shape]).T
    block.inverse_lambda = gamma / period.scale
    ratios = (shape - period.shape) * log_gamma + (1 - scale / period.scale) * gamma
    block.log_lambda_ratio = period.log_normaliser + ratios.sum()


def mixing_law(dynamics: Dynamics) -> tuple[Any, Any]:
    """The inverse gamma's shape and scale that give t shocks of unit variance."""
    return dynamics.nu_state / 2, dynamics.nu_state / 2 - 1


def log_normaliser(dynamics: Dynamics, shape: np.ndarray, scale: np.ndarray) -> Any:
    """The constant in log p/q (lambda), as `_draw_lambda` writes the rest in gamma draws."""
    own_shape, own_scale = mixing_law(dynamics)
    pairs = zip(shape, scale, strict=True)
    return sum(
        gammaln(a) - gammaln(own_shape) + own_shape * np.log(own_scale / s) for a, s in pairs
    )


@formula
def _make_pairs(dynamics: Dynamics, source: Any, first: Any, second: Any) -> None:
    """Spread one block of draws over two. A pair has opposite normals and the same lambda."""
    normal, inverse_lambda, ratio = source.normal, source.inverse_lambda, source.log_lambda_ratio
    for half, block in enumerate((first, second)):
        order = [(half * WIDTH + lane) // 2 for lane in range(WIDTH)]
        block.normal = [z.pick(order).times([1, -1] * (WIDTH // 2)) for z in normal]
        if dynamics.nu_state is not None:
            block.inverse_lambda = [value.pick(order) for value in inverse_lambda]
            block.log_lambda_ratio = ratio.pick(order)


@inline
def draw_shocks(
    dynamics: Any, period: Any, t: int, particles: Any, size: int, antithetic: bool, streams: Any
) -> None:
    blocks = block_count(size // 2 if antithetic else size)
    for k in range(1, blocks, 2):  # normals come two at a time
        _draw_normals(streams[0], (particles[k - 1], particles[k]))
    if blocks % 2:
        _draw_normals(streams[0], (particles[blocks - 1],))
    if t > 0:  # the start is Gaussian
        for k in range(blocks):
            _draw_lambda(dynamics, period, streams[0], particles[k])
    if antithetic:
        for k in range(blocks - 1, -1, -1):
            _make_pairs(dynamics, particles[k], particles[2 * k], particles[2 * k + 1])
