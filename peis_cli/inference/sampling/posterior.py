"""From a sampler's trials to the posterior, the marginal likelihood and the reasons for doubt."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import softmax

from peis_cli.errors import RunError
from peis_cli.inference.mixture.training import Proposal
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling import summary
from peis_cli.inference.sampling.quasi_random import SCRAMBLINGS
from peis_cli.inference.sampling.samplers import Request, Sampler
from peis_cli.inference.target import SCREENED, Target, Trial, log_targets, points_of
from peis_cli.inference.weights import effective_size, resample, resample_evenly
from peis_cli.likelihood.averages import log_mean
from peis_cli.seeds import generator

FEWEST_EFFECTIVE = 100
LOWEST_EFFECTIVE_SHARE = 0.02
HIGHEST_R_HAT = 1.05
_NEGLIGIBLE = 12.0  # in the log posterior, below that of the median trial
_NEIGHBOURS = 2
_FAILURES = {
    "not-finite": "were not finite. Each counts as a likelihood of zero, which biases the result "
    "if the posterior has mass there.",
    "not-converged": "came from a fit that did not converge. Such estimates are unbiased and are "
    "kept, and these are only noisier.",
}


def as_draws(names: Sequence[str], chains: Sequence[np.ndarray]) -> pd.DataFrame:
    frames = {i: pd.DataFrame(chain, columns=list(names)) for i, chain in enumerate(chains)}
    return pd.concat(frames, names=["chain", "draw"]).reset_index()


def _weightless(trials: Sequence[Trial], level: float) -> np.ndarray:
    """Which trials lie so far out that they have no weight, whatever went wrong with them.

    The `level` is a log posterior that is negligible. A failed estimate may be far too low, so its
    point must lie below that level even with the likelihood of its nearest sound trials.
    """
    heights, points = log_targets(trials), points_of(trials)
    priors = np.array([trial.log_prior for trial in trials])
    sound = np.array([trial.status == "ok" for trial in trials])
    if sound.sum() <= _NEIGHBOURS * points.shape[1]:
        return np.zeros(len(trials), bool)
    points /= np.subtract(*np.quantile(points, [0.75, 0.25], axis=0))
    nearest = KDTree(points[sound]).query(points[~sound], _NEIGHBOURS)[1]
    likelihoods = (heights[sound] - priors[sound])[nearest].max(axis=1)
    heights[~sound] = np.maximum(heights[~sound], priors[~sound] + likelihoods)
    return heights < level


def failure_warnings(trials: Sequence[Trial]) -> Iterator[str]:
    """Warn of the failures, unless none of a kind could have had any weight."""
    if not any(trial.failed for trial in trials):
        return
    harmless = _weightless(trials, np.median(log_targets(trials)) - _NEGLIGIBLE)
    statuses = np.array([trial.status for trial in trials])
    for status, consequence in _FAILURES.items():
        if not harmless[failed := statuses == status].all():
            yield f"{failed.sum():,} of {len(trials):,} likelihood estimates {consequence}"


def _evidence(weights: np.ndarray, quasi_random: bool) -> dict[str, float]:
    if weights.max() == -np.inf:
        raise RunError("no likelihood estimate was finite. Use another --method or more particles.")
    value, error = log_mean(weights)
    if quasi_random:
        error = summary.error_of_log_mean(weights, SCRAMBLINGS)
    return {"log_marginal_likelihood": value, "log_marginal_likelihood_se": error}


def _weight_warnings(weights: np.ndarray, what: str) -> Iterator[str]:
    size = effective_size(softmax(weights))
    if size < max(FEWEST_EFFECTIVE, LOWEST_EFFECTIVE_SHARE * len(weights)):
        yield (
            f"the weights' effective sample size is only {size:,.0f} of {len(weights):,}, too low "
            f"to trust {what}. Use more --draws or --particles."
        )


def _chain_warnings(table: pd.DataFrame, size: float) -> Iterator[str]:
    if (worst := table["r_hat"].max()) > HIGHEST_R_HAT:
        yield (
            f"R-hat is {worst:.2f} for {table['r_hat'].idxmax()}, so the chains disagree. "
            "Use more --draws or --particles."
        )
    elif size < FEWEST_EFFECTIVE:
        yield (
            f"the effective sample size of {table['inefficiency'].idxmax()} is only {size:.0f}, "
            "too low to trust. Use more --draws or --particles."
        )


def _effort(target: Target, proposal: Proposal, trials: Sequence[Trial]) -> dict[str, int]:
    return {
        "particles": target.method.particles,
        "components": len(proposal.mixture.components),
        "evaluations": sum(trial.status != "outside" for trial in trials),
        "failures": sum(trial.failed for trial in trials),
        "training_failures": proposal.failures,
    }


def by_importance_sampling(sampler: Sampler, request: Request) -> Inference:
    """IS squared (Tran, Scharth, Pitt and Kohn, 2013)."""
    target, proposal, *_ = request
    names, rng = target.space.names, generator((sampler.seed, "summary"))
    trials = sampler.independent("Sampling", {"importance": request})["importance"]
    points, weights = points_of(trials), request.log_weights(trials)
    values = target.space.values(points)
    statistics = _evidence(weights, request.quasi_random)
    statistics["effective_sample_size"] = effective_size(softmax(weights))
    raw = as_draws(names, [values]).drop(columns="chain").assign(log_weight=weights)
    if request.quasi_random:
        table = summary.summarise_groups(names, values, weights, SCRAMBLINGS)
        chosen = resample_evenly(points, weights, rng)
    else:
        table = summary.summarise_weighted(names, values, weights, rng)
        chosen = resample(weights, len(weights), rng)
    return Inference(
        table,
        as_draws(names, [values[chosen]]),
        statistics | _effort(target, proposal, trials),
        weighted_draws=raw,
        warnings=[
            *failure_warnings(trials),
            *_weight_warnings(weights, "the results or their errors"),
        ],
    )


def _for_evidence(walk: Request) -> Request:
    """The importance sample that gives a walk its marginal likelihood.

    Half as many Sobol points serve, unless the likelihood is a filter's, whose noise they cannot
    lessen. A proposal that was trained as in the paper keeps its independent draws.
    """
    sobol = walk.proposal.centre is not None and walk.target.method.fit is not None
    return walk._replace(length=max(walk.length // (10 if sobol else 5), 500), quasi_random=sobol)


def by_chains(
    sampler: Sampler, request: Request, walking: bool, chains: int, burn_in: int
) -> Inference:
    """Particle Metropolis-Hastings, with independent proposals (`pimh`) or a walk (`pmmh`)."""
    target, proposal, draws, _ = request
    names, lengths = target.space.names, [len(range(i, draws, chains)) for i in range(chains)]
    requests = {f"chain {i}": Request(target, proposal, burn_in + n) for i, n in enumerate(lengths)}
    run = sampler.random_walks if walking else sampler.independent_chains
    made = run("Sampling", requests).values()
    independent = trials = [
        trial for chain in made for trial in chain.trials if trial.status != SCREENED
    ]
    if walking:  # a walk's trials are no importance sample, so the marginal likelihood needs one
        request = _for_evidence(request)
        [independent] = sampler.independent("Marginal likelihood", {"importance": request}).values()
        trials = trials + independent
    weights = request.log_weights(independent)
    values = [target.space.values(chain.points(burn_in)) for chain in made]
    table = summary.summarise_chains(names, values, generator((sampler.seed, "summary")))
    size = float(draws / table["inefficiency"].max())
    accepted = np.concatenate([chain.accepted(burn_in) for chain in made])
    statistics = {"effective_sample_size": size, "acceptance_rate": float(accepted.mean())}
    return Inference(
        table,
        as_draws(names, values),
        _evidence(weights, request.quasi_random) | statistics | _effort(target, proposal, trials),
        warnings=[
            *failure_warnings(trials),
            *_chain_warnings(table, size),
            *_weight_warnings(weights, "the marginal likelihood"),
        ],
    )
