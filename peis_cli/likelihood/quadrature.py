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

from peis_cli.likelihood.binding import bind
from peis_cli.likelihood.dynamics import Dynamics
from peis_cli.likelihood.projection import as_terms, mean_of_term, regressors, take_step, targets
from peis_cli.likelihood.recursions import backward, forward
from peis_cli.models.observations import Observations
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import formula, lanes_largest
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, invert_lower
from peis_cli.vector.loops import summed
from peis_cli.vector.symbols import WIDTH
from peis_cli.vector.tables import new_table

TOLERANCE = 0.1
"""A fit has converged when no cloud is further from its marginal, in standard deviations."""

_MAX_ROUNDS = 100  # of a stage
_SURPRISE = 5.0  # how far E log p may fall short of the last regression's forecast


class Stage(NamedTuple):
    """An easier problem, solved roughly on the way to the real one."""

    tempering: float  # the power of p(y | x)
    leverage: float  # the share of the model's own
    tolerance: float


class Outcome(NamedTuple):
    converged: bool
    convex: bool  # whether C had to be held to the convex floor


# The quick way nearly always converges. The careful one takes everything in by degrees.
_DEGREES = (0.0001, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6)
_QUICK = [Stage(1.0, 0.0, 6.0)]
_CAREFUL = [Stage(z, 0.0, 1.0) for z in _DEGREES] + [Stage(1.0, s, 1.0) for s in (0, *_DEGREES)]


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


def _as_forecast(dynamics: Dynamics, errors: np.ndarray, fresh: Any) -> Any:
    """Whether the last regressions held at the new cloud, given their errors in each mean."""
    held = errors[0] > -_SURPRISE
    if dynamics.linear:
        return held
    miss = errors[1 : 1 + dynamics.states]  # in the transition mean, which a new stage changes
    return held & (fresh | (miss @ dynamics.reach.precision @ miss < 1))


@formula
def _move_and_regress(dynamics: Dynamics, block: Any, nodes: Any, fresh: Any) -> None:
    shift, stretch = _move(block)
    step = take_step(block, _in_units(dynamics.shock.root, shift, stretch))
    y, centre, root = block.y, block.centre + step * shift, np.tril(block.root) + step * stretch

    def contribution(node: Any) -> np.ndarray:
        return np.outer(node.projection, targets(dynamics, y, centre + root @ node.u))

    terms = as_terms(summed(contribution, nodes), centre, root)
    errors = np.array([mean_of_term(change, centre, root) for change in terms - block.terms])
    good = np.isfinite(terms.sum()) & _as_forecast(dynamics, errors, fresh)
    block.terms = np.where(good, terms, block.terms)
    block.centre = np.where(good, centre, block.centre)
    block.root = np.where(good, root, block.root)
    block.last_move = np.where(good & ~fresh, block.last_move, 0)
    block.step, block.refused = np.where(good, block.step, 0.25 * step), ~good


@formula
def _begin_stage(dynamics: Dynamics, block: Any, first: Any) -> None:
    """The first stage starts from clouds at the start's mean that are as wide as one shock."""
    block.step, block.last_move = 1, 0
    block.mean = np.where(first, dynamics.start_mean, block.mean)
    block.covariance = np.where(first, dynamics.shock.covariance, block.covariance)
    block.centre = np.where(first, dynamics.start_mean, block.centre)
    block.root = np.where(first, dynamics.shock.root, block.root)
    terms = np.where(first, 0, block.terms)
    terms[0, 0] = np.where(first, -np.inf, terms[0, 0])  # no forecast yet
    block.terms = terms


@kernel
def _relocate(
    dynamics: Any, work: Any, nodes: Any, tolerance: float, round_: int, first: bool
) -> bool:
    """Move the clouds that are far from their marginals, if any is. Return whether none was."""
    if round_ > 0:
        for k in range(len(work)):
            if lanes_largest(_distance(work[k])) > tolerance:
                break
        else:
            return True
    for k in range(len(work)):
        if round_ == 0:
            _begin_stage(dynamics, work[k], first)
        if round_ == 0 or lanes_largest(_distance(work[k])) > tolerance / 2:
            _move_and_regress(dynamics, work[k], nodes, round_ == 0)
    return False


def _solve(dynamics: Bundle, work: np.ndarray, stage: Stage, first: bool, convex: bool) -> bool:
    nodes, sound = _nodes(dynamics.contents.states), False
    for round_ in range(_MAX_ROUNDS):
        if _relocate(dynamics, work, nodes, stage.tolerance, round_, first):
            return sound
        sound = backward(dynamics, work, stage.tempering, convex)
        forward(dynamics, work)
    return False


def fit_quadrature(
    dynamics: Bundle, data: Observations, work: np.ndarray, tolerance: float
) -> Outcome:
    """Fit the workspace's kernels."""
    model = dynamics.contents.model
    for schedule, convex in ((_QUICK, False), (_CAREFUL, True)):
        first = True
        for stage in schedule:
            eased = model.with_leverage(stage.leverage)
            if eased is not model or stage.tempering < 1:
                _solve(
                    dynamics if eased is model else bind(eased, data), work, stage, first, convex
                )
                first = False
        if _solve(dynamics, work, Stage(1.0, 1.0, tolerance), first, convex):
            return Outcome(True, convex)
    return Outcome(False, True)
