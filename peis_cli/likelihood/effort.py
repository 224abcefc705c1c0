"""What evaluations cost, and so how many particles to use.

The costs are fixed, so that no clock decides a result. The optimum is flat, so they may be rough.
"""

import math

from peis_cli.likelihood.methods import MAX_PARTICLES, Method
from peis_cli.vector.tables import WIDTH

_WORKER_START = 300_000_000  # particle-periods in the few seconds that starting workers takes


def worth_workers(method: Method, periods: int) -> bool:
    """Whether evaluations of that many periods in all repay the start of worker processes."""
    return periods * (method.density.overhead + method.particles) > _WORKER_START


def optimal_particles(variance_of_one: float, density_cost: float, particle_cost: float) -> float:
    """The N that makes inference cheapest (the paper's Section 5.1).

    `variance_of_one` is N times the log-likelihood's variance, and an evaluation takes
    `density_cost + N particle_cost`.
    """
    ratio = density_cost / particle_cost
    return (variance_of_one + math.sqrt(variance_of_one**2 + 4 * variance_of_one * ratio)) / 2


def suggest_particles(method: Method, variance: float) -> int:
    """The optimal N, given the variance at the method's own N, rounded up to fill the lanes."""
    best = optimal_particles(variance * method.particles, method.density.overhead, 1.0)
    return max(1, math.ceil(min(MAX_PARTICLES, best) / WIDTH)) * WIDTH
