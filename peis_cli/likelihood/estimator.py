"""Likelihood estimates: fit a density if the method has one, run the pass, and time both."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import BeyondPrecision, Densities, Density, Fit, Guess
from peis_cli.likelihood.densities.gaussian.quadrature import fit_clouds, quadrature_density
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.densities.grid.search import FOR_SLOPES, solve
from peis_cli.likelihood.densities.quartic.sweep import Quartic, quartic_density
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.methods import Method
from peis_cli.likelihood.particles.particle_pass import ParticlePass
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import as_argument
from peis_cli.vector.kernel import cpu_seconds

_CONTINUOUS_TOLERANCE = 1e-7
_QUARTIC_TOLERANCE = 1e-4  # its estimate hardly depends on the clouds
_GUIDING_TOLERANCE = 0.002


class Estimate(NamedTuple):
    log_likelihood: float
    density_seconds: float
    likelihood_seconds: float
    resamples: int
    status: str  # "ok", "not-converged" or "not-finite"

    @property
    def failed(self) -> bool:
        return self.status != "ok"


# A covariance is singular in floating point, or the state beyond its precision.
UNREPRESENTABLE = (np.linalg.LinAlgError, BeyondPrecision)
_NO_ESTIMATE = Estimate(math.nan, 0.0, 0.0, 0, "not-finite")


def fit_density(model: Model, data: Observations, method: Method, name: StreamName) -> Density:
    """The density that the method's pass draws from."""
    return Densities(bind(model, data), data, name).get(method.density, method.fit)


def _status(log_likelihood: float, converged: bool) -> str:
    if not math.isfinite(log_likelihood):
        return "not-finite"
    return "ok" if converged else "not-converged"


def run_pass(density: Density, method: Method, name: StreamName) -> Estimate:
    """One estimate from a density that is already fitted."""
    start = cpu_seconds()
    run = ParticlePass(density, method.sampling, (*name, "pass", method.identity))
    run.finish()
    status, seconds = _status(run.log_likelihood, density.converged), cpu_seconds() - start
    return Estimate(run.log_likelihood, density.seconds, seconds, run.resamples, status)


def fit_moments(model: Model, data: Observations, guess: Guess | None) -> np.ndarray | None:
    """The moments of closely fitted clouds, to guess others' from. None if the fit was hard."""
    with suppress(*UNREPRESENTABLE):
        if (dynamics := bind(model, data)).plain and dynamics.shocks.gaussian:
            clouds = fit_clouds(Densities(dynamics, data, (), guess), _GUIDING_TOLERANCE)
            return None if clouds.convex else clouds.moments
    return None


def prepared(model: Model, data: Observations) -> Dynamics | None:
    """The model as `evaluate` hands it to kernels, or None if floating point cannot carry it."""
    with suppress(*UNREPRESENTABLE):
        as_argument(dynamics := bind(model, data))
        return dynamics
    return None


def evaluate(
    model: Model,
    data: Observations,
    methods: Sequence[Method],
    name: StreamName,
    guess: Guess | None = None,
    dynamics: Dynamics | None = None,
) -> list[Estimate]:
    """One estimate of log p(y) by each method. Methods with the same fit share one density.

    A fit's random numbers are independent of every pass's, or the estimates would be biased.
    `dynamics` is what `prepared` gave for this model and these data, if that is at hand.
    """
    try:
        densities = Densities(dynamics or bind(model, data), data, name, guess)
        return [run_pass(densities.get(each.density, each.fit), each, name) for each in methods]
    except UNREPRESENTABLE:
        return [_NO_ESTIMATE] * len(methods)


def evaluate_often(
    model: Model, data: Observations, method: Method, names: Iterable[StreamName]
) -> Iterator[Estimate]:
    """What `evaluate` gives for each name. A fit that draws nothing is made only once."""
    density = None
    for name in names:
        try:
            if density is None or not method.density.deterministic:
                density = fit_density(model, data, method, name)
            yield run_pass(density, method, name)
        except UNREPRESENTABLE:
            yield _NO_ESTIMATE


def check_precision(model: Model, data: Observations) -> None:
    """Refuse a problem that floating point cannot carry, where `evaluate` only fails."""
    with suppress(np.linalg.LinAlgError):
        problem = Densities(bind(model, data), data, ())
        quadrature_density(problem)


def compile_kernels(model: Model, data: Observations, methods: Sequence[Method]) -> None:
    """Compile what `evaluate` will need, so that workers find it in the cache."""
    bind(model, data)  # checks the model against all of the data
    few = [replace(method, particles=2) for method in methods]
    evaluate(model, data.specimen(), few, ("compile",))


def climbs_the_grid(model: Model, method: Method) -> bool:
    """Whether the continuous estimate is the grid's own sum, which has no simulation error."""
    return method.density is Grid or (not model._shocks.gaussian and Grid.serves(model))


def continuous_estimate(
    model: Model,
    data: Observations,
    method: Method,
    name: StreamName,
    guess: Guess | None = None,
) -> Estimate:
    """An estimate that for one `name` is smooth in the parameters.

    Unless it is the grid's, it is plain EIS on a tightly converged fit, quartic or else Gaussian.
    With t state shocks it is the partial density, fitted as if they were Gaussian. In their degrees
    of freedom alone it has small jumps, where a gamma draw turns from accepted to rejected.
    """
    try:
        problem, start = Densities(bind(model, data), data, name, guess), cpu_seconds()
        if climbs_the_grid(model, method):
            grid = solve(problem.dynamics, data, FOR_SLOPES)
            status = _status(grid.log_likelihood, grid.contained)
            return Estimate(grid.log_likelihood, cpu_seconds() - start, 0.0, 0, status)
        if method.density is Quartic and problem.dynamics.plain:
            density = quartic_density(problem, fit_clouds(problem, _QUARTIC_TOLERANCE))
        else:
            density = quadrature_density(problem, _CONTINUOUS_TOLERANCE)
    except UNREPRESENTABLE:
        return _NO_ESTIMATE
    density.seconds = cpu_seconds() - start
    eis = Method("eis", method.particles, 0.0, True, "forward", Fit("quadrature"))
    return run_pass(density, eis, name)
