"""Table 7: the variance of IS squared's answers over replications, times its cost."""

import math
from functools import partial
from itertools import takewhile
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from peis_cli.inference.mixture.density import Mixture
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.weights import log_mean
from peis_cli.likelihood.methods import Method
from peis_cli.models.observations import Observations
from peis_cli.runs.journal import Journal
from peis_cli.seeds import generator
from peis_cli.studies.application.plan import MARGINAL, Plan
from peis_cli.studies.application.session import Bench, Row, estimates_at

REPLICATIONS = "replications.csv"

Task = tuple[int, Mixture, dict[str, Method]]
"""A replication's number, the proposal, and the methods that still need it."""


def _replicate(space: Space, data: Observations, plan: Plan, task: Task) -> list[tuple]:
    """For each method: failures, seconds, the posterior means and the log marginal likelihood."""
    number, mixture, methods = task
    name = (plan.seed, "replication", number)
    points = mixture.sample(plan.draws or 0, generator((*name, "draws")))
    values, ratios = space.values(points), space.log_prior(points) - mixture.log_density(points)
    chosen = list(methods.values())
    found = [estimates_at(space, data, point, chosen, (*name, i)) for i, point in enumerate(points)]
    rows = []
    for label, estimates in zip(methods, zip(*found, strict=True), strict=True):
        weights = ratios + [estimate.log_likelihood for estimate in estimates]
        weights[~(counted := np.isfinite(weights))] = -math.inf
        means = np.full(len(space.names), math.nan)
        if counted.any():
            means = softmax(weights[counted]) @ values[counted]
        failures = sum(each.status not in ("ok", "outside") for each in estimates)
        seconds = sum(each.density_seconds + each.likelihood_seconds for each in estimates)
        rows.append((label, number, failures, seconds, *means.tolist(), log_mean(weights)[0]))
    return rows


def _tasks(bench: Bench, stored: dict) -> list[Task]:
    """In the order of the replications, so that a run that is stopped has some of every column."""
    tasks = []
    for labels in bench.labels_by_training():
        mixture = bench.proposal(labels[0]).mixture
        counts = {label: bench.plan.columns[label].sizes["replications"] for label in labels}
        for number in range(max(counts.values())):
            lacking = [k for k in labels if number < counts[k] and (k, number) not in stored]
            if lacking:
                tasks.append((number, mixture, {k: bench.experiment.methods[k] for k in lacking}))
    return sorted(tasks, key=lambda task: task[0])


class _Spread(NamedTuple):
    """Of a column's answers over its replications."""

    variances: np.ndarray
    shifts: np.ndarray
    """What leaving each replication out does to their logs, scaled for a jackknife."""

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, answers: np.ndarray) -> Self:
        count, squares = len(answers), (answers - answers.mean(axis=0)) ** 2
        rest = np.log((squares.sum(axis=0) - squares * count / (count - 1)) / (count - 2))
        shifts = (rest - rest.mean(axis=0)) * math.sqrt(1 - 1 / count)
        return cls(squares.sum(axis=0) / (count - 1), shifts)

    @np.errstate(all="ignore")
    def over(self, other: Self) -> "_Spread":
        """The ratio. The replications that both have are paired, as they may share their draws."""
        shifts = np.zeros((max(len(self.shifts), len(other.shifts)), len(self.variances)))
        shifts[: len(self.shifts)] += self.shifts
        shifts[: len(other.shifts)] -= other.shifts
        return _Spread(self.variances / np.where(other.variances, other.variances, np.nan), shifts)

    def cells(self, stem: str, names: list[str], factor: float = 1.0) -> Row:
        values = factor * self.variances
        row: Row = {}
        errors = values * np.linalg.norm(self.shifts, axis=0)
        for name, value, error in zip(names, values, errors, strict=True):
            row |= {f"{stem}_{name}": value, f"{stem}_{name}_se": error}
        return row


def _measured(rows: np.ndarray, baseline: np.ndarray, draws: int, names: list[str]) -> Row:
    """Each row is a replication's failures, seconds and answers."""
    spread, seconds = _Spread.of(rows[:, 2:]), rows[:, 1].mean()
    relative = spread.over(_Spread.of(baseline[:, 2:]))
    return {
        "replications": len(rows),
        "draws": draws,
        "failures": int(rows[:, 0].sum()),
        "seconds": seconds,
        **spread.cells("variance", names),
        **relative.cells("relative", names, seconds / baseline[:, 1].mean()),
    }


def compare_importance_samplers(bench: Bench) -> dict[str, Row]:
    plan, quantities = bench.plan, [*bench.plan.free, MARGINAL]
    answers = dict.fromkeys([*(f"mean_{name}" for name in plan.free), MARGINAL], float)
    columns = {"method": str, "replication": int, "failures": int, "seconds": float} | answers
    journal = Journal(bench.folder / REPLICATIONS, columns)
    stored = {row[:2]: row[2:] for row in journal.rows()}
    tasks = _tasks(bench, stored)
    work = partial(_replicate, bench.experiment.space, bench.experiment.data, plan)
    bench.progress("Replications", 0, len(tasks))
    for done, rows in enumerate(bench.pool.map(work, tasks), 1):
        journal.append(rows)
        stored |= {row[:2]: row[2:] for row in rows}
        bench.progress("Replications", done, len(tasks))
    found = {}
    for label, column in plan.columns.items():
        keys = ((label, number) for number in range(column.sizes["replications"]))
        if len(rows := [stored[key] for key in takewhile(stored.__contains__, keys)]) > 1:
            found[label] = np.array(rows)
    baseline = found[plan.baseline_among(found)]
    return {k: _measured(rows, baseline, plan.draws or 0, quantities) for k, rows in found.items()}
