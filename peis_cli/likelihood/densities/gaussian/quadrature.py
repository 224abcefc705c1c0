"""The quadrature fit: Algorithm 1's regressions without their noise.

Each period has a Gaussian cloud that stands for the density's marginal of x_t. A round regresses
on Gauss-Hermite nodes in the clouds, runs the recursions, and moves each cloud toward its new
marginal. This is the numerically accelerated importance sampling of Koopman, Lucas and Scharth,
with a nonlinear transition linearised over the cloud.

Full moves are Newton steps, and like those they can overshoot or oscillate. So each period checks
its own move, and shortens its own step.
"""

from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import Densities, Density, Fit
from peis_cli.likelihood.densities.gaussian.density import Gaussian
from peis_cli.likelihood.densities.gaussian.mixing import Mixed
from peis_cli.likelihood.densities.gaussian.nodes import Node, hermite_nodes
from peis_cli.likelihood.densities.gaussian.projection import (
    Work,
    as_terms,
    mean_of_term,
    new_work_table,
    take_step,
    targets,
)
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic
from peis_cli.likelihood.densities.gaussian.recursions import backward, forward
from peis_cli.likelihood.densities.gaussian.shockwise.rounds import ShockwiseRounds
from peis_cli.likelihood.densities.jumps.density import Jumping
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import formula, lanes_largest
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, invert_lower
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import Table

TOLERANCE = 0.1
"""A fit has converged when no cloud is further from its marginal, in standard deviations."""

_MAX_ROUNDS = 100  # of a stage
_GUESS_ROUNDS, _GUESS_SLACK = 10, 4  # at the usual tolerance; and a factor on any tolerance
_STRIDE = 16
_NARROWEST = 1e-13  # of a cloud, beside its centre, or its nodes would round to one number
_DIFFUSE = 1e-11  # the share of the start's covariance that the first clouds have
_SURPRISE = 5.0  # how far E log p may fall short of the last regression's forecast
_ROUNDING = 1e-9  # and how much further, as a share of the huge log p that it moved away from
_BOLD = 0.3  # that share for counts, whose log p is concave and is of the size of the count


class Stage(NamedTuple):
    """An easier problem, solved roughly on the way to the real one."""

    tempering: float  # the power of p(y | x)
    leverage: float  # the share of the model's own
    tolerance: float
    slack: float = _ROUNDING
    rounds: int | None = None  # if fewer than the most


class Clouds(NamedTuple):
    """A work table whose clouds and kernels are fitted."""

    work: Table[Work]
    converged: bool
    convex: bool  # whether C had to be held to the convex floor

    @property
    def moments(self) -> np.ndarray:
        """For each block of periods, the marginals' means followed by their covariances' rows."""
        return np.concatenate([self.work["mean"][:, None], self.work["covariance"]], axis=1)


# The quick way nearly always converges. The careful one takes everything in by degrees.
_DEGREES = (0.0001, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6)
_QUICK = [Stage(1.0, 0.0, 6.0)]
_CAREFUL = [Stage(z, 0.0, 1.0) for z in _DEGREES] + [Stage(1.0, s, 1.0) for s in (0, *_DEGREES)]


def marginal_covariance(block: Work) -> np.ndarray:
    """The covariance that the period's cloud should have."""
    return block.covariance + np.diag((_NARROWEST * block.mean) ** 2)


def _move(block: Work) -> tuple[np.ndarray, np.ndarray]:
    """What takes the cloud's centre and root to the marginal's."""
    return block.mean - block.centre, cholesky(marginal_covariance(block)) - np.tril(block.root)


def _in_units(root: np.ndarray, shift: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    whiten = invert_lower(np.tril(root))
    return np.array([*(whiten @ shift), *(whiten @ stretch)[np.tril_indices(len(root))]])


@formula
def _distance(block: Work) -> Real:
    """From the cloud to the marginal, in the cloud's standard deviations."""
    move = _in_units(block.root, *_move(block))
    square = np.where((block.refused == 0) & np.isfinite(move @ move), move @ move, np.inf)
    return np.sqrt(np.where(block.live > 0, square, 0))


def _as_forecast(
    dynamics: Dynamics,
    block: Work,
    terms: np.ndarray,
    cloud: tuple[np.ndarray, ...],
    fresh: Real,
    slack: Real,
) -> Real:
    """Whether the block's last regressions foretold the means of the new terms at the new cloud."""
    shift, root, next_centre = cloud
    pairs = zip(terms[: 1 + dynamics.states], block.terms, strict=False)
    errors = [mean_of_term(new, root) - mean_of_term(old, root, shift) for new, old in pairs]
    held = errors[0] > -_SURPRISE - slack * abs(block.terms[0, 0])
    if dynamics.linear:
        return held
    miss = next_centre - block.next_centre + errors[1:]  # a new stage changes the transition mean
    return held & (fresh | (miss @ dynamics.wide.precision @ miss < 1))


@formula
def _move_and_regress(
    dynamics: Dynamics, block: Work, nodes: Table[Node], fresh: Real, slack: Real
) -> None:
    shift, stretch = _move(block)
    step = take_step(block, _in_units(dynamics.shock.root, shift, stretch))
    centre, root = block.centre + step * shift, np.tril(block.root) + step * stretch
    data, shift = block.data, centre - block.centre
    next_centre = dynamics.transition_mean(data, centre)

    def contribution(node: Node) -> np.ndarray:
        x = centre + root @ node.u
        return np.outer(node.projection, targets(dynamics, data, x, next_centre))

    terms = as_terms(summed(contribution, nodes), root)
    held = _as_forecast(dynamics, block, terms, (shift, root, next_centre), fresh, slack)
    good = np.isfinite(terms.sum()) & held
    block.terms = np.where(good, terms, block.terms)
    block.kernel = np.where(
        good, Quadratic.of(block.kernel).shifted(shift).coefficients, block.kernel
    )
    block.centre = np.where(good, centre, block.centre)
    block.root = np.where(good, root, block.root)
    if not dynamics.linear:
        block.next_centre = np.where(good, next_centre, block.next_centre)
    block.last_move = np.where(good & ~fresh, block.last_move, 0)
    block.step, block.refused = np.where(good, block.step, 0.25 * step), ~good


@formula
def _begin_stage(dynamics: Dynamics, block: Work, first: Real) -> None:
    """The first stage starts from clouds at the start's mean that are as wide as one shock.

    Under a very diffuse start they are wider, or rounding would hide the curvature of log p.
    """
    covariance = dynamics.shock.matrix + _DIFFUSE * dynamics.wide.matrix
    block.step, block.last_move = 1, np.zeros(1)
    block.mean = np.where(first, dynamics.start_mean, block.mean)
    block.covariance = np.where(first, covariance, block.covariance)
    block.centre = np.where(first, dynamics.start_mean, block.centre)
    block.root = np.where(first, cholesky(covariance), block.root)
    block.kernel = np.where(first, 0, block.kernel)
    terms = np.where(first, 0, block.terms)
    terms[0, 0] = np.where(first, -np.inf, terms[0, 0])  # no forecast yet
    block.terms = terms


@kernel
def _relocate(
    dynamics: Dynamics,
    work: Table[Work],
    nodes: Table[Node],
    tolerance: float,
    slack: float,
    round_: int,
    first: bool,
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
            _move_and_regress(dynamics, work[k], nodes, round_ == 0, slack)
    return False


class _PlainRounds:
    """The rounds of a plain model's fit. `ShockwiseRounds` says what each method is for."""

    def __init__(self, problem: Densities) -> None:
        self.work = new_work_table(problem)

    def restart(self) -> None:
        pass

    def clouds_of(self, dynamics: Dynamics) -> Dynamics:
        return dynamics

    def sweep(self, dynamics: Dynamics, tempering: float, convex: bool, tolerance: float) -> bool:
        sound = backward(dynamics, self.work, tempering, convex)
        forward(dynamics, self.work)
        return sound


_Fitter = _PlainRounds | ShockwiseRounds


def _solve(dynamics: Dynamics, fitter: _Fitter, stage: Stage, first: bool, convex: bool) -> bool:
    clouds, sound = fitter.clouds_of(dynamics), False
    for round_ in range(stage.rounds or _MAX_ROUNDS):
        nodes = hermite_nodes(clouds.states)
        if _relocate(clouds, fitter.work, nodes, stage.tolerance, stage.slack, round_, first):
            return sound
        sound = fitter.sweep(dynamics, stage.tempering, convex, stage.tolerance)
    return False


def _fit_in_stages(problem: Densities, fitter: _Fitter, tolerance: float) -> Clouds:
    dynamics, model = problem.dynamics, problem.dynamics.model
    hurried = problem.guess is not None and problem.guess.remote
    for schedule, convex in ((_QUICK, False), (_CAREFUL, True))[: 2 - hurried]:
        first, slack = True, _BOLD if model._counts and not convex else _ROUNDING
        fitter.restart()
        for stage in schedule:
            eased = model.with_leverage(stage.leverage)
            if eased is not model or stage.tempering < 1:
                easier = dynamics if eased is model else bind(eased, problem.data)
                _solve(easier, fitter, stage, first, convex)
                first = False
        if _solve(dynamics, fitter, Stage(1.0, 1.0, tolerance, slack), first, convex):
            return Clouds(fitter.work, True, convex)
    return Clouds(fitter.work, False, True)


def fit_clouds(problem: Densities, tolerance: float = TOLERANCE) -> Clouds:
    """The clouds and kernels of a plain model. A good guess needs only one round."""
    if problem.guess is not None:
        fitter, rounds = _PlainRounds(problem), _GUESS_ROUNDS if tolerance >= TOLERANCE else None
        fitter.work["centre"] = fitter.work["mean"] = problem.guess.moments[:, 0]
        fitter.work["covariance"] = problem.guess.moments[:, 1:]
        fitter.work["terms"][:, 0, 0] = -np.inf  # no forecast yet
        stage = Stage(1.0, 1.0, _GUESS_SLACK * tolerance, rounds=rounds)
        if _solve(problem.dynamics, fitter, stage, False, False):
            return Clouds(fitter.work, True, False)
    return _fit_in_stages(problem, _PlainRounds(problem), tolerance)


def gaussian_density(problem: Densities, clouds: Clouds) -> Gaussian:
    """With t state shocks it is the partial density, fitted as if they were Gaussian."""
    kind = Gaussian if problem.dynamics.shocks.gaussian else Mixed
    return kind.of(problem, clouds.work, clouds.converged)


def quadrature_density(problem: Densities, tolerance: float = TOLERANCE) -> Density:
    """The fitted density of any model."""
    if problem.dynamics.plain:
        return gaussian_density(problem, fit_clouds(problem, tolerance))
    fitter = ShockwiseRounds(problem)
    return fitter.density(_fit_in_stages(problem, fitter, tolerance).converged)


class Quadrature(Gaussian):
    """With t state shocks, a plain model gets the density that can jump."""

    overhead = 100

    @classmethod
    def fit(cls, problem: Densities, fit: Fit) -> Density:
        if problem.dynamics.plain and not problem.dynamics.shocks.gaussian:
            return Jumping.fit(problem, fit)
        density = quadrature_density(problem)
        if problem.guess is not None:  # the paper looks every period, at twice the cost
            density.stride = _STRIDE
        return density
