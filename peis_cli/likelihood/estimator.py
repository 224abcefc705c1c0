"""Likelihood estimates: fit a density if the method has one, run the pass, and time both."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from peis_cli.likelihood import quadrature
from peis_cli.likelihood.binding import bind
from peis_cli.likelihood.dynamics import new_periods
from peis_cli.likelihood.methods import Fit, Method
from peis_cli.likelihood.mixing import fit_mixing
from peis_cli.likelihood.particle_pass import ParticlePass
from peis_cli.likelihood.projection import new_workspace
from peis_cli.likelihood.recursions import new_density, publish
from peis_cli.likelihood.regression import fit_regression
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.kernel import cpu_seconds
from peis_cli.vector.tables import copy_table

_SMOOTH_TOLERANCE = 1e-7


class Estimate(NamedTuple):
    log_likelihood: float
    density_seconds: float
    likelihood_seconds: float
    resamples: int
    status: str  # "ok", "not-converged" or "not-finite"

    @property
    def failed(self) -> bool:
        return self.status != "ok"


_SINGULAR = Estimate(math.nan, 0.0, 0.0, 0, "not-finite")  # a covariance is, in floating point


class Density(NamedTuple):
    """The periods that a pass reads, and what it took to fit them."""

    periods: np.ndarray
    converged: bool
    seconds: float
    work: Any = None  # the fit's workspace


def _by_quadrature(
    dynamics: Bundle, data: Observations, tolerance: float = quadrature.TOLERANCE
) -> tuple[np.ndarray, np.ndarray, quadrature.Outcome]:
    work, periods = new_workspace(dynamics.contents, data), new_density(dynamics.contents, data)
    outcome = quadrature.fit_quadrature(dynamics, data, work, tolerance)
    publish(dynamics, work, periods)
    return work, periods, outcome


class Densities:
    """The densities of one evaluation, each fitted when it is first needed."""

    def __init__(self, dynamics: Bundle, data: Observations, name: StreamName) -> None:
        self._dynamics, self._data, self._name = dynamics, data, name
        self._fitted: dict[Fit, Density] = {}

    def __getitem__(self, fit: Fit | None) -> Density:
        if fit is None:
            return Density(new_periods(self._data), True, 0.0)
        if fit not in self._fitted:
            self._fitted[fit] = self._complete(fit) if fit.full else self._fit(fit)
        return self._fitted[fit]

    def _fit(self, fit: Fit) -> Density:
        start, name = cpu_seconds(), (*self._name, "fit", *fit)
        # Algorithm 1 may start anywhere, and from here it needs few rounds.
        work, periods, (converged, convex) = _by_quadrature(self._dynamics, self._data)
        if fit.kind == "regression":
            converged = fit_regression(self._dynamics, work, periods, fit.samples, name, convex)
            if not converged:  # go back to the last good density
                work, periods, _ = _by_quadrature(self._dynamics, self._data)
        return Density(periods, converged, cpu_seconds() - start, work)

    def _complete(self, fit: Fit) -> Density:
        partial, name = self[fit._replace(full=False)], (*self._name, "fit", *fit)
        start, periods = cpu_seconds(), copy_table(partial.periods)
        fit_mixing(self._dynamics, partial.work, periods, fit.samples, name)
        return partial._replace(periods=periods, seconds=partial.seconds + cpu_seconds() - start)


def _run_pass(
    dynamics: Bundle, method: Method, density: Density, n: int, name: StreamName
) -> Estimate:
    start = cpu_seconds()
    run = ParticlePass(dynamics, method, density.periods, n, (*name, "pass", method.identity))
    run.finish()
    status = "ok" if density.converged else "not-converged"
    if not math.isfinite(run.log_likelihood):
        status = "not-finite"
    seconds = cpu_seconds() - start
    return Estimate(run.log_likelihood, density.seconds, seconds, run.resamples, status)


def evaluate(
    model: Model, data: Observations, methods: Sequence[Method], name: StreamName
) -> list[Estimate]:
    """One estimate of log p(y) by each method. Methods with the same fit share one density.

    A fit's random numbers are independent of every pass's, or the estimates would be biased.
    """
    try:
        dynamics = bind(model, data)
        densities = Densities(dynamics, data, name)
        return [_run_pass(dynamics, each, densities[each.fit], len(data), name) for each in methods]
    except np.linalg.LinAlgError:
        return [_SINGULAR] * len(methods)


def compile_kernels(model: Model, data: Observations, methods: Sequence[Method]) -> None:
    """Compile what `evaluate` will need, so that workers find it in the cache."""
    bind(model, data)  # checks the model against all of the data
    evaluate(
        model, data.specimen(), [replace(method, particles=2) for method in methods], ("compile",)
    )


def smooth_log_likelihood(
    model: Model, data: Observations, particles: int, name: StreamName
) -> Estimate:
    """Plain EIS on a tightly converged quadrature fit: for one `name`, smooth in the parameters.

    With t state shocks it is the partial density, fitted as if they were Gaussian. In `nu_state`
    alone it has small jumps, where a gamma draw turns from accepted to rejected.
    """
    try:
        dynamics, start = bind(model, data), cpu_seconds()
        _, periods, (converged, _) = _by_quadrature(dynamics, data, _SMOOTH_TOLERANCE)
    except np.linalg.LinAlgError:
        return _SINGULAR
    method = Method("eis", particles, 0.0, True, "forward", Fit("quadrature", 0, False))
    density = Density(periods, converged, cpu_seconds() - start)
    return _run_pass(dynamics, method, density, len(data), name)
