"""The states behind the data: smoothed, filtered and forecast.

The work comes in independent batches, whose statistics are averaged. A batch is many short P-EIS
passes with eight paths drawn from each. With a posterior, every pass has parameters of its own.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from peis_cli.data.series import Series
from peis_cli.errors import InputError, RunError
from peis_cli.likelihood.binding import bind
from peis_cli.likelihood.effort import worth_workers
from peis_cli.likelihood.estimator import Densities
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.smoothing import Paths, draw_paths
from peis_cli.models.base import Model
from peis_cli.models.checks import check_on_paths
from peis_cli.models.observations import Observations
from peis_cli.prediction.filtering import filter_states
from peis_cli.prediction.forecast import forecast_statistics, forecast_table
from peis_cli.prediction.quantities import (
    Statistics,
    describe,
    pooled,
    quantities,
    quantity_names,
    tabulate,
)
from peis_cli.runs.pool import Pool, Progress
from peis_cli.seeds import StreamName, generator

log = logging.getLogger(__name__)

MAX_HORIZON = 10_000
MAX_PARTICLE_PERIODS = 20_000_000
_BATCHES, _PASSES = 8, 32
_NOISY = 0.2  # a mean's Monte Carlo error, in posterior sds, that earns a warning
_DOUBTED = 0.1  # the share of the filters whose doubts earn one
_FILTER_SIZES = 256, 100_000  # the fewest and the most particles of one filter


@dataclass(frozen=True)
class States:
    states: pd.DataFrame
    """A row for each period: each quantity's smoothed mean, sd and quantiles, and filtered mean."""
    forecast: pd.DataFrame | None
    """A row for each period ahead, if a horizon was given."""
    failures: int
    """The passes whose fit did not converge. They are kept."""
    warnings: list[str]


class _Batch(NamedTuple):
    states: Statistics
    filtered: Statistics
    forecast: Statistics
    failures: int


def _passes(
    model: Model, data: Observations, particles: int, names: list[StreamName]
) -> tuple[list[Paths], int]:
    dynamics, method = bind(model, data), choose_method(model, particles=particles)
    density = Densities(dynamics, data, names[0])[method.fit]
    paths = [draw_paths(dynamics, method, density.periods, len(data), name) for name in names]
    if not all(np.isfinite(each.log_likelihood) for each in paths):
        raise RunError(f"the likelihood of {model} is not finite. Check it with `peis loglik`.")
    return paths, 0 if density.converged else len(paths)


def _filtered(model: Model, data: Observations, particles: int, name: StreamName) -> Statistics:
    """One filter's means and sds, which are NaN once it is lost, and whether it has had doubts."""
    shape = len(quantity_names(model)), len(data)
    mean, sd, doubted, t = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(len(data)), 0
    for stretch in filter_states(model, data, particles, name):
        span = slice(t, t := t + len(stretch.weight))
        mean[:, span], sd[:, span] = stretch.moments(quantities(model, stretch.x)).values()
        doubted[span] = stretch.doubtful
    return {"mean": mean, "sd": sd, "doubted": np.maximum.accumulate(doubted)}


def _run_batch(
    data: Observations, particles: int, horizon: int, task: tuple[StreamName, Sequence[Model]]
) -> _Batch:
    name, models = task
    draws, ends, filtered, failures = [], [], [], 0
    for model, group in groupby(enumerate(models), key=lambda pair: pair[1]):
        paths, failed = _passes(model, data, particles, [(*name, index) for index, _ in group])
        draws += [quantities(model, each.x) for each in paths]
        ends.append((model, np.hstack([each.next_mean for each in paths])))
        failures += failed
    for index, (model, count) in enumerate(Counter(models[::2]).items()):
        size = int(np.clip(2 * count * particles, *_FILTER_SIZES))
        filtered += [_filtered(model, data, size, (*name, "filter", index))] * count
    ahead = forecast_statistics(ends, horizon, generator((*name, "forecast")))
    return _Batch(describe(np.concatenate(draws, axis=-1)), pooled(filtered), ahead, failures)


def _doubts(batches: list[_Batch], states: Statistics, failures: int) -> list[str]:
    doubts = []
    if failures:
        doubts.append(
            f"{failures} of {_BATCHES * _PASSES} passes used a fit that did not converge. "
            "They are kept. Check the parameters, and the data's units."
        )
    filtered = pooled([batch.filtered for batch in batches])
    for kind, means, sd, limit in (
        ("smoothed", [batch.states["mean"] for batch in batches], states["sd"], _NOISY),
        ("filtered", [batch.filtered["mean"] for batch in batches], filtered["sd"], _NOISY / 2),
    ):
        if (np.std(means, axis=0, ddof=1) / _BATCHES**0.5 > limit * sd).any():
            doubts.append(
                f"some {kind} means have a Monte Carlo error above {limit} sd. "
                "Use more --particles."
            )
    if len(unsure := np.flatnonzero(filtered["doubted"] > _DOUBTED)):
        doubts.append(
            f"the filtered values may be wrong: near t = {unsure[0] + 1}, P-EIS could not confirm "
            "them. The state may have several modes, or the model may fit badly."
        )
    if len(lost := np.flatnonzero(np.isnan(states["filtered"][0]))):
        doubts.append(
            f"the filter lost track of the state, so it has no values from t = {lost[0] + 1}."
        )
    return doubts


def _check_sizes(n: int, particles: int, horizon: int) -> None:
    if not 0 <= horizon <= MAX_HORIZON:
        raise InputError(f"horizon is {horizon}, but it must be from 0 to {MAX_HORIZON:,}.")
    if n * max(particles, 64) > MAX_PARTICLE_PERIODS:
        raise InputError(
            f"smoothing keeps every particle, and {n:,} periods of {max(particles, 64):,} are more "
            f"than its limit of {MAX_PARTICLE_PERIODS:,}. Use fewer particles, or split the series."
        )


def _stratified(models: Sequence[Model], seed: int) -> list[Model]:
    """Draws from equal strata of the first free parameter, two from each for every batch."""
    ranked, strata = sorted(models, key=lambda each: tuple(each.values.values())), _PASSES // 2
    points = np.arange(strata)[:, None] + generator((seed, "strata")).random((strata, 2 * _BATCHES))
    return [ranked[int(point / strata * len(ranked))] for point in points.flat]


def estimate_states(
    models: Sequence[Model],
    data: Series,
    particles: int,
    horizon: int,
    seed: int,
    jobs: int | None,
    progress: Progress,
    cautions: Sequence[str] = (),
) -> States:
    """`models` is one model, or one for each of a posterior's equally weighted draws."""
    first = models[0]
    method = choose_method(first, particles=particles)
    _check_sizes(len(data), particles, horizon)
    bind(first, data)  # checks the model against all of the data
    check_on_paths(first, forecasts=horizon > 0)
    chosen = _stratified(models, seed)
    tasks = [((seed, "smooth", index), chosen[index::_BATCHES]) for index in range(_BATCHES)]
    if jobs is None and not worth_workers(method, 3 * len(data) * len(chosen)):
        jobs = 1
    batches = []
    with Pool(jobs) as pool:
        _run_batch(data.specimen(), 2, 0, (("compile",), [first]))
        for batch in pool.map(partial(_run_batch, data, particles, horizon), tasks):
            batches.append(batch)
            progress("Smoothing", len(batches), _BATCHES)
    states, failures = pooled([each.states for each in batches]), sum(b.failures for b in batches)
    states["filtered"] = np.mean([batch.filtered["mean"] for batch in batches], axis=0)
    table = tabulate(quantity_names(first), states, "t")
    if data.dates is not None:
        table.insert(0, "date", data.dates)
    ahead = forecast_table(first, [batch.forecast for batch in batches]) if horizon else None
    warnings = [
        *cautions,
        *models[len(models) // 2].cautions(data.y),
        *_doubts(batches, states, failures),
    ]
    if horizon and first.takes_returns and "nu_state" in first.values:
        warnings.append(
            "with t state shocks, future volatility has no finite mean, nor future returns an sd. "
            "Use the forecast's quantiles only."
        )
    for warning in warnings:
        log.warning(warning)
    return States(table, ahead, failures, warnings)
