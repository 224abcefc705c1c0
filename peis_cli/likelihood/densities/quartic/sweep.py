"""The quartic fit: one sweep backward through the clouds of a rough quadrature fit.

Each period evaluates log p(y_t | x) + log chi_{t+1} at Gauss-Hermite nodes, which fill the lanes,
and projects it on Hermite polynomials. Where that gives no proper Gaussian step, the period keeps
the quadrature fit's.
"""

import math
from functools import cache

import numpy as np

from peis_cli.likelihood.densities.base import BeyondPrecision, Densities, Density, Fit, Now
from peis_cli.likelihood.densities.gaussian.density import Gaussian
from peis_cli.likelihood.densities.gaussian.nodes import Node, node_table, product_rule
from peis_cli.likelihood.densities.gaussian.projection import Work
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted, is_too_sharp
from peis_cli.likelihood.densities.gaussian.quadrature import (
    Clouds,
    fit_clouds,
    gaussian_density,
    marginal_covariance,
)
from peis_cli.likelihood.densities.quartic.bending import NEAREST_EDGE, Bending, edge_for, orders
from peis_cli.likelihood.densities.quartic.density import Bent, BentPeriod
from peis_cli.likelihood.densities.quartic.polynomial import Polynomial, all_powers, hermite_values
from peis_cli.likelihood.densities.refusals import needs_gaussian_shocks, needs_plain_model
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.models.base import Model
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import cholesky, invert_lower, is_positive_definite
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import Table

_FURTHEST = 4.5  # from a cloud's centre that its polynomial is trusted, in standard deviations
_LARGEST = 1e6  # of a Hermite coefficient of the rest
_STRIDE, _ROUGH = 16, 0.01  # the stride, unless the bendings' mean square size is that large


@cache
def _nodes(states: int) -> Table[Node]:
    """A lane for each node. Its projections are on the Hermite polynomials but the constant."""
    degree = orders(states).fit
    u, weight = product_rule(states, degree + 1)
    _, *values = hermite_values(u.T, degree).items()
    projection = np.array([weight * v / math.prod(map(math.factorial, p)) for p, v in values]).T
    return node_table(u, projection)


def _invert_upper(upper: np.ndarray) -> np.ndarray:
    return invert_lower(upper.T).T


@formula
def _fit_period(
    dynamics: Dynamics, cloud: Work, period: BentPeriod, following: BentPeriod, nodes: Table[Node]
) -> tuple[Real, Real]:
    """Return the size of the period's bending, and whether its kernel is too sharp to use."""
    states, data, centre = dynamics.states, cloud.data, cloud.mean
    powers, origin = all_powers(states, orders(states).fit), np.zeros(states, int)
    root = cholesky(marginal_covariance(cloud)[::-1, ::-1])[::-1, ::-1]  # upper, like the step's
    whiten = _invert_upper(root)

    def contribution(node: Node) -> np.ndarray:
        x, later = centre + root @ node.u, Now(following, data, nodes)
        log_chi = Bent.look_ahead(dynamics, later, dynamics.transition_mean(data, x))
        return node.projection * (dynamics.log_measurement(data, x) + log_chi)

    fitted = [each.across(np.add) for each in summed(contribution, nodes)]
    series = Polynomial(zip(powers[1:], fitted, strict=True))
    slopes = [series.derivative(i) for i in range(states)]
    b = np.array([slope[powers[0]] for slope in slopes])
    C = -np.array([[slope.derivative(j)[powers[0]] for j in range(states)] for slope in slopes])
    own, rough = Quadratic(b, C).after(origin, whiten), Quadratic.of(cloud.kernel)
    rest = series.only(lambda each: sum(each) > 2)
    good = is_positive_definite(own.C + 0.5 * dynamics.covariance(cloud).precision)
    good &= sum(map(abs, rest.values())) < _LARGEST
    rough = rough.shifted(centre - cloud.centre)
    chosen = Quadratic.of(np.where(good, own.coefficients, rough.coefficients))
    tilted = Tilted(dynamics.covariance(cloud), chosen)
    period.centre, period.log_chi = centre, tilted.log_chi.coefficients
    Gaussian.store(dynamics, tilted, period)
    to_step = _invert_upper(tilted.root)
    period.place, period.drift = to_step @ tilted.offset, to_step @ tilted.gain
    period.limit = _FURTHEST * ((to_step @ root) ** 2).sum(axis=1) ** 0.5
    rest = rest.blurred(-1).after(whiten @ tilted.root).blurred()
    period.rest = np.where(good, [rest[each] for each in powers], 0)
    size = np.where(good, Bending(rest, states, NEAREST_EDGE).size, 1)
    period.edge = edge_for(size)
    return size, is_too_sharp(chosen, centre)


@kernel
def _sweep(
    dynamics: Dynamics, work: Table[Work], periods: Table[BentPeriod], nodes: Table[Node], n: int
) -> tuple[float, bool]:
    roughness, too_sharp = 0.0, False
    for t in range(n - 1, -1, -1):
        period, following = entry(periods, t), entry(periods, t + 1)
        size, sharp = _fit_period(dynamics, entry(work, t), period, following, nodes)
        roughness, too_sharp = roughness + min(size, 1.0) ** 2 / n, too_sharp | sharp
    return roughness, too_sharp


def quartic_density(problem: Densities, clouds: Clouds) -> Density:
    """The density on those clouds. If they were hard to find, it is the Gaussian one."""
    if clouds.convex:
        return gaussian_density(problem, clouds)
    dynamics, n, states = problem.dynamics, len(problem.data), problem.dynamics.states
    monomials = len(all_powers(states, orders(states).fit))
    periods = problem.new_periods(BentPeriod, monomials=monomials)
    roughness, too_sharp = _sweep(dynamics, clouds.work, periods, _nodes(states), n)
    if too_sharp:
        raise BeyondPrecision
    return Bent(dynamics, n, periods, stride=_STRIDE if roughness < _ROUGH else 1)


class Quartic(Bent):
    overhead = 150

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        return needs_gaussian_shocks(model, "auto") or needs_plain_model(model, "auto")

    @classmethod
    def fit(cls, problem: Densities, fit: Fit) -> Density:
        return quartic_density(problem, fit_clouds(problem))
