"""Pilot runs, which choose the fit and the particles that make a posterior cheapest."""

import logging
from dataclasses import replace

import numpy as np

from peis_cli.errors import RunError
from peis_cli.inference.target import Target, log_targets
from peis_cli.likelihood.densities.base import Fit
from peis_cli.likelihood.densities.quartic.sweep import Quartic
from peis_cli.likelihood.effort import gaussian_is_cheaper, suggest_particles
from peis_cli.models.checks import state_count
from peis_cli.runs.pool import Pool
from peis_cli.seeds import StreamName

log = logging.getLogger(__name__)

_PARTICLES, _QUARTIC_PARTICLES = 50, 16
_FILTER_PARTICLES = 1000  # with fewer, a filter's variance is far from falling as 1 / N
_EVALUATIONS = 8


def pilot_variance(target: Target, points: np.ndarray, name: StreamName, pool: Pool) -> float:
    """The variance of the log-likelihood estimate, averaged over the points."""
    trials = target.trials(pool, np.repeat(points, _EVALUATIONS, axis=0), (*name, "pilot"))
    estimates = log_targets(trials).reshape(len(points), -1)
    if not (finite := np.isfinite(estimates).all(axis=1)).any():
        raise RunError(
            f"{target.method.name} gave no finite estimates in the pilot run. "
            "Give --particles, or use another --method."
        )
    return float(estimates[finite].var(axis=1, ddof=1).mean())


def choose_particles(
    target: Target, points: np.ndarray, name: StreamName, pool: Pool, gain: float = 1.0
) -> int:
    """The paper's optimal N, from a pilot at the points and a fixed cost model.

    Where a draw is worth `gain` independent ones, its noise counts that many times as much. A
    filter is too noisy to gain much from that.
    """
    particles = _PARTICLES if target.method.fit else _FILTER_PARTICLES
    particles = _QUARTIC_PARTICLES if target.method.density is Quartic else particles
    pilot = target.with_particles(particles)
    variance = pilot_variance(pilot, points, name, pool)
    chosen = suggest_particles(pilot.method, variance, gain if pilot.method.fit else 1.0)
    log.info(
        f"Using {chosen:,} particles: with {particles:,}, the variance of "
        f"{target.method.title}'s log-likelihood was {variance:.2g}."
    )
    return chosen


def economical(
    target: Target, points: np.ndarray, name: StreamName, pool: Pool, gain: float
) -> Target:
    """Take the Gaussian density for the quartic, if at the points its errors are worth its saving.

    They are measured from the quartic's estimates, so that they show a bias too. The target that
    is returned has the particles that suit it.
    """
    if target.method.density is not Quartic:
        return target
    quartic = target.with_particles(_QUARTIC_PARTICLES)
    gaussian = replace(
        target, method=replace(target.method, particles=_PARTICLES, fit=Fit("quadrature"))
    )
    close, rough = (
        log_targets(each.trials(pool, points, (*name, "fit"))) for each in (quartic, gaussian)
    )
    if not np.isfinite([close, rough]).all():
        return target
    variance = float(np.mean((close - rough) ** 2))
    if gaussian_is_cheaper(gaussian.method, state_count(target.space.any_model()), variance, gain):
        return gaussian.with_particles(suggest_particles(gaussian.method, variance, gain))
    return quartic
