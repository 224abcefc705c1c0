"""Simulated maximum likelihood: the top of the continuous likelihood, and its curvature."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from peis_cli.inference.checking import Region, adopt_fit, check, explored
from peis_cli.inference.mixture.pilot import pilot_variance
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling.posterior import as_draws, failure_warnings
from peis_cli.inference.search.mode import SEARCH_PARTICLES, continuous_surface, search
from peis_cli.inference.search.newton import FLAT, Mode, Start, gradient
from peis_cli.inference.settings import InferSettings
from peis_cli.inference.target import Target, log_targets
from peis_cli.likelihood.averages import log_mean
from peis_cli.likelihood.estimator import climbs_the_grid
from peis_cli.likelihood.methods import choose_method
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName

_WANTED_VARIANCE = 0.001
_FEWEST_PARTICLES, _MOST_PARTICLES = 64, 1024
_OTHER_SEEDS = 8
_FINAL_EVALUATIONS = 20
_LARGEST_SHORTFALL = 1.0
_LARGEST_BUMP = 0.125  # a bump of this height can move a maximum by half a standard error


def _choose_particles(target: Target, point: np.ndarray, name: StreamName, pool: Pool) -> int:
    """Unlike a sampler, a maximum does not average the noise away, so it needs little of it."""
    if climbs_the_grid(model := target.space.any_model(), target.method):
        return _FEWEST_PARTICLES
    plain = choose_method(model, "eis", particles=SEARCH_PARTICLES, fit=target.method.fit_name)
    variance = pilot_variance(replace(target, method=plain), np.tile(point, (3, 1)), name, pool)
    needed = min(SEARCH_PARTICLES * variance / _WANTED_VARIANCE, _MOST_PARTICLES)
    return math.ceil(max(needed / _FEWEST_PARTICLES, 1)) * _FEWEST_PARTICLES


def _jacobian(space: Space, mode: Mode) -> np.ndarray:
    steps = np.diag(mode.steps / 100)
    change = space.values(mode.point + steps) - space.values(mode.point - steps)
    return change.T / (2 * np.diag(steps))


def _at_bounds(space: Space, mode: Mode) -> np.ndarray:
    return space.bounded & (np.diag(mode.covariance) > FLAT**2)


def _warnings(space: Space, mode: Mode, table: pd.DataFrame) -> Iterator[str]:
    if edge := list(table.index[_at_bounds(space, mode)]):
        yield (
            f"the likelihood is flat in {', '.join(edge)}, or highest at the edge of the range, so "
            "no standard error applies there. Fix it with --param, or use --algorithm is2."
        )
    if not mode.converged:
        yield (
            "the search did not end at a clear maximum, so these are only the best values found. "
            "Use more --particles, fix a parameter, or use --algorithm is2."
        )
    if noisy := list(table.index[table["simulation_se"] > table["se"] / 3]):
        yield f"the simulation error of {', '.join(noisy)} is not small. Use more --particles."


def _bias_warnings(explorer: Target, shortfall: float, error: float) -> Iterator[str]:
    """The log of a noisy estimate is too low, so the search shuns where the noise is greatest.

    The grid's sum errs in bumps, which draw the search and which no simulation error covers, so it
    is allowed less. `error` is the standard error of `shortfall`.
    """
    model = explorer.space.any_model()
    tails, exact = model._shocks.parameter, climbs_the_grid(model, explorer.method)
    allowed = min(_LARGEST_SHORTFALL, _LARGEST_BUMP + 4 * error) if exact else _LARGEST_SHORTFALL
    if tails in explorer.space.names and not exact:
        yield (
            f"with several states ml overstates {tails}, often by far, since the likelihood that "
            "it climbs is too low where the state's tails are heavy. Use --algorithm is2."
        )
    elif abs(shortfall) > allowed:
        yield (
            f"the smooth log-likelihood that was maximised is {abs(shortfall):.1f} "
            f"{'below' if shortfall > 0 else 'above'} the unbiased estimate, so the maximum may be "
            f"biased. Use {'' if exact else 'more --particles, or '}--algorithm is2."
        )


def _region(mode: Mode) -> Region:
    return Region(mode.point, mode.covariance)


def _slopes(explorer: Target, mode: Mode, name: StreamName, runner: Runner) -> np.ndarray:
    """Another seed would move the maximum by one Newton step along its own slope."""
    slopes = np.zeros((_OTHER_SEEDS, len(mode.point)))
    if not climbs_the_grid(explorer.space.any_model(), explorer.method):
        for other in range(_OTHER_SEEDS):
            surface = continuous_surface(explorer, (*name, other), runner.pool)
            slopes[other] = gradient(surface, mode.point, mode.steps)
            runner.progress("Simulation error", other + 1, _OTHER_SEEDS)
    return slopes


def by_maximum_likelihood(target: Target, settings: InferSettings, runner: Runner) -> Inference:
    """`target` gives only the log-likelihood at the maximum, with random numbers of its own."""
    space, pool, name = target.space, runner.pool, (settings.seed, "maximum")
    explorer, rough = explored(
        target, partial(search, name=name, runner=runner), _region, name, pool
    )
    target = adopt_fit(target, explorer, runner)
    particles = settings.particles or _choose_particles(explorer, rough.point, name, pool)
    explorer = explorer.with_particles(particles)
    start = Start(rough.point, rough.steps)
    mode = search(explorer, name, runner, particles=particles, tolerance=1e-3, start=start)
    explorer = explorer.guided(mode.point)
    slopes = _slopes(explorer, mode, name, runner)
    jacobian, estimate = _jacobian(space, mode), space.values(mode.point[None])
    table = pd.DataFrame(
        {
            "estimate": estimate[0],
            "se": np.sqrt(np.diag(jacobian @ mode.covariance @ jacobian.T)),
            "simulation_se": np.std(slopes @ mode.covariance @ jacobian.T, axis=0, ddof=1),
        },
        index=pd.Index(space.names, name="parameter"),
    )
    table.loc[_at_bounds(space, mode) | (not mode.converged), ["se", "simulation_se"]] = math.nan
    final = target.with_particles(particles)
    trials = final.trials(pool, np.tile(mode.point, (_FINAL_EVALUATIONS, 1)), (*name, "final"))
    value, error = log_mean(log_targets(trials))
    statistics = {
        "log_likelihood": value,
        "log_likelihood_se": error,
        "converged": mode.converged,
        "particles": particles,
        "evaluations": len(trials),
        "failures": sum(trial.failed for trial in trials),
    }
    shortfall = value - continuous_surface(explorer, name, pool)(mode.point[None])[0]
    warnings = [
        *failure_warnings(trials),
        *_warnings(space, mode, table),
        *_bias_warnings(explorer, shortfall, error),
        *check(target, _region(mode), name, pool).warnings,
    ]
    return Inference(table, as_draws(space.names, [estimate]), statistics, warnings=warnings)
