"""The quadrature fit: Algorithm 1's regressions without their noise.

Each period has a Gaussian cloud that stands for the density's marginal of x_t. A round regresses
on Gauss-Hermite nodes in the clouds, runs the recursions, and moves each cloud toward its new
marginal. This is the numerically accelerated importance sampling of Koopman, Lucas and Scharth,
with a nonlinear transition linearised over the cloud.

Full moves are Newton steps, and like those they can overshoot or oscillate. So each period checks
its own move, and shortens its own step.
"""

import itertools
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, bind
from peis_cli.likelihood.projection import as_terms, mean_of_term, regressors, targets
from peis_cli.likelihood.recursions import backward, forward
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import formula, lanes_largest
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, invert_lower
from peis_cli.vector.loops import summed
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table

TOLERANCE = 0.1
"""A fit has converged when no cloud is further from its marginal, in standard deviations."""

_MAX_ROUNDS = 150
_SURPRISE = 5.0  # how far E log p may fall short of the last regression's forecast


class Stage(NamedTuple):
    """An easier problem, solved roughly on the way to the real one."""

    tempering: float
    leverage: bool
    tolerance: float


# The first schedule nearly always converges. The second takes the data in by degrees.
_SCHEDULES = (
    (Stage(1.0, False, 3.0),),
    (*(Stage(zeta, False, 1.0) for zeta in (0.001, 0.01, 0.1, 0.3, 1.0)),),
)


@cache
def _nodes(states: int) -> np.ndarray:
    """A block for each node of a product rule: its u, and its weight in each coefficient."""
    points, weights = np.polynomial.hermite_e.hermegauss(5 if states == 1 else 3)
    u = np.array(list(itertools.product(points, repeat=states)))
    weight = np.prod(list(itertools.product(weights, repeat=states)), axis=1)
    design = regressors(u.T)
    nodes = new_table(len(u) * WIDTH, u=(states,), projection=(len(design),))
    nodes["u"] = u[..., None]
    nodes["projection"] = np.linalg.solve(design * weight @ design.T, design * weight).T[..., None]
    return nodes


def _move(block: Any) -> tuple[np.ndarray, np.ndarray]:
    """What takes the cloud's centre and root to the marginal's."""
    return block.mean - block.centre, cholesky(block.covariance) - np.tril(block.root)


def _in_units(root: np.ndarray, shift: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    whiten = invert_lower(np.tril(root))
    return np.array([*(whiten @ shift), *(whiten @ stretch)[np.tril_indices(len(root))]])


@formula
def _distance(block: Any) -> Any:
    """From the cloud to the marginal, in the cloud's standard deviations."""
    move = _in_units(block.root, *_move(block))
    square = np.where((block.refused == 0) & np.isfinite(move @ move), move @ move, np.inf)
    return np.sqrt(np.where(block.live > 0, square, 0))


@formula
def _move_and_regress(dynamics: Dynamics, block: Any, nodes: Any) -> None:
    shift, stretch = _move(block)
    move, last = _in_units(dynamics.shock.root, shift, stretch), block.last_move
    turned_back = move @ last < -0.5 * (last @ last)
    step = block.step * np.where(turned_back, 0.4, 1)
    y, centre, root = block.y, block.centre + step * shift, np.tril(block.root) + step * stretch

    def contribution(node: Any) -> np.ndarray:
        return np.outer(node.projection, targets(dynamics, y, centre + root @ node.u))

    terms = as_terms(summed(contribution, nodes), centre, root)
    found, forecast = (mean_of_term(each[0], centre, root) for each in (terms, block.terms))
    good = np.isfinite(terms.sum()) & (found > forecast - _SURPRISE)
    block.terms = np.where(good, terms, block.terms)
    block.centre = np.where(good, centre, block.centre)
    block.root = np.where(good, root, block.root)
    block.last_move = np.where(good, move, 0)
    block.step = np.where(good, np.minimum(step * np.where(turned_back, 1, 2), 1), 0.25 * step)
    block.refused = ~good


@kernel
def _relocate(dynamics: Any, work: Any, nodes: Any, near: float) -> float:
    """Move the clouds that are not near their marginals. Return the furthest one's distance."""
    furthest = 0.0
    for k in range(len(work)):
        distance = lanes_largest(_distance(work[k]))
        furthest = max(furthest, distance)
        if distance > near:
            _move_and_regress(dynamics, work[k], nodes)
    return furthest


def _start_narrow(dynamics: Dynamics, work: np.ndarray) -> None:
    """Put every cloud at the start's mean, as wide as one shock."""
    work["centre"] = work["mean"] = dynamics.start_mean[:, None]
    work["covariance"] = dynamics.shock.covariance.astype(float)[..., None]
    work["root"] = dynamics.shock.root.astype(float)[..., None]
    work["terms"][:, 0, 0] = -np.inf  # no forecast yet


def _solve(dynamics: Bundle, work: np.ndarray, tempering: float, tolerance: float) -> bool:
    nodes = _nodes(dynamics.contents.states)
    work["step"], work["last_move"] = 1, 0
    _relocate(dynamics, work, nodes, -1.0)
    for _ in range(_MAX_ROUNDS):
        sound = backward(dynamics, work, tempering)
        forward(dynamics, work)
        distance = _relocate(dynamics, work, nodes, tolerance / 2)
        TRACE.append(distance)
        if distance <= tolerance:
            return sound
    return False


TRACE: list = []


def fit_quadrature(dynamics: Bundle, y: np.ndarray, work: np.ndarray, tolerance: float) -> bool:
    """Fit the workspace's kernels. Return whether they converged."""
    model = dynamics.contents.model
    plain = model.without_leverage()
    tame = dynamics if plain is model else bind(plain, y)
    for schedule in _SCHEDULES:
        _start_narrow(tame.contents, work)
        for stage in schedule:
            if tame is not dynamics or stage.tempering < 1:
                _solve(tame, work, stage.tempering, stage.tolerance)
        if _solve(dynamics, work, 1.0, tolerance):
            return True
    return False
