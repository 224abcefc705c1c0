"""Table 7: the variance of IS squared's answers over replications, times its cost."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from peis_cli.inference.mixture.density import Mixture
from peis_cli.likelihood.averages import log_mean
from peis_cli.runs.ledger import Key, Ledger, Row
from peis_cli.runs.runner import Task
from peis_cli.seeds import generator
from peis_cli.studies.application.config import Experiment
from peis_cli.studies.application.plan import MARGINAL
from peis_cli.studies.application.session import Figures, Session, estimates_at

REPLICATIONS = "replications.csv"


def _replicate(experiment: Experiment, mixture: Mixture, keys: list[Key]) -> Iterator[Row]:
    """Yield each method's failures, seconds, posterior means and log marginal likelihood."""
    space, plan = experiment.space, experiment.plan
    number, labels = keys[0][1], [key[0] for key in keys]
    name = (plan.seed, "replication", number)
    points = mixture.sample(plan.draws or 0, generator((*name, "draws")))
    values, ratios = space.values(points), space.log_prior(points) - mixture.log_density(points)
    found = [estimates_at(experiment, point, labels, (*name, i)) for i, point in enumerate(points)]
    for key, estimates in zip(keys, zip(*found, strict=True), strict=True):
        weights = ratios + [estimate.log_likelihood for estimate in estimates]
        weights[~(counted := np.isfinite(weights))] = -math.inf
        means = np.full(len(space.names), math.nan)
        if counted.any():
            means = softmax(weights[counted]) @ values[counted]
        failures = sum(each.status not in ("ok", "outside") for each in estimates)
        seconds = sum(each.density_seconds + each.likelihood_seconds for each in estimates)
        yield *key, failures, seconds, *means.tolist(), log_mean(weights)[0]


def _tasks(session: Session) -> list[Task]:
    """Order the tasks by replication, so that a stopped run has some of every column."""
    tasks = []
    for proposal, sizes in session.by_training():
        compute = partial(_replicate, session.experiment, proposal.mixture)
        for number in range(max(size["replications"] for size in sizes.values())):
            keys = [(label, number) for label in sizes if number < sizes[label]["replications"]]
            tasks.append((number, Task(keys, compute)))
    return [task for _, task in sorted(tasks, key=lambda pair: pair[0])]


class _Variances(NamedTuple):
    """The variances of a column's answers over its replications."""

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
    def over(self, other: Self) -> "_Variances":
        """Take ratios, and pair the replications that both have, as they may share draws."""
        shifts = np.zeros((max(len(self.shifts), len(other.shifts)), len(self.variances)))
        shifts[: len(self.shifts)] += self.shifts
        shifts[: len(other.shifts)] -= other.shifts
        return _Variances(
            self.variances / np.where(other.variances, other.variances, np.nan), shifts
        )

    def cells(self, stem: str, names: list[str], factor: float = 1.0) -> Figures:
        values = factor * self.variances
        row: Figures = {}
        errors = values * np.linalg.norm(self.shifts, axis=0)
        for name, value, error in zip(names, values, errors, strict=True):
            row |= {f"{stem}_{name}": value, f"{stem}_{name}_se": error}
        return row


def _measured(rows: np.ndarray, baseline: np.ndarray, draws: int, names: list[str]) -> Figures:
    """Summarise a column, whose rows each hold a replication's failures, seconds and answers."""
    own, seconds = _Variances.of(rows[:, 2:]), rows[:, 1].mean()
    relative = own.over(_Variances.of(baseline[:, 2:]))
    return {
        "replications": len(rows),
        "draws": draws,
        "failures": int(rows[:, 0].sum()),
        "seconds": seconds,
        **own.cells("variance", names),
        **relative.cells("relative", names, seconds / baseline[:, 1].mean()),
    }


def compare_importance_samplers(session: Session) -> dict[str, Figures]:
    plan, quantities = session.plan, [*session.plan.free, MARGINAL]
    answers = dict.fromkeys([*(f"mean_{name}" for name in plan.free), MARGINAL], float)
    keys, cells = {"method": str, "replication": int}, {"failures": int, "seconds": float}
    ledger = Ledger(session.runner.path(REPLICATIONS), keys, cells | answers)
    session.runner.complete("Replications", "replications", ledger, _tasks(session))
    found: dict[str, np.ndarray] = {}
    for label, column in plan.columns.items():
        if len(rows := ledger.leading((label,), range(column.sizes["replications"]))) > 1:
            found[label] = np.array(rows)
    baseline = found[plan.baseline_among(found)]
    return {k: _measured(rows, baseline, plan.draws or 0, quantities) for k, rows in found.items()}
