"""Table 5: each method's variance and time at draws from the proposal, and its optimal N."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import groupby, product

import numpy as np

from peis_cli.likelihood.effort import optimal_particles
from peis_cli.runs.ledger import Key, Ledger, Row
from peis_cli.runs.runner import Task
from peis_cli.seeds import generator
from peis_cli.studies.application.config import Experiment
from peis_cli.studies.application.session import Figures, Session, estimates_at
from peis_cli.studies.simulation.summary import Times, efficiency, mean_variance, variance_ratio

ESTIMATES = "estimates.csv"

_MEASURES = ("log_likelihood", "density_seconds", "likelihood_seconds")
_KEYS = {"method": str, "draw": int, "evaluation": int}

Draws = dict[int, list[tuple]]
"""A column's draws that have all their evaluations, each a status and the measures."""


def _evaluate_draw(experiment: Experiment, point: np.ndarray, keys: list[Key]) -> Iterator[Row]:
    for place, group in groupby(keys, lambda key: key[1:]):
        labels = [key[0] for key in group]
        found = estimates_at(experiment, point, labels, (experiment.plan.seed, "draw", *place))
        for label, each in zip(labels, found, strict=True):
            yield label, *place, each.status, *(float(getattr(each, name)) for name in _MEASURES)


def _tasks(session: Session) -> Iterator[Task]:
    for proposal, sizes in session.by_training():
        draws, repeats = (max(s[key] for s in sizes.values()) for key in ("draws", "evaluations"))
        # Not the guard's draws: they lie where the posterior is not, and would rule the average.
        points = proposal.bulk.sample(draws, generator((session.plan.seed, "draws")))
        for draw, point in enumerate(points):
            keys = [
                (label, draw, evaluation)
                for evaluation, (label, size) in product(range(repeats), sizes.items())
                if draw < size["draws"] and evaluation < size["evaluations"]
            ]
            yield Task(keys, partial(_evaluate_draw, session.experiment, point))


def _whole_draws(ledger: Ledger, label: str, draws: int, evaluations: int) -> Draws:
    found = {draw: ledger.leading((label, draw), range(evaluations)) for draw in range(draws)}
    return {draw: rows for draw, rows in found.items() if len(rows) == evaluations}


def _measured(whole: list[list[tuple]], particles: int) -> Figures:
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


def _relative(own: Draws, baseline: Draws) -> Figures:
    """Compare at the draws that both have, since the variance changes with the parameters."""
    shared = sorted(own.keys() & baseline.keys())
    if not shared:
        return {"variance_ratio": math.nan, "efficiency": math.nan}
    rows = [_measured([draws[draw] for draw in shared], 1) for draws in (own, baseline)]
    ratio = variance_ratio(rows[0]["variance"], rows[1]["variance"])
    times = (Times(row["density_seconds"], row["likelihood_seconds"]) for row in rows)
    return {"variance_ratio": ratio, "efficiency": efficiency(ratio, *times)[0]}


def compare_likelihoods(session: Session) -> dict[str, Figures]:
    cells = {"status": str} | dict.fromkeys(_MEASURES, float)
    ledger, columns = Ledger(session.runner.path(ESTIMATES), _KEYS, cells), session.plan.columns
    session.runner.complete("Parameter draws", "draws", ledger, list(_tasks(session)))
    found = {k: draws for k in columns if (draws := _whole_draws(ledger, k, **columns[k].sizes))}
    baseline = found[session.plan.baseline_among(found)]
    return {
        k: _measured(list(draws.values()), columns[k].entry.particles or 0)
        | _relative(draws, baseline)
        for k, draws in found.items()
    }
