"""The search for the mode of a continuous EIS likelihood: where it starts and where it stops."""

import math

import numpy as np

from peis_cli.errors import InputError, RunError
from peis_cli.inference.parameters.priors import parse_prior
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.search.newton import MAX_ROUNDS, Mode, Surface, find_mode
from peis_cli.inference.target import Target, log_targets
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.observations import Observations
from peis_cli.models.regression import default_priors, starting_values
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName

SEARCH_PARTICLES = 32


def _stop_if_running_off(space: Space, data: Observations, point: np.ndarray) -> None:
    zeros = np.count_nonzero(data.y == 0 if data.rounding is None else data.rounding)
    if zeros and (sign := space.model_at(space.values(point[None])[0])._runaway()):
        raise InputError(
            f"the search for the mode ran off to {sign}: {zeros:,} returns are exactly zero, which "
            "leaves the likelihood unbounded, or nearly. If they are days without trading, pass "
            "--zeros missing."
        )


def continuous_surface(
    space: Space, data: Observations, particles: int, name: StreamName, pool: Pool
) -> Surface:
    method = choose_method(space.any_model(), "eis", particles=particles)
    target = Target(space, data, method, continuous=True)
    return lambda points: log_targets(target.trials(pool, points, name))


def _start(space: Space, data: Observations, surface: Surface) -> np.ndarray:
    """The better of the model's guess and the priors' medians."""
    medians = {}
    if not space.priors:  # maximum likelihood has none of its own
        priors = default_priors(space.model, data.y, data.z)
        for axis in space.axes:
            if text := priors.get(axis.name):
                medians[axis.name] = parse_prior(axis.name, text).quantile(0.5, axis.low, axis.high)
    guess = starting_values(space.model, data.y, data.z, space.fixed, space.names)
    starts = np.array([space.point(medians | guess), space.point(medians)])
    if (values := surface(starts)).max() == -math.inf:
        raise RunError(
            f"the likelihood is not finite at {space.model_at(space.values(starts)[0])}, where "
            "the search starts. Check the data's units, the fixed values and the priors."
        )
    return starts[values.argmax()]


def search(
    space: Space,
    data: Observations,
    name: StreamName,
    runner: Runner,
    *,
    particles: int = SEARCH_PARTICLES,
    tolerance: float = 0.05,
    start: np.ndarray | None = None,
) -> Mode:
    """The mode of the posterior, or of the likelihood in a space without priors."""
    stage = "Finding the mode" if start is None else "Refining the mode"

    def watch(done: int, point: np.ndarray) -> None:
        runner.progress(stage, done, min(max(done + 2, 8), MAX_ROUNDS))
        _stop_if_running_off(space, data, point)

    surface = continuous_surface(space, data, particles, name, runner.pool)
    mode = find_mode(
        surface,
        _start(space, data, surface) if start is None else start,
        bounded=np.array([axis.bounded for axis in space.axes]),
        # The surface has small jumps in nu_state, which only a wide difference steps over.
        spans=np.array([0.7 if name == "nu_state" else 0.05 for name in space.names]),
        tolerance=tolerance,
        watch=watch,
    )
    _stop_if_running_off(space, data, mode.point)
    runner.progress(stage, 8, 8)
    return mode
