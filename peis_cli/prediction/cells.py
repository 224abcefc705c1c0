"""A predictive law of one series as cells, each with its mass spread evenly from low to high.

A model does not say whether y is a count, where its support ends or what its scale is. A few draws
of y show that, and so where to evaluate the model's density. A *rule* lays out such values, and
turns the densities into cells. Their masses must add up to one, or the rule does not serve.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

PredictiveDensity = Callable[[np.ndarray], np.ndarray]
"""The predictive density at a row of values for each period."""

_NODES = np.linspace(-6.3, 6.3, 64)  # y is a centre plus a scale times their sinh: 270 to each side
_EDGES = np.linspace(_NODES[0], _NODES[-1], 6 * (len(_NODES) - 1) + 1)
_TINY = 1e-280


def _interpolation() -> np.ndarray:
    """From the nodes to the cells' middles, by the cubic through the four nearest."""
    middles = (_EDGES[1:] + _EDGES[:-1]) / 2
    firsts = np.clip(_NODES.searchsorted(middles) - 2, 0, len(_NODES) - 4)
    matrix = np.zeros((len(_NODES), len(middles)))
    for first in range(len(_NODES) - 3):
        near, served = slice(first, first + 4), firsts == first
        matrix[near, served] = make_interp_spline(_NODES[near], np.eye(4))(middles[served]).T
    return matrix


_TO_MIDDLES = _interpolation()


class Cells(NamedTuple):
    """Each array has a row for each period, in rising order. A cell without width is an atom."""

    low: np.ndarray
    high: np.ndarray
    mass: np.ndarray

    def tails(self, y: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The masses below and above each period's y. The share u of an atom at y is below."""
        share = np.clip((y[:, None] - self.low) / (self.high - self.low), 0, 1)
        if self.low is self.high:
            share = np.where(self.low == y[:, None], u[:, None], share)
        below = self.mass * share
        return below.sum(axis=1), (self.mass - below).sum(axis=1)

    def up_to(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The quantile at that level, and the mean of the share of the law that lies below it."""
        reached = self.mass.cumsum(axis=1)
        taken = np.clip(level - (reached - self.mass), 0, self.mass)
        ends = self.low + (self.high - self.low) * np.where(taken > 0, taken / self.mass, 0)
        last = (reached < level).sum(axis=1, keepdims=True).clip(max=reached.shape[1] - 1)
        total = np.where(taken > 0, taken * (self.low + ends) / 2, 0).sum(axis=1)
        return np.take_along_axis(ends, last, axis=1)[:, 0], total / level


def _centre_and_scale(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From sorted draws: the median, and the sd of a normal law with the same quartiles."""
    lower, middle, upper = (draws[:, [draws.shape[1] * i // 4]] for i in (1, 2, 3))
    return middle, (upper - lower) / (2 * ndtri(0.75))


def _continuous(
    density: PredictiveDensity, draws: np.ndarray, logged: bool
) -> tuple[Cells, np.ndarray]:
    """The log density is interpolated, so that the tails keep their relative precision."""
    centre, scale = _centre_and_scale(np.log(draws) if logged else draws)
    y, edges = (centre + scale * np.sinh(each) for each in (_NODES, _EDGES))
    slope = scale * np.cosh(_NODES)
    if logged:
        y, edges = np.exp(y.clip(-300, 300)), np.exp(edges.clip(-300, 300))
        slope = slope * y
    heights = density(y) * slope
    mass = np.exp(np.log(heights + _TINY) @ _TO_MIDDLES) * (_EDGES[1] - _EDGES[0])
    total = mass.sum(axis=1, keepdims=True)
    # A density too narrow for the nodes might total one by chance, but hardly on half of them too.
    half = heights[:, ::2].sum(axis=1) * 2 * (_NODES[1] - _NODES[0])
    sound = (abs(total[:, 0] - 1) < 1e-3) & (abs(half - 1) < 0.01)
    return Cells(
        edges[:, :-1], np.maximum(edges[:, 1:], edges[:, :-1] + _TINY), mass / total
    ), sound


def _counts(density: PredictiveDensity, draws: np.ndarray, width: int) -> tuple[Cells, np.ndarray]:
    lowest = _centre_and_scale(draws)[0] - width // 2
    y = np.where(draws[:, :1] >= 0, lowest.clip(0), lowest) + np.arange(width)
    mass = density(y)
    return Cells(y, y, mass), abs(mass.sum(axis=1) - 1) < 1e-5


def are_whole(draws: np.ndarray) -> np.ndarray:
    """For each period, whether its draws are those of a count."""
    return (draws == draws.round()).all(axis=1)


class Rule(NamedTuple):
    suits: Callable[[np.ndarray], np.ndarray]
    """Whether it is worth trying in each period, given a row of sorted draws for each."""
    apply: Callable[[PredictiveDensity, np.ndarray], tuple[Cells, np.ndarray]]
    """The cells, and whether they are sound in each period."""
    positive: bool = False
    """Whether it shows that y cannot be negative."""


def _spans_under(draws: np.ndarray, width: int) -> np.ndarray:
    return are_whole(draws) & (draws[:, -1] - draws[:, 0] < width / 2)


RULES = (
    Rule(lambda draws: ~are_whole(draws), partial(_continuous, logged=False)),
    Rule(lambda d: ~are_whole(d) & (d[:, 0] > 0), partial(_continuous, logged=True), True),
    *(Rule(partial(_spans_under, width=w), partial(_counts, width=w)) for w in (32, 96, 256)),
)
"""In the order in which they are tried."""
