"""The two recursions through time that a fit needs."""

import numpy as np

from peis_cli.likelihood.densities.gaussian.projection import Work, mean_of_term
from peis_cli.likelihood.densities.gaussian.quadratic import Quadratic, Tilted
from peis_cli.likelihood.dynamics.base import Dynamics, coefficient_count
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import invert_lower, is_positive_definite, raise_eigenvalues, symmetric
from peis_cli.vector.tables import WIDTH, Table

Pair = tuple[np.ndarray, np.ndarray]


@formula
def _no_look_ahead(dynamics: Dynamics) -> Pair:
    """What goes back from a period: its log chi, and the centre that this is measured from."""
    return np.zeros(coefficient_count(dynamics.states)), np.zeros(dynamics.states)


def _linearised_transition(dynamics: Dynamics, period: Work) -> Pair:
    """The transition mean's regression on x over the cloud: at the centre, and its matrix."""
    if dynamics.linear:
        at_centre, matrix = dynamics.linearised_transition(period.data, period.centre)
        return at_centre, matrix
    terms = period.terms[1 : 1 + dynamics.states]
    means = [mean_of_term(term, np.tril(period.root)) for term in terms]
    return period.next_centre + means, terms[:, 1 : 1 + dynamics.states]


def _through_line(dynamics: Dynamics, period: Work, later: Pair) -> Quadratic:
    """The next period's log chi, as a function of this period's state."""
    at_centre, matrix = _linearised_transition(dynamics, period)
    return Quadratic.of(later[0]).after(at_centre - later[1], matrix)


@formula
def _add_terms(dynamics: Dynamics, period: Work, tempering: Real, later: Pair) -> np.ndarray:
    """The regression of tempering x log p + log chi_{t+1}."""
    terms = period.terms[:, 1:]
    if dynamics.linear:
        ahead = _through_line(dynamics, period, later).coefficients
    else:
        log_chi = Quadratic.of(later[0]).shifted(period.next_centre - later[1])
        ahead = log_chi.coefficients @ terms[1:]
    return tempering * period.live * terms[0] + ahead


@formula
def _usual_floor(dynamics: Dynamics) -> np.ndarray:
    """The least C allowed. It keeps Q^-1 + C positive definite, with room to spare.

    With t shocks lambda is unbounded, and then C must not be negative at all.
    """
    return ((-0.5 if dynamics.shocks.gaussian else 0.0) * dynamics.wide.precision).ravel()


@formula
def _convex_floor(dynamics: Dynamics, period: Work, later: Pair) -> np.ndarray:
    """The C of a Gauss-Newton step, below which a period would subtract curvature.

    A density at or above it steadies an explosive transition, but may be narrower than the best.
    """
    return _through_line(dynamics, period, later).C.ravel()


@formula
def _is_above(dynamics: Dynamics, coefficients: np.ndarray, floor: np.ndarray, slack: Real) -> Real:
    C = Quadratic.of(coefficients).C
    margin = C - floor.reshape(C.shape) + slack * dynamics.wide.precision
    return np.isfinite(coefficients.sum()) & is_positive_definite(margin)


@formula
def _raise_to(dynamics: Dynamics, coefficients: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Raise C's eigenvalues to the floor, keeping the slope at the centre of the cloud."""
    (b, C), root = Quadratic.of(coefficients), np.tril(dynamics.wide.root)
    floor, whiten = floor.reshape(root.shape), invert_lower(root)
    margin = raise_eigenvalues(symmetric(root.T @ (C - floor) @ root), 0.0)
    return Quadratic(b, symmetric(floor + whiten.T @ margin @ whiten)).coefficients


@formula
def _last_good(period: Work) -> np.ndarray:
    return period.kernel


@formula
def _integrate(dynamics: Dynamics, period: Work, coefficients: np.ndarray) -> Pair:
    tilted = Tilted(dynamics.covariance(period), Quadratic.of(coefficients))
    period.kernel, period.variance = coefficients, tilted.covariance
    return tilted.log_chi.coefficients, period.centre


@kernel
def backward(dynamics: Dynamics, work: Table[Work], tempering: float, convex: bool) -> bool:
    """Set every period's kernel, from the last to the first. Return whether all could be set."""
    later, sound = _no_look_ahead(dynamics), True
    for t in range(len(work) * WIDTH - 1, -1, -1):
        period = entry(work, t)
        coefficients = _add_terms(dynamics, period, tempering, later)
        floor = _convex_floor(dynamics, period, later) if convex else _usual_floor(dynamics)
        if not _is_above(dynamics, coefficients, floor, 0.0):
            coefficients = _raise_to(dynamics, coefficients, floor)
            if not _is_above(dynamics, coefficients, _usual_floor(dynamics), 1e-6):
                coefficients, sound = _last_good(period), False
        later = _integrate(dynamics, period, coefficients)
    return sound


@formula
def _start(dynamics: Dynamics) -> Pair:
    return dynamics.start_mean, np.zeros(dynamics.states**2)


@formula
def _carry(dynamics: Dynamics, period: Work, moments: Pair) -> Pair:
    """From the moments of the last transition mean to those of x_t, and of the next."""
    variance, precision = symmetric(period.variance), dynamics.covariance(period).precision
    gain, before = variance @ precision, symmetric(moments[1].reshape(variance.shape))
    shift = variance @ Quadratic.of(period.kernel).b + gain @ (moments[0] - period.centre)
    covariance = symmetric(variance + gain @ before @ gain.T)
    at_centre, matrix = _linearised_transition(dynamics, period)
    period.mean, period.covariance = period.centre + shift, covariance
    period.mean_before, period.covariance_before = moments[0], before
    return at_centre + matrix @ shift, symmetric(matrix @ covariance @ matrix.T).ravel()


@kernel
def forward(dynamics: Dynamics, work: Table[Work]) -> None:
    """Set the mean and covariance of every x_t under the density."""
    moments = _start(dynamics)
    for t in range(len(work) * WIDTH):
        moments = _carry(dynamics, entry(work, t), moments)
