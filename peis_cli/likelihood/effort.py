"""What evaluations cost, and so how many particles to use.

The costs are fixed, so that no clock decides a result. The optimum is flat, so they may be rough.
"""

import math

import numpy as np

from peis_cli.likelihood.methods import MAX_PARTICLES, Method
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.tables import WIDTH

_WORKER_START = 300_000_000  # particle-periods in the few seconds that starting workers takes
_PYTHON_WORK = 150_000  # particle-periods in the time that an evaluation spends outside kernels
_THREADED_EVALUATIONS = 20_000  # whose Python takes about as long as starting workers
_QUARTIC = (2.0, 3.5, 4.7)  # its time over the Gaussian density's, by the number of states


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


def suggest_particles(method: Method, variance: float, gain: float = 1.0) -> int:
    """The optimal N, given the variance at the method's own N, rounded up to fill the lanes.

    Quasi-random draws are worth `gain` independent ones, but their noise is not lessened. A noisy
    estimate's variance still comes out near 1, since it soon drowns that gain.
    """
    one, overhead = variance * method.particles, method.density.overhead
    best = optimal_particles(one, overhead, 1.0)
    if gain > 1:
        sizes = best * np.geomspace(1, 4 * gain, 100)
        best = sizes[np.argmin(_cost(overhead, sizes, one, gain))]
    return max(1, math.ceil(min(MAX_PARTICLES, best) / WIDTH)) * WIDTH


def _cost(overhead: int, particles: Real, variance_of_one: float, gain: float) -> Real:
    """The time of an estimate, times the factor by which its noise raises a mean's variance."""
    return (overhead + particles) * (
        1 + gain * np.expm1(variance_of_one / np.maximum(particles, 1))
    )


def gaussian_is_cheaper(method: Method, states: int, variance: float, gain: float) -> bool:
    """Whether its method, with that variance at its own N, beats a quartic without any noise."""
    overhead, particles = method.density.overhead, suggest_particles(method, variance, gain)
    cost = _cost(overhead, particles, variance * method.particles, gain)
    return bool(cost < _QUARTIC[:states][-1] * (overhead + WIDTH))


def worth_threads(method: Method, values: int, evaluations: int) -> int | None:
    """How many threads suit evaluations on data of that many values, or None if processes do.

    Threads start at once and kernels run side by side in them, but Python's part takes turns.
    """
    if method.fit is None or evaluations > _THREADED_EVALUATIONS:
        return None
    return max(1, values * (method.density.overhead + WIDTH) // _PYTHON_WORK)
