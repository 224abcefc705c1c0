"""The search for jumps: a Gaussian-sum filter with a scenario in each lane.

A scenario is the state's law given the data so far, if it last jumped at some period by some
pattern. Each period the weakest scenarios make way for new jumps from the strongest. A new one is
improbable until the data bear it out, so it is shielded for some periods. So is one that was lately
the strongest, as the data to come may yet call an apparent jump an outlier.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from peis_cli.likelihood.densities.gaussian.nodes import Node, hermite_nodes
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic
from peis_cli.likelihood.densities.jumps.patterns import Pattern, Patterns
from peis_cli.likelihood.dynamics.base import Coefficients, Dynamics, Matrix, Period, State
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel, subroutine
from peis_cli.vector.linalg import cholesky, invert_lower, is_positive_definite, symmetric
from peis_cli.vector.loops import folded, repeat, summed
from peis_cli.vector.tables import WIDTH, Record, Table

_LEADERS_SHIELD = 15.0  # on the log scale of the masses
_SHIELD_DECAY = 0.85  # a period
_ALIKE = 0.3  # the squared distance, in standard deviations, within which scenarios are one
_SMALL_GAIN = 0.25  # of a step, in log mass
_MAX_STEPS = 60
_SURPRISE = 6.0  # what log p(y | x) gains from the prior's mean to the posterior's
_WALL_TOLERANCE = 3.0  # how far fitting again may change a log mass

LogDensity = Callable[[np.ndarray], Real]
Turn = tuple[Sequence[Real], Real]
"""A loop's next state, and whether to go on."""


class Bump(Record):
    """A Gaussian in the state, and the log of its mass."""

    log_mass: Real
    mean: State
    covariance: Matrix


class Scenario(Bump):
    measured: Coefficients
    """The quadratic, in the state less the mean, that this scenario takes for log p(y | x)."""


class _Lane(Bump):
    """A scenario while the search follows it."""

    next_mean: State
    """With `next_covariance`, the moments of the transition mean."""
    next_covariance: Matrix
    lambdas: State
    """Of the next shock."""
    shield: Real
    rank: Real


@subroutine
def largest(table: Table[Bump], count: int, value: Callable[..., Real]) -> int:
    """The entry, among the first `count`, for which the formula `value` is largest."""
    best, most = 0, -np.inf
    for i in range(count):
        if value(entry(table, i)) > most:
            best, most = i, value(entry(table, i))
    return best


@formula
def log_mass(bump: Bump) -> Real:
    return bump.log_mass


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The lower triangle that takes a Gaussian with that covariance to standard normals."""
    return invert_lower(cholesky(symmetric(covariance)))


class _NewtonStep(NamedTuple):
    """A Newton step toward the Gaussian nearest to a prior times p(y | x)."""

    bound: Real
    """The variational bound on the log mass, where the step starts."""
    gain: Real
    """What the step promises to add to that."""
    move: np.ndarray
    """Of the mean and the root, as `_unpack` reads them."""


def _unpack(gaussian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a vector to a mean and an upper triangular root."""
    states = math.isqrt(len(gaussian))
    return gaussian[:states], np.triu(gaussian[states:].reshape(states, states))


def _newton(
    log_p: LogDensity, nodes: Table[Node], prior: Bump, gaussian: np.ndarray
) -> _NewtonStep:
    (mean, root), whiten = _unpack(gaussian), whitener(prior.covariance)
    states, log_prior = len(mean), Quadratic(np.zeros(len(mean), int), whiten.T @ whiten)
    fitted = summed(lambda node: node.projection * log_p(mean + root @ node.u), nodes)
    measured, before = Quadratic.of(fitted[1:]), log_prior.after(mean - prior.mean, root)
    bound = (
        fitted[0] + log_prior(mean - prior.mean) + 0.5 * (states - np.trace(measured.C + before.C))
    )
    bound += np.log(np.prod(root.diagonal() * whiten.diagonal()))
    C = before.C + np.where(is_positive_definite(0.5 * before.C + measured.C), measured.C, 0)
    stretch = whitener(C).T
    pull = stretch.T @ (measured.b + before.b)
    gain = 0.5 * (pull @ pull + np.trace(C) - states) + np.log(np.prod(stretch.diagonal()))
    move = np.array([*(root @ stretch @ pull), *(root @ stretch - root).flat])
    return _NewtonStep(bound, gain, move)


def _climb(
    log_p: LogDensity, nodes: Table[Node], prior: Bump, start: np.ndarray
) -> tuple[Real, np.ndarray]:
    """The log mass that p(y | x) leaves of the prior, and the Gaussian, by damped steps."""

    def attempt(count: Real, length: Real, bound: Real, gain: Real, *rest: Real) -> Turn:
        best, move = np.split(np.array(rest), 2)
        step = _newton(log_p, nodes, prior, trial := best + length * move)
        better = step.bound > bound
        length = np.where(better, np.minimum(1.0, 2 * length), 0.3 * length)
        kept = np.where(better, [step.bound, step.gain, *trial, *step.move], [bound, gain, *rest])
        again = (length * kept[1] > _SMALL_GAIN) & (count < _MAX_STEPS) & alive
        return [count + 1, length, *kept], again

    alive = prior.log_mass > -np.inf
    _, length, bound, gain, *rest = repeat(attempt, [0, 1, -np.inf, 0, *start, *0 * start], alive)
    best, move = np.split(np.array(rest), 2)
    length = length * (length * gain <= _SMALL_GAIN)  # a last step, if it is too small to check
    return bound + length * gain, best + length * move


def _update(
    log_p: LogDensity, nodes: Table[Node], prior: Bump, start: np.ndarray
) -> tuple[Real, np.ndarray, np.ndarray]:
    """The log mass, mean and root of a Gaussian for the prior times p(y | x).

    After a surprise, p(y | x) falls steeply toward the prior. The nearest Gaussian does not, and
    later data could draw it back through that wall. So it is fitted again beside the wall.
    """
    mass, gaussian = _climb(log_p, nodes, prior, start)
    mean, root = _unpack(gaussian)
    level, back = log_p(mean), prior.mean - mean
    surprised = level - log_p(prior.mean) > _SURPRISE

    def bisect(share: Real, width: Real) -> Turn:
        above = log_p(mean + share * back) > level - 1
        return [share + np.where(above, width, -width), width / 2], surprised & (width > 0.01)

    def refit(*old: Real) -> Turn:
        share, _ = repeat(bisect, [0.5, 0.25], surprised)
        beside = np.array([*(mean + share * back), *(root / 4).flat])
        step = _newton(log_p, nodes, prior, beside)
        trusted = surprised & (abs(step.bound + step.gain - mass) < _WALL_TOLERANCE)
        new = np.where(trusted, [step.bound + step.gain, *(beside + step.move)], old)
        return list(new), surprised & ~surprised  # once only

    mass, *rest = repeat(refit, [mass, *gaussian], surprised)
    return prior.log_mass + mass, *_unpack(np.array(rest))


@formula
def _filter(
    dynamics: Dynamics, period: Period, nodes: Table[Node], scenario: _Lane, kept: Scenario
) -> None:
    """Take the scenarios through one period, with the transition linearised at their means."""
    data, prior, spread = period.data, Bump(), symmetric(scenario.next_covariance)
    shock = dynamics.covariance(period).matrix
    prior.log_mass, prior.mean = scenario.log_mass, scenario.next_mean
    prior.covariance = spread + shock + np.diag(shock.diagonal() * (scenario.lambdas - 1))
    narrow = np.flip(cholesky(np.flip(spread + dynamics.shock.matrix)))  # an upper root
    start = np.array([*prior.mean, *narrow.flat])
    mass, mean, root = _update(partial(dynamics.log_measurement, data), nodes, prior, start)
    scenario.next_mean, slopes = dynamics.linearised_transition(data, mean)
    scenario.next_covariance = symmetric((slopes @ root) @ (slopes @ root).T)
    for bump in (scenario, kept):
        bump.log_mass = np.where(np.isfinite(mass), mass, -np.inf)
        bump.mean, bump.covariance = mean, symmetric(root @ root.T)
    before, after = (w.T @ w for w in (whitener(prior.covariance), invert_lower(root.T).T))
    kept.measured = Quadratic(before @ (mean - prior.mean), after - before).coefficients


@formula
def _rank(scenarios: Table[_Lane], count: int, usual: Pattern, scenario: _Lane) -> None:
    """Go on without a jump. A scenario that is like a stronger one is of no use."""
    whiten, mean, mass = whitener(scenario.covariance), scenario.mean, scenario.log_mass
    variances = scenario.covariance.diagonal()

    def compare(other: _Lane, twins: Real, peak: Real) -> list[Real]:
        apart = whiten @ (other.mean - mean)
        wider = 0.5 * (other.covariance.diagonal() * (1 / variances) - 1)
        alike = (apart @ apart + wider @ wider < _ALIKE) & (other.log_mass > mass)
        return [twins + alike, np.maximum(peak, other.log_mass)]

    twins, peak = folded(compare, [0, -np.inf], scenarios, 0, count)
    scenario.shield = np.where(mass == peak, _LEADERS_SHIELD, _SHIELD_DECAY * scenario.shield)
    rank = np.where(mass == peak, np.inf, mass + scenario.shield)
    scenario.rank = np.where(twins > 0, -np.inf, rank)
    scenario.lambdas = 1 / usual.inverse_lambda


@formula
def _weakness(scenario: _Lane) -> Real:
    return -scenario.rank


@formula
def _jump(leader: _Lane, usual: Pattern, pattern: Pattern, scenario: _Lane) -> None:
    odds = pattern.log_share - usual.log_share
    scenario.next_mean, scenario.next_covariance = leader.next_mean, leader.next_covariance
    scenario.log_mass, scenario.lambdas = leader.log_mass + odds, 1 / pattern.inverse_lambda
    scenario.shield, scenario.rank = np.minimum(-odds, 2 * _LEADERS_SHIELD), np.inf


@kernel
def _search(
    dynamics: Dynamics,
    periods: Table[Period],
    patterns: Table[Pattern],
    pattern_count: int,
    nodes: Table[Node],
    scenarios: Table[_Lane],
    history: Table[Scenario],
) -> None:
    blocks, count, usual = len(scenarios), len(scenarios) * WIDTH, entry(patterns, 0)
    for t in range(len(history) // blocks):
        for k in range(blocks):
            _filter(dynamics, entry(periods, t), nodes, scenarios[k], history[t * blocks + k])
        for k in range(blocks):
            _rank(scenarios, count, usual, scenarios[k])
        leader = entry(scenarios, largest(scenarios, count, log_mass))
        for j in range(1, pattern_count):
            weakest = entry(scenarios, largest(scenarios, count, _weakness))
            _jump(leader, usual, entry(patterns, j), weakest)


def search(dynamics: Dynamics, periods: Table[Period], n: int, patterns: Patterns) -> np.ndarray:
    """Each period's scenarios, as a row of blocks of `Scenario`s: one block for each state."""
    states = dynamics.states
    scenarios = _Lane.table(states * WIDTH, states=states)
    scenarios["log_mass"], scenarios["lambdas"] = -np.inf, 1
    scenarios["log_mass"][0, 0] = 0
    scenarios["next_mean"] = dynamics.start_mean[:, None]
    history = Scenario.table(n * states * WIDTH, **dynamics.axes)
    nodes = hermite_nodes(states)
    _search(dynamics, periods, patterns.table(), len(patterns.lambdas), nodes, scenarios, history)
    return cast(np.ndarray, history).reshape(n, states)
