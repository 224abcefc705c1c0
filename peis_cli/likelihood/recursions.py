"""The two recursions through time that a fit needs, and the density that it ends with."""

from typing import Any

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, new_periods
from peis_cli.likelihood.particles import mixing_law
from peis_cli.likelihood.projection import mean_of_term
from peis_cli.likelihood.quadratic import Quadratic, Tilted, coefficient_count
from peis_cli.models.observations import Observations
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import entry, formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.linalg import invert_lower, is_positive_definite, raise_eigenvalues, symmetric
from peis_cli.vector.symbols import WIDTH


def _tilt(dynamics: Dynamics, period: Any, coefficients: np.ndarray) -> Tilted:
    spread = dynamics.spread(period)
    return Tilted(spread.precision, spread.determinant, Quadratic.of(coefficients))


@formula
def _no_look_ahead(dynamics: Dynamics) -> np.ndarray:
    return np.zeros(coefficient_count(dynamics.states))


@formula
def _add_terms(dynamics: Dynamics, period: Any, tempering: Any, log_chi: Any) -> np.ndarray:
    """The regression of tempering x log p + log chi_{t+1}."""
    terms = period.terms[:, 1:]
    if dynamics.linear:
        ahead = Quadratic.of(log_chi).after(*dynamics.affine_transition(period.y)).coefficients
    else:
        ahead = log_chi @ terms[1:]
    return tempering * period.live * terms[0] + ahead


def _linearised_transition(dynamics: Dynamics, period: Any) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and matrix of the transition mean's regression on x over the cloud."""
    if dynamics.linear:
        return dynamics.affine_transition(period.y)
    centre, terms = period.centre, period.terms[1 : 1 + dynamics.states]
    matrix = np.array([Quadratic.of(term[1:]).gradient(centre) for term in terms])
    means = np.array([mean_of_term(term, centre, np.tril(period.root)) for term in terms])
    return means - matrix @ centre, matrix


@formula
def _usual_floor(dynamics: Dynamics) -> np.ndarray:
    """The least C allowed. It keeps Q^-1 + C positive definite, with room to spare.

    With t shocks lambda is unbounded, and then C must not be negative at all.
    """
    return ((-0.5 if dynamics.nu_state is None else 0.0) * dynamics.reach.precision).ravel()


@formula
def _convex_floor(dynamics: Dynamics, period: Any, log_chi: Any) -> np.ndarray:
    """The C of a Gauss-Newton step, below which a period would subtract curvature.

    A density at or above it steadies an explosive transition, but may be narrower than the best.
    """
    return Quadratic.of(log_chi).after(*_linearised_transition(dynamics, period)).C.ravel()


@formula
def _is_above(dynamics: Dynamics, coefficients: Any, floor: Any, slack: Any) -> Any:
    C = Quadratic.of(coefficients).C
    margin = C - floor.reshape(C.shape) + slack * dynamics.reach.precision
    return np.isfinite(coefficients.sum()) & is_positive_definite(margin)


@formula
def _raise_to(dynamics: Dynamics, period: Any, coefficients: Any, floor: Any) -> np.ndarray:
    """Raise C's eigenvalues to the floor, keeping the slope at the centre of the cloud."""
    quadratic, root = Quadratic.of(coefficients), np.tril(dynamics.reach.root)
    floor, whiten = floor.reshape(root.shape), invert_lower(root)
    margin = raise_eigenvalues(symmetric(root.T @ (quadratic.C - floor) @ root), 0.0)
    C = symmetric(floor + whiten.T @ margin @ whiten)
    return Quadratic.around(period.centre, quadratic.gradient(period.centre), C).coefficients


@formula
def _last_good(period: Any) -> np.ndarray:
    return period.kernel


@formula
def _integrate(dynamics: Dynamics, period: Any, coefficients: Any) -> np.ndarray:
    tilted = _tilt(dynamics, period, coefficients)
    period.kernel, period.variance = coefficients, tilted.covariance
    return tilted.log_chi.coefficients


@kernel
def backward(dynamics: Any, work: Any, tempering: float, convex: bool) -> bool:
    """Set every period's kernel, from the last to the first. Return whether all could be set."""
    log_chi, sound = _no_look_ahead(dynamics), True
    for t in range(len(work) * WIDTH - 1, -1, -1):
        period = entry(work, t)
        coefficients = _add_terms(dynamics, period, tempering, log_chi)
        floor = _convex_floor(dynamics, period, log_chi) if convex else _usual_floor(dynamics)
        if not _is_above(dynamics, coefficients, floor, 0.0):
            coefficients = _raise_to(dynamics, period, coefficients, floor)
            if not _is_above(dynamics, coefficients, _usual_floor(dynamics), 1e-6):
                coefficients, sound = _last_good(period), False
        log_chi = _integrate(dynamics, period, coefficients)
    return sound


@formula
def _start(dynamics: Dynamics) -> tuple[np.ndarray, np.ndarray]:
    return dynamics.start_mean, np.zeros(dynamics.states**2)


@formula
def _carry(dynamics: Dynamics, period: Any, moments: Any) -> tuple[np.ndarray, np.ndarray]:
    """From the moments of the last transition mean to those of x_t, and of the next."""
    variance, precision = symmetric(period.variance), dynamics.spread(period).precision
    gain, before = variance @ precision, symmetric(moments[1].reshape(variance.shape))
    mean = variance @ Quadratic.of(period.kernel).b + gain @ moments[0]
    covariance = symmetric(variance + gain @ before @ gain.T)
    intercept, matrix = _linearised_transition(dynamics, period)
    period.mean, period.covariance = mean, covariance
    if dynamics.nu_state is not None:
        period.mean_before, period.covariance_before = moments[0], before
    return intercept + matrix @ mean, symmetric(matrix @ covariance @ matrix.T).ravel()


@kernel
def forward(dynamics: Any, work: Any) -> None:
    """Set the mean and covariance of every x_t under the density."""
    moments = _start(dynamics)
    for t in range(len(work) * WIDTH):
        moments = _carry(dynamics, entry(work, t), moments)


def new_density(dynamics: Dynamics, data: Observations) -> np.ndarray:
    """The periods as the Efficient proposal reads them: each one's kernel, and its Tilted."""
    m, count = dynamics.states, coefficient_count(dynamics.states)
    if dynamics.nu_state is None:
        fields = {"offset": (m,), "gain": (m, m), "root": (m, m)}
    else:
        fields = {"shape": (m,), "scale": (m,), "log_normaliser": ()}  # of q(lambda)
    return new_periods(data, kernel=(count,), log_chi=(count,), constant=(), **fields)


@formula
def _publish(dynamics: Dynamics, source: Any, block: Any) -> None:
    tilted = _tilt(dynamics, source, source.kernel)
    block.kernel = source.kernel
    block.log_chi, block.constant = tilted.log_chi.coefficients, tilted.constant
    if dynamics.nu_state is None:
        block.offset, block.gain, block.root = tilted.offset, tilted.gain, tilted.root
    else:
        block.shape, block.scale = mixing_law(dynamics)


@kernel
def publish(dynamics: Bundle, work: Any, density: Any) -> None:
    """Fill a density from the workspace's kernels."""
    for k in range(len(work)):
        _publish(dynamics, work[k], density[k])
