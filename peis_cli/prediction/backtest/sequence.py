"""The walk through the periods.

Blocks end at fixed periods, and the filters are stored at the end of each. So a run that goes on,
on the same data or on longer ones, redoes less than one block and gets a fresh run's numbers.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.special import softmax

from peis_cli.data.real_time import before
from peis_cli.errors import RunError
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.prediction.backtest.draws import Draws, Problem
from peis_cli.prediction.filtering import Filter
from peis_cli.prediction.one_step import (
    QUANTILES,
    SHORTFALLS,
    Wanted,
    by_series,
    mixed,
    pit_and_residual,
    predict,
)
from peis_cli.prediction.quantities import Statistics
from peis_cli.prediction.restarts import Anchor
from peis_cli.runs.ledger import ArrayLedger, Arrays, Key, Ledger, Row
from peis_cli.runs.runner import Runner, Task
from peis_cli.seeds import StreamName

BLOCK = 32  # periods
OF_EACH_SERIES = ("pit", *QUANTILES, *SHORTFALLS, "residual")
_BATCHES, _CLOUD = 8, 1024  # and a batch's draws of the state in each period
_PILOT = 512  # the particles of the filter that finds where the others may begin
_THIN, _COLLAPSED = 0.4, 0.1  # effective sample sizes, as shares of the draws


def columns(series: int) -> list[str]:
    """What is stored of each period. `variance` is that of the total score up to it."""
    own = [column for name in OF_EACH_SERIES for column in by_series(name, series)]
    return ["log_score", *own, "whole", "variance", "doubted", "lost", "failures", "refreshed"]


@dataclass(frozen=True)
class Checkpoint:
    """All that the periods from `row` on need of those before it."""

    row: int
    draws: Draws
    log_weight: np.ndarray
    """Each draw's log score since it was made."""
    filters: list[dict[str, np.ndarray]]
    """Each one's state, or none before they have begun."""
    variance: float
    """Of the total score up to when the draws were made."""

    def as_arrays(self) -> Arrays:
        own = {key: np.asarray(vars(self)[key]) for key in ("row", "log_weight", "variance")}
        draws = {key: np.asarray(value) for key, value in self.draws._asdict().items()}
        return {"own": own, "draws": draws} | {str(i): each for i, each in enumerate(self.filters)}

    @classmethod
    def of(cls, arrays: Arrays) -> Self:
        own, filters = arrays["own"], [arrays[str(i)] for i in range(len(arrays) - 2)]
        values, *rest = (arrays["draws"][key] for key in Draws._fields)
        draws = Draws(values, *(each.tolist() for each in rest))
        return cls(int(own["row"]), draws, own["log_weight"], filters, float(own["variance"]))


@dataclass(frozen=True)
class _Block:
    """The work on some periods that all batches share."""

    data: Observations
    periods: np.ndarray
    particles: int
    fit: str
    wanted: Wanted
    anchor: Anchor | None
    """Where P-EIS begins, for filters that are new."""

    def run(
        self,
        members: list[tuple[Model, StreamName, dict[str, np.ndarray]]],
        log_weight: np.ndarray,
        keys: list[Key],
    ) -> list[Row]:
        filters = []
        for model, name, state in members:
            each = Filter(model, self.data, self.particles, name, self.fit, strict=True)
            filters.append(each)
            if state:
                each.restore(state)
            elif self.anchor:
                each.begin(int(self.periods[0]), self.anchor)
        found, scores = predict(filters, log_weight, self.periods, self.wanted)
        states = {str(i): each.state() for i, each in enumerate(filters)}
        return [(*keys[0], {"found": found, "draws": {"scores": scores}, **states})]


class Sequence:
    """Fills the ledger with a row for each period from `first` on."""

    def __init__(self, problem: Problem, first: int, runner: Runner, ledger: Ledger) -> None:
        self._problem, self._first, self._runner, self._ledger = problem, first, runner, ledger
        self._store, self._lags = ArrayLedger(runner.folder), problem.data.design.lags
        self.now = Checkpoint.of(self._store[(0,)]) if (0,) in self._store else None
        if self.now and any(self._key(row) not in ledger for row in range(first, self.now.row)):
            self.now = None

    def _key(self, row: int) -> Key:
        return (int(row) + 1 + self._lags,)

    def _keep(self, now: Checkpoint) -> Checkpoint:
        self.now = now
        self._store.add([(0, now.as_arrays())])
        return now

    def _afresh(self, row: int, variance: float) -> Checkpoint:
        """New draws, which carry the warnings of all earlier ones."""
        draws = self._problem.draws_before(row, self._runner.pool.workers)
        earlier = self.now.draws.warnings if self.now else ()
        new = [f"on the data before t = {self._key(row)[0]}, {each}" for each in draws.warnings]
        known = {each.partition(", ")[2][:25] for each in earlier}
        new = [each for each in new if each.partition(", ")[2][:25] not in known]
        draws = draws._replace(warnings=(*earlier, *new))
        return Checkpoint(row, draws, np.zeros(len(draws.values)), [], variance)

    def _predict(self, now: Checkpoint, stop: int) -> tuple[Statistics, np.ndarray, list]:
        """The pooled predictions, each draw's scores, and each filter's state after them."""
        problem, settings = self._problem, self._problem.settings
        models = list(map(problem.model_at, now.draws.values))
        name: StreamName = (settings.seed, "backtest")
        particles = settings.sizes(bool(problem.free))["particles"]
        data, anchor = before(problem.data, stop)[:], None
        if now.row and not now.filters:
            past = before(problem.data, now.row)
            anchor = Filter(models[0], past, _PILOT, name, now.draws.fit).distant_anchor()
        wanted = Wanted(_CLOUD, settings.seed, quantiles=True, learning=True)
        block = _Block(data, np.arange(now.row, stop), particles, now.draws.fit, wanted, anchor)
        states = now.filters or [{}] * len(models)
        members = [(model, (*name, i), states[i]) for i, model in enumerate(models)]
        shares = [slice(s[0], s[-1] + 1) for s in np.array_split(range(len(models)), _BATCHES)]
        tasks = [
            Task([(i,)], partial(block.run, members[share], now.log_weight[share]))
            for i, share in enumerate(shares)
        ]
        list(self._runner.each(done := ArrayLedger(None), tasks))
        batches = [done[(i,)] for i in range(_BATCHES)]
        found = mixed([batch.pop("found") for batch in batches])
        scores = np.vstack([batch.pop("draws")["scores"] for batch in batches])
        return found, scores, [state for batch in batches for state in batch.values()]

    def _mend(self, found: Statistics, log_weight: np.ndarray, old: Draws, new: Draws) -> None:
        """Take the last period's score from two marginal likelihoods, as few draws explained it.

        `log_weight` is that before it. A far tail is in proportion to the density at its start.
        """
        earlier = old.log_marginal_likelihood + np.logaddexp.reduce(log_weight)
        score = new.log_marginal_likelihood - earlier + math.log(len(log_weight))
        change, found["log_score"][-1] = score - found["log_score"][-1], score
        for key in ("log_lower", "log_upper"):
            tail = found[key][:, -1]
            tail += change * (np.maximum(tail, tail + change) < math.log(0.01))

    @np.errstate(all="ignore")
    def _advance(self, now: Checkpoint, stop: int) -> int:
        """Predict up to `stop`, or until the weights thin. Return the row that was reached."""
        found, scores, filters = self._predict(now, stop)
        log_weight = np.column_stack([now.log_weight, scores]).cumsum(axis=1)
        squares = (softmax(log_weight, axis=0) ** 2).sum(axis=0)
        share = 1 / (len(scores) * squares[1:])
        thin = np.flatnonzero(~(share > _THIN))
        count = int(thin[0]) + 1 if thin.size else len(share)
        found = {key: values[..., :count] for key, values in found.items()}
        # By the delta method, the log of the mean weight has the variance sum (w - 1 / M)^2.
        excess = (len(scores) * squares - 1).clip(0) / (len(scores) - 1)
        variance = now.variance + now.draws.inflation * excess[1 : count + 1]
        lost = np.isinf(log_weight[:, : count + 1]).sum(axis=0)
        failures, refreshed, end = np.diff(lost), np.zeros(count), now.row + count
        if lost[-1] == len(scores):
            raise RunError(
                f"every filter lost track of the state at t = {self._key(end - 1)[0]}. Check that "
                "observation, and the parameters. The periods before its block are stored."
            )
        if not now.filters:
            failures[0], refreshed[0] = failures[0] + now.draws.failures, 1
        later = replace(now, row=end, log_weight=log_weight[:, count], filters=filters)
        if thin.size:
            later = self._afresh(end, variance[-1])
            if self._problem.free and share[count - 1] < _COLLAPSED:
                self._mend(found, log_weight[:, count - 1], now.draws, later.draws)
                variance[-1] = now.variance + now.draws.inflation * excess[count - 1]
                variance[-1] += now.draws.variance + later.draws.variance
                later = replace(later, variance=variance[-1])
        y = self._problem.data.y[now.row : end]
        found["pit"], found["residual"] = pit_and_residual(found, y)
        score = np.where(np.isnan(y).all(axis=1), np.nan, found["log_score"])
        own, whole = [found[name] for name in OF_EACH_SERIES], found["whole"].max(axis=0)
        troubles = found["doubted"], np.diff(lost), failures
        cells = np.vstack([score, *own, whole, variance, *troubles, refreshed])
        self._ledger.add((*self._key(now.row + i), *row) for i, row in enumerate(cells.T.tolist()))
        if thin.size or end % BLOCK == 0:
            self._keep(later)
        return end

    def complete(self) -> Draws:
        """Predict the periods that the ledger lacks, and return the latest draws."""
        first, n, stage = self._first, len(self._problem.data), "Predicting"
        self._runner.progress(stage, (self.now.row if self.now else first) - first, n - first)
        now = self.now or self._keep(self._afresh(first, 0.0))
        done = all(self._key(row) in self._ledger for row in range(now.row, n))
        while not done:
            reached = self._advance(now, min((now.row // BLOCK + 1) * BLOCK, n))
            self._runner.progress(stage, reached - first, n - first)
            now, done = self.now or now, reached == n
        return now.draws
