"""The sweep from the last period to the first, which fits a kernel in each cloud.

The *target* is p(y_t | x) chi_{t+1}(x). The clouds share it out at each x in proportion to their
densities, and a kernel is the regression of the log of its cloud's share on Gauss-Hermite nodes,
which fill the lanes. A jump can reach far beyond a cloud, where a quadratic may promise much more
than the target holds. So a kernel is narrowed until it keeps its promises.
"""

import math

import numpy as np

from peis_cli.likelihood.densities.base import BeyondPrecision
from peis_cli.likelihood.densities.gaussian.nodes import Node, hermite_nodes
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, is_too_sharp
from peis_cli.likelihood.densities.jumps.clouds import (
    MOST_CLOUDS,
    Cloud,
    gather,
    log_cloud,
    part_of_chi,
    propose,
)
from peis_cli.likelihood.densities.jumps.patterns import Pattern, Patterns
from peis_cli.likelihood.densities.jumps.search import Bump
from peis_cli.likelihood.densities.jumps.terms import JumpPeriod, Term, log_terms
from peis_cli.likelihood.dynamics.base import Dynamics, coefficient_count
from peis_cli.vector.arithmetic import Real, larger
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, raise_eigenvalues, solve, symmetric
from peis_cli.vector.logs import log_sum
from peis_cli.vector.loops import folded, summed
from peis_cli.vector.tables import WIDTH, Table, write

Periods = tuple[JumpPeriod, JumpPeriod]
"""One period and the next."""

_LEAST_NARROWING = 0.01  # the least curvature to add, in a cloud's units
_GROWTH = 2.2  # the factor from one such curvature to the next
_PEAK_EXCESS = 2.5  # how far a kernel's log may exceed the target's at its own peak
_STRAY_MASS = -4.0  # the log of what it may put in another cloud, beside the heavier of the two
_FAILED, _TOO_SHARP = 1, 2


def _log_target(dynamics: Dynamics, periods: Periods, terms: Table[Term], x: np.ndarray) -> Real:
    data, following = periods[0].data, periods[1]
    ahead = dynamics.transition_mean(data, x) - following.centre
    return dynamics.log_measurement(data, x) + log_terms(terms, following.parts, ahead)


@formula
def _measure(dynamics: Dynamics, periods: Periods, terms: Table[Term], clouds: Cloud) -> None:
    clouds.log_target = _log_target(dynamics, periods, terms, clouds.mean)


@formula
def _regress(
    dynamics: Dynamics,
    periods: Periods,
    terms: Table[Term],
    nodes: Table[Node],
    clouds: Table[Cloud],
    count: int,
    cloud: Cloud,
    term: Term,
) -> Real:
    """Fit the cloud's kernel, or leave a flat one. Return what went wrong, if anything."""
    states, mean, whiten = dynamics.states, cloud.mean, np.tril(cloud.whiten)
    root, eye = cholesky(symmetric(cloud.covariance)), np.eye(states, dtype=int)

    def log_share(x: np.ndarray) -> Real:
        return log_cloud(cloud, x) - log_sum(lambda each: log_cloud(each, x), clouds, (0, count))

    def response(u: np.ndarray) -> Real:
        return _log_target(dynamics, periods, terms, mean + root @ u) + log_share(mean + root @ u)

    sums = summed(lambda node: node.projection * response(node.u), nodes)
    fitted = np.array([total.across(np.add) for total in sums])
    b, rough = Quadratic.of(fitted[1:])
    C = raise_eigenvalues(rough, 0.0)

    def narrowed(curvature: Real) -> tuple[Real, Quadratic]:
        """With the same mean over the cloud."""
        matrix = C + curvature * eye
        return fitted[0] + 0.5 * np.trace(matrix - rough), Quadratic(b, matrix)

    lane = sums[0].lane_numbers()  # each lane tries more curvature than the last
    tried = np.where(lane > 0, _LEAST_NARROWING * np.exp(math.log(_GROWTH) * (lane - 1)), 0)
    constant, trial = narrowed(tried)
    peak = solve(trial.C + 1e-4 * eye, b)
    there = response(peak)
    at_peak = constant + trial(peak) - larger(there, constant) - _PEAK_EXCESS

    def stray(other: Cloud, excess: Real) -> list[Real]:
        u = whiten @ (other.mean - mean)
        allowed = _STRAY_MASS + np.maximum(0, cloud.log_mass - other.log_mass)
        allowed = np.maximum(allowed, log_cloud(cloud, other.mean) - other.log_height + 0.5)
        over = constant + trial(u) - other.log_target - allowed
        return [np.where((u @ u > 0) & (over > excess), over, excess)]

    [excess] = folded(stray, [at_peak], clouds, 0, count)
    enough: Real = np.where((excess <= 0) | (lane == WIDTH - 1), tried, np.inf)
    constant, chosen = narrowed(enough.across(np.minimum))
    constant -= np.maximum(at_peak.lane(WIDTH - 1), 0)  # if no narrowing is enough
    shift = whiten @ (periods[0].centre - mean)
    constant, chosen = constant + chosen(shift), chosen.after(shift, whiten)
    sound = np.isfinite(constant + chosen.coefficients.sum())
    term.constant = np.where(sound, constant, 0)
    term.coefficients = np.where(sound, chosen.coefficients, 0)
    return np.where(sound, np.where(is_too_sharp(chosen, mean), _TOO_SHARP, 0), _FAILED)


@formula
def _lay_out(period: JumpPeriod, heaviest: Cloud, used: int, count: int) -> Real:
    """Give the period its centre and its room among the terms. Return where that room ends."""
    period.centre = np.where(np.isfinite(heaviest.mean.sum()), heaviest.mean, 0)
    end = used + count * (1 + period.patterns[1] - period.patterns[0])
    period.kernels, period.parts = np.array([used, used + count]), np.array([used + count, end])
    return end


@formula
def _spans(period: JumpPeriod) -> tuple[Real, ...]:
    return *period.patterns, *period.kernels


@formula
def _integrate(
    dynamics: Dynamics, period: JumpPeriod, index: int, whole: Term, pattern: Pattern, part: Term
) -> None:
    part.constant, log_chi = part_of_chi(dynamics.covariance(period), whole, pattern)
    part.coefficients, part.inverse_lambda = log_chi.coefficients, pattern.inverse_lambda
    part.kernel = whole.kernel = index


@kernel
def _sweep(
    dynamics: Dynamics,
    periods: Table[JumpPeriod],
    scenarios: np.ndarray,
    patterns: tuple[Table[Pattern], Table[Pattern], int],
    scratch: tuple[Table[Node], np.ndarray, Table[Cloud]],
    terms: Table[Term],
    left: int,
    used: int,
) -> tuple[int, int, int]:
    """Fit the first `left` periods while there is room for their terms.

    Return how many are still left, how many terms are used, and the worst that went wrong.
    """
    (fine, coarse, coarse_count), (nodes, candidates, clouds), worst = patterns, scratch, 0
    for t in range(left - 1, -1, -1):
        if used + MOST_CLOUDS * (1 + len(fine) * WIDTH) > len(terms) * WIDTH:
            return t + 1, used, worst
        period, blocks = entry(periods, t), 0
        pair = (period, entry(periods, t + 1))
        _, _, first, stop = _spans(pair[1])
        for k in range(int(first), int(stop)):
            for j in range(coarse_count):
                for i in range(scenarios.shape[1]):
                    ahead, pattern = entry(terms, k), entry(coarse, j)
                    propose(dynamics, pair, ahead, pattern, scenarios[t, i], candidates[blocks])
                    blocks += 1
        count = gather(candidates[:blocks], clouds)
        if count > 1:
            _measure(dynamics, pair, terms, clouds[0])
        end, part = _lay_out(period, entry(clouds, 0), used, count), used + count
        first, stop, _, _ = _spans(period)
        for k in range(count):
            cloud, whole = entry(clouds, k), entry(terms, used + k)
            fault = _regress(dynamics, pair, terms, nodes, clouds, count, cloud, whole)
            worst = max(worst, int(fault))
            for j in range(int(first), int(stop)):
                _integrate(dynamics, period, used + k, whole, entry(fine, j), entry(terms, part))
                part += 1
        used = int(end)
    return 0, used, worst


def _first_terms(dynamics: Dynamics, patterns: Patterns) -> Table[Term]:
    """The shock's density under each pattern, the last being the start's, and then a flat term."""
    states, count = dynamics.states, len(patterns.lambdas)
    shock = dynamics.shock.precision.astype(float)
    precisions = shock / patterns.lambdas[..., None]
    precisions[-1] = dynamics.start.precision
    constants = patterns.log_shares + 0.5 * np.linalg.slogdet(precisions / (2 * np.pi))[1]
    coefficients = np.zeros((count + 1, coefficient_count(states)))
    coefficients[:count, states:] = precisions[:, *np.tril_indices(states)]
    terms = Term.table(count + 1, **dynamics.axes)
    write(terms, "constant", np.append(constants, 0))
    write(terms, "coefficients", coefficients)
    return terms


def sweep(
    dynamics: Dynamics,
    periods: Table[JumpPeriod],
    scenarios: np.ndarray,
    fine: Patterns,
    coarse: Patterns,
) -> tuple[Table[Term], bool]:
    """Fill the periods. Return their terms, and whether every kernel could be fitted."""
    states, n, start = dynamics.states, len(scenarios), len(fine.lambdas)
    fine = Patterns(np.vstack([fine.lambdas, np.ones(states)]), np.append(fine.log_shares, 0))
    terms, flat = _first_terms(dynamics, fine), start + 1
    write(periods, "patterns", np.array([[start, flat], [0, start]]))
    for field in ("kernels", "parts"):  # after the last period, chi is 1
        write(periods, field, np.array([[flat, flat + 1]]))
    patterns = (fine.table(), coarse.table(), len(coarse.lambdas))
    candidates = Bump.table(MOST_CLOUDS * len(coarse.lambdas) * states * WIDTH, states=states)
    clouds = Cloud.table(MOST_CLOUDS, states=states)
    scratch = hermite_nodes(states, 1), np.asarray(candidates), clouds
    left, used, worst = n, flat + 1, 0
    while left:
        room = Term.table(used + (2 * left + MOST_CLOUDS) * (flat + WIDTH), **dynamics.axes)
        np.asarray(room)[: len(terms)], terms = terms, room
        left, used, fault = _sweep(
            dynamics, periods, scenarios, patterns, scratch, terms, left, used
        )
        worst = max(worst, fault)
    if worst == _TOO_SHARP:
        raise BeyondPrecision
    return terms, not worst
