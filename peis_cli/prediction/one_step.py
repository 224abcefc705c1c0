"""Each period's predictive law given the periods before it: its log score, PIT and quantiles.

A filter gives the log score, and draws of the state before y is seen. The predictive density is the
mean over those draws of the model's own density, which `cells` integrates. Where that fails, as
when y all but reveals the state, y is simulated instead. A value too far out for either has its
tail from `far_tail`. The probability integral transform (PIT) is the probability below y.

Several filters, each with parameters of its own, make one law by their weights. That is a batch,
and independent batches are pooled in the same way.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri_exp, softmax

from peis_cli.errors import InputError
from peis_cli.likelihood.dynamics.predictive import mean_density
from peis_cli.models.base import Model
from peis_cli.models.checks import check_on_paths
from peis_cli.models.covariances import constant_root
from peis_cli.models.observations import Observations
from peis_cli.models.simulation import observe_paths, states_from
from peis_cli.prediction.cells import RULES, Cells, are_whole
from peis_cli.prediction.far_tail import Tail, log_tail_over_density
from peis_cli.prediction.filtering import Filter
from peis_cli.prediction.quantities import Statistics
from peis_cli.prediction.stretches import Filtered, systematic
from peis_cli.seeds import StreamName, generator

QUANTILES = {"q01": 0.01, "q05": 0.05, "q95": 0.95, "q99": 0.99}
SHORTFALLS = {"es01": "q01", "es05": "q05"}

_REPEATS = 8  # draws of y for each of the state's laws, where y has to be simulated
_FAR = 1e-4  # a tail's probability below which the draws of the state are too few for it
_FEWEST_BEYOND = 2.5  # simulated values of y


class Wanted(NamedTuple):
    draws: int
    """Of the state in each period, by all of a batch's filters. With none, there is no PIT."""
    seed: int
    """Of the PIT's randomisation, which all batches must share."""
    quantiles: bool = False
    learning: bool = False
    """Whether each period's scores update the filters' weights."""


class _Streams:
    """A generator with a stream for each call, so that no later period moves an earlier draw."""

    def __init__(self, name: StreamName) -> None:
        self._name, self._calls = name, count()

    def __getattr__(self, draw: str) -> Callable[..., np.ndarray]:
        return getattr(generator((*self._name, next(self._calls))), draw)


class _Track(NamedTuple):
    """What one filter found in a span of periods. From where it is lost, it has no likelihood."""

    source: Filter
    log_score: np.ndarray
    doubted: np.ndarray
    laws: np.ndarray  # (law, periods, draws): equally weighted, and before that period's y

    def draw(
        self, periods: np.ndarray, rows: np.ndarray, repeats: int, label: int | str
    ) -> tuple[np.ndarray, np.ndarray]:
        """x and y, as (element, rows, draws), for those rows of the span's periods."""
        model, laws = self.source.model, np.repeat(self.laws[:, rows], repeats, axis=2)
        name = (*self.source.name, int(periods[0]), "predict", label)
        rng = cast(np.random.Generator, _Streams(name))
        shape, flat = laws.shape[1:], laws.reshape(len(laws), -1)
        x = states_from(model, flat, rng)
        if periods[rows][0] == 0:
            root = constant_root(model.initial_covariance())
            shocks = rng.standard_normal((shape[1], root.shape[1])) @ root.T
            x[:, : shape[1]] = (model.initial_mean() + shocks).T
        z = np.repeat(np.nan_to_num(self.source.data.z[periods[rows]]).T, shape[1], axis=1)
        return x.reshape(-1, *shape), observe_paths(model, x, rng, z).reshape(-1, *shape)


def _follow(
    source: Filter, periods: np.ndarray, draws: int, watch: Callable[[int, Filtered], None]
) -> _Track:
    start, stop = int(periods[0]), int(periods[-1]) + 1
    rng = generator((*source.name, start, "laws"))
    log_score, doubted = np.full(stop - start, -np.inf), np.zeros(stop - start)
    laws = np.zeros((len(source.laws), stop - start + 1, draws))
    laws[:, 0] = source.laws[:, rng.integers(source.size, size=draws)]
    row = 0
    for stretch in source.until(stop):
        watch(start + row, stretch)
        span = slice(row, row := row + len(stretch.weight))
        log_score[span], doubted[span] = stretch.log_score, stretch.doubtful
        chosen = systematic(stretch.weight, draws, rng)[None]
        laws[:, 1:][:, span] = np.take_along_axis(stretch.law, chosen, axis=2)
    laws[:, row + 1 :] = laws[:, [row]]
    return _Track(source, log_score, doubted, laws[:, :-1])


class _Batch:
    """The predictive laws of several filters together, in one span of periods."""

    def __init__(
        self, tracks: list[_Track], log_weight: np.ndarray, periods: np.ndarray, wanted: Wanted
    ) -> None:
        self.tracks, self.periods, self.wanted = tracks, periods, wanted
        self.weight, data = np.nan_to_num(softmax(log_weight, axis=0)), tracks[0].source.data
        self.model, self.z = tracks[0].source.model, np.nan_to_num(data.z[periods])
        rows = np.arange(len(periods))
        self.x, y = zip(*(track.draw(periods, rows, 1, "cloud") for track in tracks), strict=True)
        self.draws = np.sort(np.concatenate(y, axis=2))
        self.u = generator((wanted.seed, "pit")).random((periods[-1] + 1, len(self.draws)))[periods]
        rounding = 0 if data.rounding is None else data.rounding[periods]
        self.y = data.y[periods] + rounding * (2 * self.u - 1)

    def _density(self, series: int, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        total = np.zeros(y.shape)
        for track, x, weight in zip(self.tracks, self.x, self.weight, strict=True):
            density = mean_density(track.source.dynamics, series, y, x[:, rows], self.z[rows])
            total += weight[rows, None] * density
        return total

    def _simulated(self, series: int, rows: np.ndarray) -> Cells:
        draws = [
            track.draw(self.periods, rows, _REPEATS, series)[1][series] for track in self.tracks
        ]
        y, each = np.hstack(draws), draws[0].shape[1]
        mass = np.repeat(self.weight[:, rows].T / each, each, axis=1)
        if self.wanted.quantiles:
            order = y.argsort(axis=1)
            y, mass = (np.take_along_axis(part, order, axis=1) for part in (y, mass))
        return Cells(y, y, mass)

    def _describe(self, cells: Cells, series: int, rows: np.ndarray) -> Statistics:
        lower, upper = cells.tails(self.y[rows, series], self.u[rows, series])
        found = {"log_lower": np.log(lower), "log_upper": np.log(upper)}
        if self.wanted.quantiles:
            pairs = {key: cells.up_to(level) for key, level in QUANTILES.items()}
            found |= {key: pair[0] for key, pair in pairs.items()}
            found |= {key: pairs[quantile][1] for key, quantile in SHORTFALLS.items()}
        return found

    def law(self, series: int, log_scores: np.ndarray) -> Statistics:
        """The series' two tails at y, and its quantiles if they are wanted."""
        draws, left = self.draws[series], np.ones(len(self.periods), bool)
        found = {"whole": are_whole(draws).astype(float)}
        positive = are_whole(draws) & (draws[:, 0] >= 0)

        def keep(cells: Cells, rows: np.ndarray, sound: np.ndarray | slice) -> None:
            for key, values in self._describe(cells, series, rows).items():
                found.setdefault(key, np.empty(len(left)))[rows[sound]] = values[sound]

        for rule in RULES if self.model.series == 1 or self.model.defines("log_marginal") else ():
            if left.any() and (rows := np.flatnonzero(left & rule.suits(draws))).size:
                cells, sound = rule.apply(lambda y: self._density(series, rows, y), draws[rows])
                keep(cells, rows, sound)
                left[rows[sound]] = False
                positive[rows[sound]] |= rule.positive
        if left.any():
            keep(self._simulated(series, np.flatnonzero(left)), np.flatnonzero(left), slice(None))
        far = np.where(left, _FEWEST_BEYOND / (_REPEATS * draws.shape[1]), _FAR)
        for sign, near, other in ((-1, "log_lower", "log_upper"), (1, "log_upper", "log_lower")):
            for row in np.flatnonzero((found[near] < np.log(far)) & ~np.isnan(self.y[:, series])):
                value = self._far(series, int(row), sign, positive[row], log_scores[:, row])
                if value < np.log(0.5):
                    found[near][row], found[other][row] = value, np.log1p(-np.exp(value))
        return found

    def _far(self, series: int, row: int, sign: int, positive: bool, scores: np.ndarray) -> float:
        """The tail over the density hardly depends on the parameters, so one filter gives it."""
        joint = np.log(self.weight[:, row]) + scores
        if not np.isfinite(total := logsumexp(joint)):
            return np.nan
        index = int(softmax(joint).cumsum().searchsorted(0.5))
        draws, u = self.draws[series, row], self.u[row, series]
        atom = (u if sign < 0 else 1 - u) if are_whole(draws[None])[0] else None
        scale = np.ptp(np.quantile(draws, [0.16, 0.84])) / 2
        tail = Tail(int(self.periods[row]), series, sign, scale, 0 if positive else -np.inf, atom)
        if self.model.series == 1 or self.model.defines("log_marginal"):
            with suppress(InputError):  # a model that cannot take one series without the others
                x = np.median(self.x[index][:, row], axis=1)
                return total + log_tail_over_density(self.tracks[index].source, tail, x)
        return np.nan


def check_can_predict(model: Model, data: Observations) -> None:
    """Refuse a model that cannot draw y for many states at once."""
    check_on_paths(model, forecasts=True, z=data.z)
    x = np.repeat(np.asarray(model.initial_mean(), dtype=float)[:, None], 3, axis=1)
    with np.errstate(all="ignore"):
        observe_paths(model, x, generator((0,)), np.nan_to_num(data.z[0]))


@np.errstate(all="ignore")
def predict(
    filters: Sequence[Filter],
    log_weight: np.ndarray,
    periods: np.ndarray,
    wanted: Wanted,
    watchers: Sequence[Callable[[int, Filtered], None]] = (),
) -> tuple[Statistics, np.ndarray]:
    """Take the filters through these periods. Return the batch's statistics, and each one's scores.

    Each filter's watcher is shown its stretches of particles, with the periods that they begin at.
    """
    each = -(-wanted.draws // len(filters))
    watchers = watchers or [lambda t, stretch: None] * len(filters)
    tracks = [_follow(f, periods, each, watch) for f, watch in zip(filters, watchers, strict=True)]
    scores = np.array([track.log_score for track in tracks])
    gains = scores if wanted.learning else np.zeros_like(scores)
    before = np.column_stack([log_weight, gains[:, :-1]]).cumsum(axis=1)
    total = logsumexp(before, axis=0)
    found = {
        "log_weight": total,
        "log_score": logsumexp(before + scores, axis=0) - total,
        "doubted": (softmax(before, axis=0) * [track.doubted for track in tracks]).sum(axis=0),
    }
    if wanted.draws:
        batch = _Batch(tracks, before, periods, wanted)
        laws = [batch.law(series, scores) for series in range(len(batch.draws))]
        found |= {key: np.array([law[key] for law in laws]) for key in laws[0]}
    return found, scores


@np.errstate(all="ignore")
def mixed(batches: Sequence[Statistics]) -> Statistics:
    """Pool batches by their weights. A quantile is the mean of theirs, and a count's is rounded."""
    stacks = {key: np.array([batch[key] for batch in batches]) for key in batches[0]}
    weight, found = softmax(stacks.pop("log_weight"), axis=0), {}
    for key, stack in stacks.items():
        share = weight if stack.ndim == 2 else weight[:, None]
        stack = np.where(share > 0, stack, 0)
        logged = key.startswith("log_")
        found[key] = logsumexp(stack, axis=0, b=share) if logged else (stack * share).sum(axis=0)
    for key in QUANTILES.keys() & found.keys():
        found[key] = np.where(found["whole"] > 0.5, found[key].round(), found[key])
    return found


@np.errstate(all="ignore")
def pit_and_residual(found: Statistics, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each series, the PIT and its normal quantile, both from the smaller of the two tails."""
    lower, upper = found["log_lower"], found["log_upper"]
    known = ~np.isnan(y.T) & np.isfinite(found["log_score"])
    pit = np.where(lower < upper, np.exp(lower), -np.expm1(upper))
    residual = np.where(lower < upper, ndtri_exp(lower), -ndtri_exp(upper))
    return np.where(known, pit, np.nan), np.where(known, residual, np.nan)


def by_series(name: str, series: int) -> list[str]:
    """The columns of a statistic that each series has: `pit`, or `pit_1`, `pit_2` and so on."""
    return [name] if series == 1 else [f"{name}_{i}" for i in range(1, series + 1)]


def tail_doubts(table: pd.DataFrame) -> list[str]:
    """A warning, if any of the table's residuals is infinite."""
    if (infinite := table.filter(regex=r"^residual(_\d+)?$").abs().eq(np.inf).any(axis=1)).any():
        return [
            f"at t = {infinite.idxmax()} y is beyond all the values that were simulated for it "
            f"({infinite.sum():,} such periods). Its PIT is given as 0 or 1, and the tests pass "
            "over its residual, which flatters the model."
        ]
    return []
