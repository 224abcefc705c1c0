"""The states behind the data: smoothed, filtered and forecast.

The work comes in independent batches, whose statistics are averaged. A batch is many short P-EIS
passes with eight paths drawn from each. With a posterior, every pass has parameters of its own.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from peis_cli.data.series import Series
from peis_cli.errors import InputError, RunError
from peis_cli.likelihood.checks.choice import Choice, settle
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.effort import worth_workers
from peis_cli.likelihood.estimator import fit_density
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particles.smoothing import Paths, draw_paths
from peis_cli.models.base import Model
from peis_cli.models.calls import cautions
from peis_cli.models.checks import check_on_paths
from peis_cli.models.covariates.rows import covariates_ahead
from peis_cli.models.observations import Observations
from peis_cli.prediction.filtering import Filter
from peis_cli.prediction.forecast import forecast_statistics, forecast_table
from peis_cli.prediction.one_step import (
    Wanted,
    by_series,
    check_can_predict,
    mixed,
    pit_and_residual,
    predict,
    tail_doubts,
)
from peis_cli.prediction.quantities import (
    Statistics,
    describe,
    pooled,
    quantities,
    quantity_names,
    tabulate,
)
from peis_cli.prediction.settings import SmoothSettings
from peis_cli.prediction.stretches import Filtered
from peis_cli.runs.files import Json
from peis_cli.runs.ledger import ArrayLedger, Arrays, Key, Row
from peis_cli.runs.runner import Runner, Task
from peis_cli.seeds import StreamName, generator

MAX_PARTICLE_PERIODS = 20_000_000
_BATCHES, _PASSES = 8, 32
_BLOCK, _CLOUD = 512, 128  # periods at a time, and a batch's draws of the state in each
_FILTERED = (0, 6), (2, 4)
"""Which of every eight ranked draws get a filter, in batches by turns. Each choice is symmetric."""
_CHECKED = 8  # draws of the parameters
_NOISY = 0.2  # a mean's Monte Carlo error, in posterior sds, that earns a warning
_DOUBTED = 0.1  # the share of the filters whose doubts earn one
_FILTER_SIZES = 256, 100_000  # the fewest and the most particles of one filter


@dataclass(frozen=True)
class States:
    states: pd.DataFrame
    """A row for each period: each quantity's smoothed mean, sd and quantiles, and filtered mean.

    After those come the period's one-step `log_score` and `residual`.
    """
    forecast: pd.DataFrame | None
    """A row for each period ahead, if a horizon was given."""
    failures: int | None
    """The passes whose fit did not converge. They are kept. Release 1.0 did not store this."""
    warnings: list[str]
    out: Path | None = None
    """The folder that holds the tables, if they are stored."""
    fit: str | None = None
    """The fit of the passes' density."""
    settings: dict[str, Json] = field(default_factory=dict)
    """What was asked: the model, its parameters or posterior, the data and the horizon."""
    y: np.ndarray | None = None
    """The data, with a column for each series. A folder does not keep them."""


def _passes(
    model: Model, data: Observations, settings: SmoothSettings, names: list[StreamName]
) -> tuple[list[Paths], int]:
    method = choose_method(model, particles=settings.particles, fit=settings.fit)
    density = fit_density(model, data, method, names[0])
    paths = [draw_paths(density, method.sampling, name) for name in names]
    if not all(np.isfinite(each.log_likelihood) for each in paths):
        raise RunError(f"the likelihood of {model} is not finite. Check it with `peis loglik`.")
    return paths, 0 if density.converged else len(paths)


def _draws_of_the_state(model: Model, data: Observations) -> int:
    """For each period's residual, in one batch. A model that cannot draw y has no residuals."""
    try:
        check_can_predict(model, data)
    except Exception:  # a user's `observe`, which only a forecast insists on
        return 0
    return _CLOUD


def _filtered(
    models: Counter[Model], data: Observations, settings: SmoothSettings, name: StreamName
) -> tuple[Statistics, Statistics]:
    """The filters' pooled means and sds, which are NaN once one is lost, and their predictions."""
    sizes = np.clip([4 * count * settings.particles for count in models.values()], *_FILTER_SIZES)
    filters = [Filter(model, data, int(sizes[i]), (*name, i)) for i, model in enumerate(models)]
    first, n = filters[0].model, len(data)
    moments = np.full((len(filters), 2, len(quantity_names(first)), n), np.nan)

    def note(index: int, t: int, stretch: Filtered) -> None:
        span = slice(t, t + len(stretch.weight))
        drawn = quantities(filters[index].model, stretch.x, data.z[span].T)
        moments[index, ..., span] = list(stretch.moments(drawn).values())

    wanted = Wanted(_draws_of_the_state(first, data), settings.seed)
    watchers, counts = [partial(note, i) for i in range(len(filters))], list(models.values())
    blocks = [
        predict(filters, np.log(counts), periods, wanted, watchers)[0]
        for periods in np.split(np.arange(n), range(_BLOCK, n, _BLOCK))
    ]
    each = [{"mean": mean, "sd": sd} for mean, sd in np.repeat(moments, counts, axis=0)]
    return pooled(each), {key: np.hstack([block[key] for block in blocks]) for key in blocks[0]}


def _run_batch(
    data: Observations, settings: SmoothSettings, models: Sequence[Model], keys: list[Key]
) -> list[Row]:
    """The batch's one row: its number, and the statistics of each kind."""
    [(number,)] = keys
    name: StreamName = (settings.seed, "smooth", number)
    draws, ends, failures = [], [], 0
    for model, group in groupby(enumerate(models), key=lambda pair: pair[1]):
        paths, failed = _passes(model, data, settings, [(*name, index) for index, _ in group])
        draws += [quantities(model, each.x, data.z.T) for each in paths]
        ends.append((model, np.hstack([each.next_mean for each in paths])))
        failures += failed
    few = Counter(model for i, model in enumerate(models) if i % 8 in _FILTERED[number % 2])
    filtered, predicted = _filtered(few, data, settings, (*name, "filter"))
    rng = generator((*name, "forecast"))
    future = covariates_ahead(models[0]._design, data, settings.horizon)
    ahead = forecast_statistics(ends, future, rng) if settings.horizon else {}
    states, counts = describe(np.concatenate(draws, axis=-1)), {"failures": np.array(failures)}
    found = {"states": states, "filtered": filtered, "forecast": ahead, "counts": counts}
    return [(number, found | {"predicted": predicted})]


def _residuals(predicted: Statistics, y: np.ndarray) -> dict[str, np.ndarray]:
    known = ~np.isnan(y).all(axis=1) & np.isfinite(predicted["log_score"])
    residuals = pit_and_residual(predicted, y)[1] if "log_lower" in predicted else np.nan * y.T
    named = zip(by_series("residual", y.shape[1]), residuals, strict=True)
    return {"log_score": np.where(known, predicted["log_score"], np.nan), **dict(named)}


def _doubts(batches: list[Arrays], states: Statistics, failures: int) -> list[str]:
    doubts = []
    if failures:
        doubts.append(
            f"{failures} of {_BATCHES * _PASSES} passes used a fit that did not converge. "
            "They are kept. Check the parameters, and the data's units."
        )
    filtered = pooled([batch["filtered"] for batch in batches])
    for kind, means, sd, limit in (
        ("smoothed", [batch["states"]["mean"] for batch in batches], states["sd"], _NOISY),
        ("filtered", [batch["filtered"]["mean"] for batch in batches], filtered["sd"], _NOISY / 2),
    ):
        if (np.std(means, axis=0, ddof=1) / _BATCHES**0.5 > limit * sd).any():
            doubts.append(
                f"some {kind} means have a Monte Carlo error above {limit} sd. "
                "Use more --particles."
            )
    doubted = np.mean([batch["predicted"]["doubted"] for batch in batches], axis=0)
    if len(unsure := np.flatnonzero(doubted.cumsum() > _DOUBTED)):
        doubts.append(
            f"the filtered values may be wrong: near t = {unsure[0] + 1}, P-EIS could not confirm "
            "them. The state may have several modes, or the model may fit badly."
        )
    if len(lost := np.flatnonzero(np.isnan(states["filtered"][0]))):
        doubts.append(
            f"the filter lost track of the state, so it has no values from t = {lost[0] + 1}."
        )
    return doubts


def prepare(model: Model, data: Observations, settings: SmoothSettings) -> bool:
    """Check the request and compile for it. Return whether it is enough work to start workers."""
    n, particles = len(data), settings.particles
    method = choose_method(model, particles=particles, fit=settings.fit)
    if n * max(particles, 64) > MAX_PARTICLE_PERIODS:
        raise InputError(
            f"smoothing keeps every particle, and {n:,} periods of {max(particles, 64):,} are more "
            f"than its limit of {MAX_PARTICLE_PERIODS:,}. Use fewer particles, or split the series."
        )
    covariates_ahead(model._design, data, settings.horizon)  # refuses too few
    bind(model, data)  # checks the model against all of the data
    check_on_paths(model, forecasts=settings.horizon > 0, z=data.z)
    _run_batch(data.specimen(), replace(settings, particles=2, horizon=0), [model], [(0,)])
    return worth_workers(method, 3 * n * _BATCHES * _PASSES)


def _stratified(models: Sequence[Model], seed: int) -> list[Model]:
    """Draws from equal strata of the first free parameter, two from each for every batch."""
    ranked, strata = sorted(models, key=lambda each: tuple(each.values.values())), _PASSES // 2
    points = np.arange(strata)[:, None] + generator((seed, "strata")).random((strata, 2 * _BATCHES))
    return [ranked[int(point / strata * len(ranked))] for point in points.flat]


def _checked(ranked: Sequence[Model], data: Observations, settings: SmoothSettings) -> Choice:
    """Check the fit at the parameters, or at draws from across their posterior."""
    method = choose_method(ranked[0], particles=settings.particles, fit=settings.fit)
    few = list(dict.fromkeys(ranked[:: len(ranked) // _CHECKED]))
    return settle(few, data, method, (settings.seed, "smooth"))


def estimate_states(
    models: Sequence[Model],
    data: Series,
    settings: SmoothSettings,
    runner: Runner,
    store: ArrayLedger,
) -> States:
    """`models` is one model, or one for each of a posterior's equally weighted draws."""
    first, horizon = models[0], settings.horizon
    chosen = _stratified(models, settings.seed)
    method, doubts = _checked(chosen, data, settings)
    runner.record_choice("fit", fit := method.fit_name)
    work = partial(_run_batch, data, replace(settings, fit=fit))
    tasks = [Task([(i,)], partial(work, chosen[i::_BATCHES])) for i in range(_BATCHES)]
    runner.complete("Smoothing", "batches", store, tasks)
    batches = [store[(i,)] for i in range(_BATCHES)]
    states = pooled([batch["states"] for batch in batches])
    failures = sum(int(batch["counts"]["failures"]) for batch in batches)
    states["filtered"] = np.mean([batch["filtered"]["mean"] for batch in batches], axis=0)
    table = tabulate(quantity_names(first), states, "t")
    predicted = mixed([batch["predicted"] for batch in batches])
    predicted["log_score"][np.isnan(states["filtered"][0])] = np.nan  # a filter was lost
    table = table.assign(**_residuals(predicted, data.y))
    table.index += data.design.lags
    if data.dates is not None:
        table.insert(0, "date", data.dates)
    forecasts = (batch["forecast"] for batch in batches)
    ahead = forecast_table(first, pooled([*forecasts])) if horizon else None
    warnings = [*cautions(models[len(models) // 2], data), *doubts]
    warnings += [*_doubts(batches, states, failures), *tail_doubts(table)]
    if first.defines("observe") and not _draws_of_the_state(first, data):
        warnings.append(
            f"there are no residuals, as {first.name} cannot draw y on many paths at once. "
            "To see the line at fault, ask for a forecast with --horizon 1."
        )
    if horizon and first.takes_returns and not first._shocks.gaussian:
        warnings.append(
            "with t state shocks, future volatility has no finite mean, nor future returns an sd "
            "or an expected shortfall. Use the forecast's quantiles only."
        )
    return States(table, ahead, failures, warnings, fit=fit)
