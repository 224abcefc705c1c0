"""A particle's draw of what a period hides: a missing y, or the exact value of a rounded one.

One even draw from a rounded value's interval serves while p(y | x) is nearly flat over it. But on a
currency peg the volatility may be far below a tick, and then a zero's density is a narrow spike in
the middle. There a lattice with a random shift, which crowds toward the middle, estimates the
average without bias, and one of its nodes is taken by its weight.
"""

import numpy as np
from scipy.special import expit

from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.loops import repeat
from peis_cli.vector.random import Random

_FLAT = 0.05  # the change in log p(y | x) from the interval's middle to its end
_NODES, _POWER = 40, 4.0  # u in (0, 1) stands for expit(_POWER logit(u) - the spike)


def draw_hidden(
    dynamics: Dynamics, data: np.ndarray, x: np.ndarray, random: Random
) -> tuple[Real, np.ndarray]:
    """An unbiased estimate of p(y_t | x_t) in logs, and the next state's law that goes with it."""
    if not dynamics.gaps.rounded or dynamics.model.series > 1:
        return dynamics.draw_hidden(data, x, random)
    even: Real = 2 * random.random() - 1
    middle, spike = dynamics.log_measurement_at(data, x, 0), dynamics.spike(data, x)
    spiked = abs(dynamics.log_measurement_at(data, x, np.sign(even)) - middle) > _FLAT

    def add(node: Real, total: Real, place: Real, luck: Real) -> tuple[list[Real], Real]:
        """A node replaces the choice so far with its share of the sum. `luck` stays uniform."""
        u = (node + abs(even)) / _NODES
        here = np.sign(even) * expit(_POWER * np.log(u / (1 - u)) - spike)
        width = _POWER * abs(here) * (1 - abs(here)) / (u * (1 - u) * _NODES)
        term = np.log(width) + dynamics.log_measurement_at(data, x, here)
        total = np.logaddexp(total, term)
        share = np.where(total > -np.inf, np.exp(term - total), 1.0)
        taken = luck < share
        luck = np.where(taken, luck / share, (luck - share) / (1 - share))
        return [node + 1, total, np.where(taken, here, place), luck], node + 1 < _NODES

    found: list[Real] = repeat(add, [0, -np.inf, even, random.random()], spiked)
    _, total, place, _ = found
    log_p, law = dynamics.draw_hidden(data, x, random, np.where(spiked, place, even))
    return np.where(spiked, total, log_p), law
