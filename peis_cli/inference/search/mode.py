"""The search for the mode of a continuous likelihood: where it starts and where it stops."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from peis_cli.errors import InputError, RunError
from peis_cli.inference.parameters.priors import parse_prior
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.search.newton import Mode, Start, Surface, approach, find_mode
from peis_cli.inference.target import Target, log_targets
from peis_cli.likelihood.densities.quartic.sweep import Quartic
from peis_cli.likelihood.estimator import climbs_the_grid
from peis_cli.models.covariates.regression import default_priors, starting_values
from peis_cli.models.observations import Observations
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName
from peis_cli.vector.tables import WIDTH

SEARCH_PARTICLES = 32
_FEW_PARAMETERS = 4  # up to which a Hessian costs little more than a gradient


def _stop_if_running_off(space: Space, data: Observations, point: np.ndarray) -> None:
    zeros = np.count_nonzero(data.y == 0 if data.rounding is None else data.rounding)
    if zeros and (sign := space.model_at(space.values(point[None])[0])._runaway()):
        raise InputError(
            f"the search for the mode ran off to {sign}: {zeros:,} returns are exactly zero, which "
            "leaves the likelihood unbounded, or nearly. If they are days without trading, pass "
            "--zeros missing."
        )


def continuous_surface(target: Target, name: StreamName, pool: Pool) -> Surface:
    smooth = replace(target, continuous=True)
    return lambda points: log_targets(smooth.trials(pool, points, name))


def starting_points(space: Space, data: Observations) -> np.ndarray:
    """The model's guess, and the priors' medians."""
    medians = {}
    if not space.priors:  # maximum likelihood has none of its own
        priors = default_priors(space.model, data.y, data.z)
        for axis in space.axes:
            if text := priors.get(axis.name):
                medians[axis.name] = parse_prior(axis.name, text).quantile(0.5, axis.low, axis.high)
    guess = starting_values(space.model, data.y, data.z, space.fixed, space.names)
    return np.array([space.point(medians | guess), space.point(medians)])


def _start(space: Space, data: Observations, surface: Surface) -> np.ndarray:
    starts = starting_points(space, data)
    if (values := surface(starts)).max() == -math.inf:
        raise RunError(
            f"the likelihood is not finite at {space.model_at(space.values(starts)[0])}, where "
            "the search starts. Check the data's units, the fixed values and the priors."
        )
    return starts[values.argmax()]


def _spans(target: Target) -> np.ndarray:
    """The differences to take, in sds. A wide one steps over the surface's own small errors."""
    model = target.space.any_model()
    if climbs_the_grid(model, target.method) or target.method.density is Quartic:
        return np.full(len(target.space.names), 0.15)
    return np.array(
        [0.7 if name == model._shocks.parameter else 0.05 for name in target.space.names]
    )


def search(
    target: Target,
    name: StreamName,
    runner: Runner,
    *,
    particles: int | None = None,
    tolerance: float = 0.05,
    start: Start | None = None,
) -> Mode:
    """The mode of the posterior, or of the likelihood in a space without priors."""
    space, data, spans = target.space, target.data, _spans(target)
    stage = "Finding the mode" if start is None else "Refining the mode"
    usual = WIDTH if target.method.density is Quartic else SEARCH_PARTICLES
    target = near = target.with_particles(particles or usual)
    rounds = count()

    def surface(points: np.ndarray) -> np.ndarray:
        return continuous_surface(near, name, runner.pool)(points)

    def watch(point: np.ndarray) -> None:
        nonlocal near
        runner.progress(stage, done := next(rounds), max(done + 2, 8))
        _stop_if_running_off(space, data, point)
        near = target.guided(point)

    if start is None:
        start = Start(_start(space, data, surface), spans / 5)
        if len(spans) > _FEW_PARAMETERS and not target.as_in_paper:
            start = approach(surface, start.point, bounded=space.bounded, spans=spans, watch=watch)
    mode = find_mode(
        surface,
        start.point,
        bounded=space.bounded,
        spans=spans,
        tolerance=tolerance,
        steps=start.steps,
        watch=watch,
    )
    _stop_if_running_off(space, data, mode.point)
    runner.progress(stage, 8, 8)
    return mode
