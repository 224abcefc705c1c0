"""Table 5: each method's variance and time at draws from the proposal, and its optimal N."""

import math
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np

from peis_cli.inference.parameters.space import Space
from peis_cli.likelihood.effort import optimal_particles
from peis_cli.likelihood.methods import Method
from peis_cli.models.observations import Observations
from peis_cli.runs.journal import Journal
from peis_cli.seeds import generator
from peis_cli.studies.application.plan import Column
from peis_cli.studies.application.session import Bench, Row, estimates_at
from peis_cli.studies.simulation.summary import Times, efficiency, mean_variance, variance_ratio

ESTIMATES = "estimates.csv"

_MEASURES = ("log_likelihood", "density_seconds", "likelihood_seconds")
_COLUMNS = {"method": str, "draw": int, "evaluation": int, "status": str}

Task = tuple[int, np.ndarray, dict[int, dict[str, Method]]]
"""A draw's number, its point, and the methods that each of its evaluations still needs."""

Draws = dict[int, list[tuple]]
"""A column's draws that have all their evaluations, each a status and the measures."""


def _evaluate_draw(space: Space, data: Observations, seed: int, task: Task) -> list[tuple]:
    draw, point, needed = task
    rows = []
    for evaluation, methods in needed.items():
        name = (seed, "draw", draw, evaluation)
        found = estimates_at(space, data, point, list(methods.values()), name)
        for label, estimate in zip(methods, found, strict=True):
            measures = (float(getattr(estimate, measure)) for measure in _MEASURES)
            rows.append((label, draw, evaluation, estimate.status, *measures))
    return rows


def _cells(column: Column) -> list[tuple[int, int]]:
    return list(product(range(column.sizes["draws"]), range(column.sizes["evaluations"])))


def _tasks(bench: Bench, labels: list[str], stored: dict) -> list[Task]:
    needed: dict[int, dict[int, dict[str, Method]]] = defaultdict(lambda: defaultdict(dict))
    for label in labels:
        for draw, evaluation in _cells(bench.plan.columns[label]):
            if (label, draw, evaluation) not in stored:
                needed[draw][evaluation][label] = bench.experiment.methods[label]
    if not needed:
        return []
    # Not the guard's draws: they lie where the posterior is not, and would rule the average.
    bulk, rng = bench.proposal(labels[0]).bulk, generator((bench.plan.seed, "draws"))
    points = bulk.sample(max(needed) + 1, rng)
    return [(draw, points[draw], dict(needed[draw])) for draw in sorted(needed)]


def _whole_draws(label: str, column: Column, stored: dict) -> Draws:
    evaluations = range(column.sizes["evaluations"])
    draws = range(column.sizes["draws"])
    found = {d: [stored.get((label, d, e), ()) for e in evaluations] for d in draws}
    return {draw: rows for draw, rows in found.items() if all(rows)}


def _measured(whole: list[list[tuple]], particles: int) -> Row:
    values, density, likelihood = np.array([[row[1:] for row in rows] for rows in whole]).T
    variance, error = mean_variance(values.T, np.ones(values.T.shape, bool))
    times = Times(density.mean(), likelihood.mean())
    with np.errstate(invalid="ignore"):
        median = np.median(np.nan_to_num(values.var(axis=0, ddof=1), nan=math.inf))
    return {
        "draws": len(whole),
        "evaluations": len(whole[0]),
        "failures": sum(row[0] != "ok" for rows in whole for row in rows),
        "variance": variance,
        "variance_se": error,
        "median_variance": median,
        "density_seconds": times.density,
        "likelihood_seconds": times.likelihood,
        "optimal_particles": optimal_particles(
            particles * variance, times.density, times.likelihood / particles
        ),
    }


def _relative(own: Draws, baseline: Draws) -> Row:
    """At the draws that both have, since the variance changes with the parameters."""
    shared = sorted(own.keys() & baseline.keys())
    if not shared:
        return {"variance_ratio": math.nan, "efficiency": math.nan}
    rows = [_measured([draws[draw] for draw in shared], 1) for draws in (own, baseline)]
    ratio = variance_ratio(rows[0]["variance"], rows[1]["variance"])
    times = (Times(row["density_seconds"], row["likelihood_seconds"]) for row in rows)
    return {"variance_ratio": ratio, "efficiency": efficiency(ratio, *times)[0]}


def compare_likelihoods(bench: Bench) -> dict[str, Row]:
    journal = Journal(bench.folder / ESTIMATES, _COLUMNS | dict.fromkeys(_MEASURES, float))
    stored = {row[:3]: row[3:] for row in journal.rows()}
    tasks = [task for group in bench.labels_by_training() for task in _tasks(bench, group, stored)]
    experiment = bench.experiment
    work = partial(_evaluate_draw, experiment.space, experiment.data, bench.plan.seed)
    bench.progress("Parameter draws", 0, len(tasks))
    for done, rows in enumerate(bench.pool.map(work, tasks), 1):
        journal.append(rows)
        stored |= {row[:3]: row[3:] for row in rows}
        bench.progress("Parameter draws", done, len(tasks))
    columns = bench.plan.columns
    found = {k: draws for k in columns if (draws := _whole_draws(k, columns[k], stored))}
    baseline = found[bench.plan.baseline_among(found)]
    return {
        k: _measured(list(draws.values()), columns[k].entry.particles) | _relative(draws, baseline)
        for k, draws in found.items()
    }
