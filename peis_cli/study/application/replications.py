"""Table 7: the variance of IS squared's answers over replications, times its cost."""

import math
from functools import partial

import numpy as np
from scipy.special import softmax

from peis_cli.inference.mixture import Mixture
from peis_cli.inference.space import Space
from peis_cli.inference.weights import log_mean
from peis_cli.likelihood.methods import Method
from peis_cli.runs.journal import Journal
from peis_cli.seeds import generator
from peis_cli.study.application.bench import Bench, Row, estimates_at
from peis_cli.study.application.plan import MARGINAL, Plan

REPLICATIONS = "replications.csv"

Task = tuple[int, Mixture, dict[str, Method]]
"""A replication's number, the proposal, and the methods that still need it."""


def _replicate(space: Space, y: np.ndarray, plan: Plan, task: Task) -> list[tuple]:
    """For each method: failures, seconds, the posterior means and the log marginal likelihood."""
    number, mixture, methods = task
    name = (plan.seed, "replication", number)
    points = mixture.sample(plan.draws or 0, generator((*name, "draws")))
    values, ratios = space.values(points), space.log_prior(points) - mixture.log_density(points)
    chosen = list(methods.values())
    found = [estimates_at(space, y, point, chosen, (*name, i)) for i, point in enumerate(points)]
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


def _measured(rows: np.ndarray, plan: Plan, quantities: list[str]) -> Row:
    count, answers = len(rows), rows[:, 2:]
    with np.errstate(invalid="ignore"):
        squares = (answers - answers.mean(axis=0)) ** 2 * count / (count - 1)
    variances = squares.mean(axis=0)
    # Var(s^2) = (m4 - s^4) / R + 2 s^4 / (R (R - 1)), whose last term matters when R is small.
    errors = np.sqrt((squares.var(axis=0, ddof=1) + 2 * variances**2 / (count - 1)) / count)
    row = {"replications": count, "draws": plan.draws or 0, "failures": int(rows[:, 0].sum())}
    measured: Row = {**row, "seconds": rows[:, 1].mean()}
    for name, variance, error in zip(quantities, variances, errors, strict=True):
        measured |= {f"variance_{name}": variance, f"variance_se_{name}": error}
    return measured


def _relative(row: Row, baseline: Row, quantities: list[str]) -> Row:
    """The error takes the two columns as independent. Where they share draws, it errs high."""
    relative: Row = {}
    for name in quantities:
        own, base = (each[f"variance_{name}"] or math.nan for each in (row, baseline))
        ratio = own * row["seconds"] / (base * baseline["seconds"])
        key = f"variance_se_{name}"
        spread = 0.0 if row is baseline else math.hypot(row[key] / own, baseline[key] / base)
        relative |= {f"relative_{name}": ratio, f"relative_se_{name}": ratio * spread}
    return row | relative


def compare_importance_samplers(bench: Bench) -> dict[str, Row]:
    plan, quantities = bench.plan, [*bench.plan.free, MARGINAL]
    answers = dict.fromkeys([*(f"mean_{name}" for name in plan.free), MARGINAL], float)
    columns = {"method": str, "replication": int, "failures": int, "seconds": float} | answers
    journal = Journal(bench.folder / REPLICATIONS, columns)
    stored = {row[:2]: row[2:] for row in journal.rows()}
    tasks = _tasks(bench, stored)
    work = partial(_replicate, bench.experiment.space, bench.experiment.data.y, plan)
    bench.progress("Replications", 0, len(tasks))
    for done, rows in enumerate(bench.pool.map(work, tasks), 1):
        journal.append(rows)
        stored |= {row[:2]: row[2:] for row in rows}
        bench.progress("Replications", done, len(tasks))
    found = {}
    for label, column in plan.columns.items():
        keys = ((label, number) for number in range(column.sizes["replications"]))
        if len(rows := [stored[key] for key in keys if key in stored]) > 1:
            found[label] = _measured(np.array(rows), plan, quantities)
    baseline = found[plan.baseline_among(found)]
    return {label: _relative(row, baseline, quantities) for label, row in found.items()}
