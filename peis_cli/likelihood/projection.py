"""The least squares step of Algorithm 1, for eight periods at a time.

Period t's regression has the target log p(y_t | x) + log chi_{t+1}(f(x)), where f is the transition
mean, and log chi_{t+1} is a quadratic in f whose coefficients come from the backward recursion.
Least squares is linear in its target. So log p and each monomial of f are regressed on their own,
with no need to wait for the recursion, which then only adds up these *terms*. Where f is linear,
its monomials are already quadratic in x, and log p is the only term.

Both fits regress in the coordinates u of a Gaussian *cloud*, x = centre + root u.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, new_periods
from peis_cli.likelihood.quadratic import Quadratic, coefficient_count, monomials
from peis_cli.models.observations import Observations
from peis_cli.vector.linalg import invert_lower, solve
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import Table, write


def new_workspace(dynamics: Dynamics, data: Observations) -> np.ndarray:
    """All that a fit knows of each period."""
    m, count = dynamics.states, coefficient_count(dynamics.states)
    # The moments of the transition mean that leads to x_t, which q(lambda) is fitted by.
    before = {"mean_before": (m,), "covariance_before": (m, m)} if dynamics.nu_state else {}
    work = new_periods(
        data,
        live=(),  # 0 in the spare periods at the end
        centre=(m,),
        root=(m, m),
        terms=(1 if dynamics.linear else 1 + count, 1 + count),  # a constant, then a Quadratic
        kernel=(count,),  # the paper's b and C
        variance=(m, m),  # of x_t given x_{t-1}, under the density
        mean=(m,),  # of x_t, under the density
        covariance=(m, m),
        step=(),  # the fraction of the next move to take
        last_move=(count,),
        refused=(),  # 1 if the last move was refused
        **before,
    )
    write(work, "live", np.append(np.ones(len(data)), 0))
    return work


def regressors(u: np.ndarray) -> np.ndarray:
    return np.array([1 + 0 * u[0], *monomials(u)])


def targets(dynamics: Dynamics, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    log_p = dynamics.log_measurement(y, x)
    if dynamics.linear:
        return np.array([log_p])
    return np.array([log_p, *monomials(dynamics.transition_mean(y, x))])


def as_terms(fitted: np.ndarray, centre: np.ndarray, root: np.ndarray) -> np.ndarray:
    """From coefficients on the regressors in u, a column for each target, to terms in x."""
    whiten = invert_lower(root)
    origin = -(whiten @ centre)
    quadratics = ((column[0], Quadratic.of(column[1:])) for column in fitted.T)
    return np.array([[c + q(origin), *q.after(origin, whiten).coefficients] for c, q in quadratics])


def mean_of_term(term: np.ndarray, centre: np.ndarray, root: np.ndarray) -> Any:
    return term[0] + Quadratic.of(term[1:]).mean(centre, root @ root.T)


def least_squares(row: Callable[[Any], tuple[np.ndarray, np.ndarray]], samples: Table) -> Any:
    """The coefficients, a column for each target, where `row(sample)` is (regressors, targets)."""

    def products(sample: Any) -> np.ndarray:
        design, response = row(sample)
        return np.outer(design, np.concatenate([design, response]))

    sums = summed(products, samples)
    return solve(sums[:, : len(sums)], sums[:, len(sums) :])


def take_step(block: Any, move: np.ndarray) -> Any:
    """The fraction of a move to make in each period, given the move before.

    It shrinks where a move would undo much of the last one, and otherwise grows back to 1.
    """
    last = block.last_move
    turns_back = move @ last < -0.6 * (last @ last)
    step = block.step * np.where(turns_back, 0.4, 1)
    block.step, block.last_move = np.where(turns_back, step, np.minimum(2 * step, 1)), move
    return step
