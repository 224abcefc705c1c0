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
from peis_cli.studies.simulation.store import CELL
from peis_cli.studies.simulation.summary import measured, relative

ESTIMATES = "estimates.csv"

_MEASURES = ("log_likelihood", "density_seconds", "likelihood_seconds")
_KEYS = {"method": str, "draw": int, "evaluation": int}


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


def _cells(ledger: Ledger, label: str, draws: int, evaluations: int) -> np.ndarray:
    """Hold a column's whole draws as a study holds its trajectories, with a row for each."""
    cells = np.zeros((draws, evaluations), CELL)
    for draw in range(draws):
        if len(rows := ledger.leading((label, draw), range(evaluations))) == evaluations:
            cells[draw] = [(True, status != "ok", *measures) for status, *measures in rows]
    return cells


def _figures(cells: np.ndarray, baseline: np.ndarray, particles: int) -> Figures:
    """Summarise a column. Its ratios are at the draws that both have, since the variance varies."""
    summary = partial(measured, 0, "", particles)
    own, baselines = (np.flatnonzero(each["stored"][:, 0]) for each in (cells, baseline))
    row, shared = summary(cells), np.intersect1d(own, baselines)
    ratios = relative(summary(cells[shared]), summary(baseline[shared]))
    with np.errstate(invalid="ignore"):
        variances = cells["log_likelihood"][own].var(axis=1, ddof=1)
    return {
        "draws": row.trajectories,
        "evaluations": row.evaluations,
        "failures": row.failures,
        "variance": row.variance,
        "variance_se": row.variance_se,
        "median_variance": np.median(np.nan_to_num(variances, nan=math.inf)),
        "density_seconds": row.density_seconds,
        "likelihood_seconds": row.likelihood_seconds,
        "optimal_particles": optimal_particles(
            particles * row.variance, row.density_seconds, row.likelihood_seconds / particles
        ),
        "variance_ratio": ratios.variance_ratio,
        "efficiency": ratios.efficiency,
    }


def compare_likelihoods(session: Session) -> dict[str, Figures]:
    cells = {"status": str} | dict.fromkeys(_MEASURES, float)
    ledger, columns = Ledger(session.runner.path(ESTIMATES), _KEYS, cells), session.plan.columns
    session.runner.complete("Parameter draws", "draws", ledger, list(_tasks(session)))
    found = {label: _cells(ledger, label, **column.sizes) for label, column in columns.items()}
    found = {label: each for label, each in found.items() if each["stored"].any()}
    baseline = found[session.plan.baseline_among(found)]
    return {k: _figures(found[k], baseline, columns[k].entry.particles or 0) for k in found}
