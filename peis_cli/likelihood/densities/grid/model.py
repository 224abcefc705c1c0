"""What the model says at each point: the observation's density, and the law of the next state.

This is the only part of the fit that is compiled for each model.
"""

from functools import cache
from typing import cast

import numpy as np
from scipy import special

from peis_cli.likelihood.densities.grid.lattice import IMPOSSIBLE, Lattice, Point
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.likelihood.particles.steps import data_of, hides_some
from peis_cli.models.observations import Observations
from peis_cli.vector.arithmetic import Real, larger
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.logs import add_in_logs
from peis_cli.vector.loops import folded
from peis_cli.vector.random import Random
from peis_cli.vector.tables import WIDTH, Record, Table, write

_LOGITS = np.arange(-12, 12, 0.5)


class _Hidden(Record):
    """A node of a rule that integrates over what a period hides."""

    u: Real
    normal: Real
    """The standard normal's quantile at u."""
    logit: Real
    """Of |2u - 1|."""


@cache
def _nodes() -> Table[_Hidden]:
    """They crowd toward u = 1/2, where a rounded zero's density may have a spike."""
    half = special.expit(_LOGITS) / 2
    u = np.append(0.5 - half, 0.5 + half)
    nodes = _Hidden.table(len(u))
    write(nodes, "u", u)
    write(nodes, "normal", special.ndtri(u))
    write(nodes, "logit", np.tile(_LOGITS, 2))
    return nodes


class _Quantiles:
    """Stands in for a generator, and draws a node's quantile, or one with the same variance."""

    def __init__(self, node: _Hidden) -> None:
        self._node = node

    def random(self) -> Real:
        return self._node.u

    def standard_normal(self) -> Real:
        return self._node.normal

    def standard_t(self, df: Real) -> Real:
        return self._node.normal * np.sqrt(df / larger(df - 2, 0.1))

    def standard_exponential(self) -> Real:
        return -np.log1p(-self._node.u)

    def standard_gamma(self, shape: Real) -> Real:
        root = 1 - 1 / (9 * shape) + self._node.normal / np.sqrt(9 * shape)  # Wilson and Hilferty
        return shape * larger(root, 0.01) ** 3


def _keep(block: Point, log_p: Real, mean: Real, variance: Real) -> None:
    leads_on = (abs(mean) + variance < -IMPOSSIBLE) & (variance >= 0)
    block.log_target = np.where(leads_on & (abs(log_p) < -IMPOSSIBLE), log_p, IMPOSSIBLE)
    block.mean, block.sd = np.where(leads_on, mean, 0.0), np.sqrt(np.where(leads_on, variance, 1.0))


def _moments(dynamics: Dynamics, law: np.ndarray) -> tuple[Real, Real]:
    return law[0], dynamics.shock_root(law)[0, 0] ** 2


@formula
def _evaluate(dynamics: Dynamics, data: np.ndarray, block: Point) -> None:
    x = np.array([block.x])
    _keep(block, dynamics.log_measurement(data, x), *_moments(dynamics, dynamics.law(data, x)))


@formula
def _evaluate_hidden(
    dynamics: Dynamics, data: np.ndarray, nodes: Table[_Hidden], block: Point
) -> None:
    """Average over a rounded or missing y. What it moves the mean by joins the shock's variance."""
    if dynamics.hides_some(data) is False:
        return
    x = np.array([block.x])
    spike = dynamics.spike(data, x)

    def add(node: _Hidden, peak: Real, total: Real, mean: Real, variance: Real) -> list[Real]:
        size = special.expit(node.logit - spike)
        place = np.sign(node.u - 0.5) * size
        width = size * (1 - size) * (_LOGITS[1] - _LOGITS[0]) / 2
        log_p, law = dynamics.draw_hidden(data, x, cast(Random, _Quantiles(node)), place)
        peak, total, weight = add_in_logs(larger(log_p + np.log(width), IMPOSSIBLE), peak, total)
        share, (value, own) = weight / total, _moments(dynamics, law)
        gap = np.where(share > 0, value - mean, 0.0)
        variance = (1 - share) * (variance + share * gap * gap) + share * own
        return [peak, total, mean + share * gap, variance]

    peak, total, mean, variance = folded(add, [IMPOSSIBLE, 0, 0, 0], nodes, 0, 2 * len(_LOGITS))
    _keep(block, peak + np.log(total), mean, variance)


@kernel
def _evaluate_all(
    dynamics: Dynamics,
    periods: Table[Period],
    nodes: Table[_Hidden],
    points: Table[Point],
    bounds: np.ndarray,
) -> None:
    for t in range(1, len(bounds) - 1):
        data = data_of(entry(periods, t - 1))
        for k in range(bounds[t], bounds[t + 1]):
            if hides_some(dynamics, data):
                _evaluate_hidden(dynamics, data, nodes, points[k])
            else:
                _evaluate(dynamics, data, points[k])


def evaluate_model(dynamics: Dynamics, periods: Table[Period], lattice: Lattice) -> None:
    """Fill in each point's `mean` and `sd`, and put log p(y_t | x) in its `log_target`."""
    points = lattice.points
    _evaluate_all(dynamics, periods, _nodes(), points, lattice.bounds)
    points["mean"][0], points["sd"][0] = dynamics.start_mean[0], dynamics.start.root[0, 0]
    points["log_target"][0, 1:], points["mass"][0, 0] = IMPOSSIBLE, 1


def log_measurements(dynamics: Dynamics, data: Observations, x: np.ndarray) -> np.ndarray:
    """log p(y_t | x) for a row of x in each period. A row's length must be a multiple of eight."""
    bounds = np.append(0, 1 + np.arange(len(x) + 1) * (x.shape[1] // WIDTH))
    points = Point.table(bounds[-1] * WIDTH)
    points["x"][1:] = x.reshape(-1, WIDTH)
    _evaluate_all(dynamics, Period.of(dynamics, data), _nodes(), points, bounds)
    return points["log_target"][1:].reshape(x.shape)
