"""The likelihood of one data set at given parameters, from repeated estimates."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from peis_cli.errors import check_range
from peis_cli.likelihood.averages import log_mean
from peis_cli.likelihood.checks.choice import Choice, settle
from peis_cli.likelihood.effort import suggest_particles, worth_workers
from peis_cli.likelihood.estimator import Estimate, check_precision, compile_kernels, evaluate_often
from peis_cli.likelihood.methods import Method
from peis_cli.models.base import Model
from peis_cli.models.calls import cautions
from peis_cli.models.observations import Observations
from peis_cli.runs.pool import Pool, Progress

log = logging.getLogger(__name__)

MAX_EVALUATIONS = 1_000_000
_RARE_DRAWS_ERROR = 2e-5
_SHARES = 3
_TRUSTED_VARIANCE = 1.0  # above it, the mean likelihood rests on estimates too rare to be seen


@dataclass(frozen=True)
class LogLikelihood:
    """The result. What needs a variance is None after one evaluation or a non-finite one."""

    method: str
    fit: str | None
    particles: int
    observations: int
    """The periods that are not missing."""
    log_likelihood: float
    """The log of the mean likelihood estimate."""
    standard_error: float | None
    estimates: list[float]
    """Each evaluation's log-likelihood, failed ones included."""
    statuses: list[str]
    variance: float | None
    """The variance of one evaluation's log-likelihood."""
    failures: int
    density_seconds: float
    likelihood_seconds: float
    suggested_particles: int | None
    """The number at which inference by this method is cheapest."""
    warnings: list[str]


def _doubts(method: Method, estimates: list[Estimate], variance: float | None) -> list[str]:
    statuses, doubts = [estimate.status for estimate in estimates], []
    for status, meaning in [
        ("not-converged", "come from a fit that did not converge, and may be far too low"),
        ("not-finite", "are not finite"),
    ]:
        if count := statuses.count(status):
            doubts.append(
                f"{count} of {len(statuses)} estimates {meaning}. They are kept. "
                "Check the parameters, and the data's units."
            )
    if variance is not None and variance > _TRUSTED_VARIANCE:
        remedy = "more --particles" + ", or --method peis" * (not method.name.startswith("peis"))
        doubts.append(
            f"the weights are uneven: the estimates' variance is {variance:.3g}, so the "
            f"log-likelihood is probably too low and its standard error too small. Use {remedy}."
        )
    return doubts


def guarded_error(error: float) -> float:
    """The standard error, with an allowance for draws too rare to have been seen.

    When a density is all but exact, what variance is left comes from a few draws far in its tails.
    A run that met none of them shows a spread several times too small.
    """
    return max(error, min(_RARE_DRAWS_ERROR, 5 * error))


def _summarise(
    model: Model, data: Observations, choice: Choice, estimates: list[Estimate]
) -> LogLikelihood:
    method = choice.method
    values = np.array([estimate.log_likelihood for estimate in estimates])
    mean, error = log_mean(values)
    variance = suggested = None
    if len(values) > 1 and np.isfinite(values).all():
        variance = float(values.var(ddof=1))
        suggested = suggest_particles(method, variance)
    return LogLikelihood(
        method=method.name,
        fit=method.fit_name,
        particles=method.particles,
        observations=data.observed_periods,
        log_likelihood=mean,
        standard_error=None if variance is None else guarded_error(error),
        estimates=values.tolist(),
        statuses=[estimate.status for estimate in estimates],
        variance=variance,
        failures=sum(estimate.failed for estimate in estimates),
        density_seconds=float(np.mean([estimate.density_seconds for estimate in estimates])),
        likelihood_seconds=float(np.mean([estimate.likelihood_seconds for estimate in estimates])),
        suggested_particles=suggested,
        warnings=[*cautions(model, data), *choice.warnings, *_doubts(method, estimates, variance)],
    )


def _evaluate(
    model: Model, data: Observations, method: Method, seed: int, numbers: range
) -> Iterator[Estimate]:
    return evaluate_often(model, data, method, ((seed, "loglik", index) for index in numbers))


def _in_pool(
    pool: Pool, work: Callable[[range], Iterator[Estimate]], count: int
) -> Iterator[Estimate]:
    """One process fits once for all. Several take a few shares each, so that progress shows."""
    if pool.workers == 1:
        return work(range(count))
    size = math.ceil(count / (_SHARES * pool.workers))
    shares = (range(count)[first : first + size] for first in range(0, count, size))
    return chain.from_iterable(pool.map(lambda numbers: list(work(numbers)), shares))


def estimate_log_likelihood(
    model: Model,
    data: Observations,
    method: Method,
    evaluations: int,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> LogLikelihood:
    check_range("evaluations", evaluations, 1, MAX_EVALUATIONS)
    pool = Pool(jobs)  # refuses bad jobs before any work
    choice = settle([model], data, method, (seed, "loglik"))
    method = choice.method
    if jobs is None and not worth_workers(method, len(data) * evaluations):
        pool = Pool(1)
    estimates = []
    with pool:
        compile_kernels(model, data, [method])
        for estimate in _in_pool(pool, partial(_evaluate, model, data, method, seed), evaluations):
            estimates.append(estimate)
            progress("Evaluations", len(estimates), evaluations)
    if any(estimate.failed for estimate in estimates):
        check_precision(model, data)
    result = _summarise(model, data, choice, estimates)
    for warning in result.warnings:
        log.warning(warning)
    return result
