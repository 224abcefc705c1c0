"""The least squares step of Algorithm 1, for eight periods at a time.

Period t's regression has the target log p(y_t | x) + log chi_{t+1}(f(x)), where f is the transition
mean, and log chi_{t+1} is a quadratic in f whose coefficients come from the backward recursion.
Least squares is linear in its target. So log p and each monomial of f are regressed on their own,
with no need to wait for the recursion, which then only adds up these *terms*. Where f is linear,
its monomials are already quadratic in x, and log p is the only term.

Both fits regress in the coordinates u of a Gaussian *cloud*, x = centre + root u. Every quadratic
is kept as a function of x less that centre, and f is measured from its value there.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, monomials
from peis_cli.likelihood.dynamics.base import (
    Coefficients,
    Dynamics,
    Matrix,
    Period,
    State,
    coefficient_count,
)
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.linalg import invert_lower, solve
from peis_cli.vector.loops import summed
from peis_cli.vector.tables import Fields, Table, write


class Work(Period):
    """All that a fit knows of a period."""

    live: Real
    """0 in the spare periods at the end."""
    centre: State
    root: Matrix
    next_centre: Annotated[np.ndarray, "curved"]
    """The transition mean at the centre, unless the transition is linear."""
    terms: Annotated[np.ndarray, "targets", "regressors"]
    """For each target, a constant and then a `Quadratic`."""
    kernel: Coefficients
    variance: Matrix
    """Of x_t given x_{t-1}, under the density."""
    mean: State
    """With `covariance`, the moments of x_t under the density."""
    covariance: Matrix
    mean_before: Annotated[np.ndarray, "lambdas"]
    """With `covariance_before`, those of the transition mean that leads to x_t, for q(lambda)."""
    covariance_before: Annotated[np.ndarray, "lambdas", "lambdas"]
    step: Real
    """The fraction of the next move to take."""
    last_move: Coefficients
    refused: Real
    """1 if the last move was refused."""


def new_work_table(problem: Densities) -> Table[Work]:
    states, curved = problem.dynamics.states, not problem.dynamics.linear
    count = coefficient_count(states)
    axes = {"curved": curved * states, "targets": 1 + curved * count, "regressors": 1 + count}
    work = problem.new_periods(Work, **axes)
    write(work, "live", np.append(np.ones(len(problem.data)), 0))
    return work


def regressors(u: np.ndarray) -> np.ndarray:
    return np.array([1 + 0 * u[0], *monomials(u)])


def targets(dynamics: Dynamics, data: np.ndarray, x: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """log p, and the monomials of the transition mean less `origin`."""
    log_p = dynamics.log_measurement(data, x)
    if dynamics.linear:
        return np.array([log_p])
    return np.array([log_p, *monomials(dynamics.transition_mean(data, x) - origin)])


def as_terms(fitted: np.ndarray, root: np.ndarray) -> np.ndarray:
    """From coefficients on the regressors in u, a column for each target, to terms."""
    whiten, origin = invert_lower(root), np.zeros(len(root), int)
    quadratics = (Quadratic.of(column[1:]).after(origin, whiten) for column in fitted.T)
    return np.column_stack([fitted[0], [each.coefficients for each in quadratics]])


def mean_of_term(term: np.ndarray, root: np.ndarray, shift: np.ndarray | None = None) -> Real:
    """Its mean over a cloud with that root, whose centre may have shifted from the term's own."""
    shift = np.zeros(len(root), int) if shift is None else shift
    return term[0] + Quadratic.of(term[1:]).mean(shift, root @ root.T)


def least_squares(
    row: Callable[[Fields], tuple[np.ndarray, np.ndarray]], samples: Table[Fields]
) -> np.ndarray:
    """The coefficients, a column for each target, where `row(sample)` is (regressors, targets)."""

    def products(sample: Fields) -> np.ndarray:
        design, response = row(sample)
        return np.outer(design, np.concatenate([design, response]))

    sums = summed(products, samples)
    return solve(sums[:, : len(sums)], sums[:, len(sums) :])


def take_step(block: Work, move: np.ndarray) -> Real:
    """The fraction of a move to make in each period, given the move before.

    It shrinks where a move would undo much of the last one, and otherwise grows back to 1.
    """
    last = block.last_move
    turns_back = move @ last < -0.6 * (last @ last)
    step = block.step * np.where(turns_back, 0.4, 1)
    block.step, block.last_move = np.where(turns_back, step, np.minimum(2 * step, 1)), move
    return step
