"""The check of a fit for several states, against independent estimators.

An unbiased estimate rarely exceeds the truth by much. So a *rival* whose mean is well above the
fit's shows that the fit is too low, however noisy the rival is. One that is below shows nothing.
A few estimates clear most stretches, and only a doubtful one gets more.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.checks.hidden_crash import shortfall_at_gaps
from peis_cli.likelihood.checks.pilot import Pilot
from peis_cli.likelihood.checks.stretches import stretches
from peis_cli.likelihood.densities.base import Densities, Density
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.estimator import UNREPRESENTABLE
from peis_cli.likelihood.methods import MAX_PARTICLES, Method, choose_method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.base import Model
from peis_cli.models.covariances import is_plain, moves
from peis_cli.models.form import form_of
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName
from peis_cli.vector.tables import read

_STRETCH, _OVERLAP = 400, 40
_FILTER_PARTICLES = 192
_COUNTS = (4, 8, 16)  # of a rival's estimates, for as long as the doubt lasts
_FRESH = 48  # and of those that then decide
# Each must show the gap, with so many times the particles, as `infer` checks hundreds of stretches.
_TRIALS = {"afresh": 1, "again": 4}
_MOST_OWN = 20  # of the fit's own, as in a default `loglik`
_TOO_LOW = 0.4  # an error in the log-likelihood that is worth a warning
_ROOM = 0.4  # how much more the error may be in a stretch that is cleared


class Miss(NamedTuple):
    """Evidence that a fit's log-likelihood is too low."""

    periods: slice
    gap: float
    remedy: str
    """The flags of the rival that found more."""


def _rivals(model: Model, method: Method) -> Iterator[Method]:
    if is_plain(model) and not model._shocks.gaussian and method.fit_name == "regression":
        yield choose_method(model)
    # Where one state sets another's variance, their law is a funnel, whose neck few particles find.
    funnel = moves(model) and form_of(model).on_state
    yield choose_method(model, "bf", particles=_FILTER_PARTICLES * (32 if funnel else 1))


def _is_cleared(own: Pilot, rival: Pilot, too_low: float) -> bool:
    """Whether the rival's first estimates rule out that the fit is much too low."""
    for count in _COUNTS:
        (ours, our_error), (theirs, error) = own.mean(count), rival.mean(count)
        gap, margin = theirs - ours, 2 * math.hypot(our_error, error)
        if not math.isfinite(gap) or gap + margin < too_low + _ROOM:
            return True  # a failure of the fit's own shows in its estimates' status
    return False


def _remedy(method: Method, rival: Pilot, parts: float) -> str:
    """For a filter, enough particles for a variance near 0.1 over so many such stretches."""
    if method.fit:
        return f"--method peis --fit {method.fit_name}"
    variance = _FRESH * rival.mean(_FRESH)[1] ** 2 * parts
    particles = 10 ** math.ceil(math.log10(max(10_000, 10 * variance * method.particles)))
    return f"--method bf --particles {min(particles, MAX_PARTICLES)}"


def _next_start(density: Density, name: StreamName) -> Dynamics:
    """For the next stretch: twice as wide as the density has the state there."""
    dynamics, method = density.dynamics, choose_method(density.dynamics.model)
    run = ParticlePass(density, method.sampling, name)
    run.advance(_STRETCH)
    x = read(run.advance(1, record=True)[0], "x")[: method.particles]
    if not np.isfinite(x).all():
        return dynamics
    return dynamics.restarted(x.mean(axis=0), 4 * np.atleast_2d(np.cov(x.T)))


def hides_a_crash(
    model: Model, data: Observations, method: Method, name: StreamName, leniency: float
) -> bool:
    """Whether the method is too low at a gap, where every rival would be too."""
    with suppress(*UNREPRESENTABLE):
        shortfall = shortfall_at_gaps(bind(model, data), data, method, (*name, "gaps"))
        return shortfall > _TOO_LOW * leniency**0.5
    return False


def cross_check(
    model: Model, data: Observations, method: Method, name: StreamName, leniency: float
) -> Miss | None:
    """The first stretch on which a rival shows the method's fit to be too low, if there is one."""
    dynamics, n, too_low = bind(model, data), len(data), _TOO_LOW * leniency**0.5
    with suppress(*UNREPRESENTABLE):  # which any estimate will report for itself
        for periods in stretches(n, _STRETCH, _OVERLAP):
            problem = Densities(dynamics, data[periods], (*name, periods.start))
            density = problem.get(method.density, method.fit)
            own = Pilot(density, (*problem.name, "own"))
            for other in _rivals(model, method):
                fitted = problem.get(other.density, other.fit)
                if _is_cleared(own, Pilot(fitted, (*problem.name, "rival"), other), too_low):
                    continue
                # One lucky estimate may have raised the doubt, so it must not settle it too.
                for stream, factor in _TRIALS.items():
                    stronger = replace(other, particles=factor * other.particles)
                    rival = Pilot(fitted, (*problem.name, stream), stronger)
                    if not (gap := rival.mean(_FRESH)[0] - own.mean(_MOST_OWN)[0]) > too_low:
                        break
                else:
                    return Miss(periods, gap, _remedy(stronger, rival, n / len(problem.data)))
            if periods.stop < n:
                dynamics = _next_start(density, (*problem.name, "next"))
    return None
