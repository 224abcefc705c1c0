"""From a sampler's trials to the posterior, the marginal likelihood and the reasons for doubt."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from peis_cli.errors import RunError
from peis_cli.inference.mixture.training import Proposal
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling import summary
from peis_cli.inference.sampling.samplers import Request, Sampler, log_weights
from peis_cli.inference.target import Target, Trial, log_targets, points_of
from peis_cli.inference.weights import effective_size, resample
from peis_cli.likelihood.averages import log_mean
from peis_cli.seeds import generator

FEWEST_EFFECTIVE = 100
LOWEST_EFFECTIVE_SHARE = 0.02
HIGHEST_R_HAT = 1.05
_NEGLIGIBLE = 30.0  # in the log posterior


def as_draws(names: Sequence[str], chains: Sequence[np.ndarray]) -> pd.DataFrame:
    frames = {i: pd.DataFrame(chain, columns=list(names)) for i, chain in enumerate(chains)}
    return pd.concat(frames, names=["chain", "draw"]).reset_index()


def failure_warnings(trials: Sequence[Trial]) -> Iterator[str]:
    among = f"of {len(trials):,} likelihood estimates"
    if lost := sum(trial.status == "not-finite" for trial in trials):
        yield (
            f"{lost:,} {among} were not finite. Each counts as a likelihood of zero, which biases "
            "the result if the posterior has mass there."
        )
    if rough := [trial.log_target for trial in trials if trial.status == "not-converged"]:
        remote = max(rough) < np.median(log_targets(trials)) - _NEGLIGIBLE
        effect = "lie too far in the tails to carry weight" if remote else "are only noisier"
        yield (
            f"{len(rough):,} {among} came from a fit that did not converge. Such estimates are "
            f"unbiased and are kept, and these {effect}."
        )


def _evidence(weights: np.ndarray) -> dict[str, Any]:
    if weights.max() == -np.inf:
        raise RunError("no likelihood estimate was finite. Use another --method or more particles.")
    value, error = log_mean(weights)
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


def _effort(target: Target, proposal: Proposal, trials: Sequence[Trial]) -> dict[str, Any]:
    return {
        "particles": target.method.particles,
        "components": len(proposal.mixture.components),
        "evaluations": sum(trial.status != "outside" for trial in trials),
        "failures": sum(trial.failed for trial in trials),
        "training_failures": proposal.failures,
    }


def by_importance_sampling(sampler: Sampler, request: Request) -> Inference:
    """IS squared (Tran, Scharth, Pitt and Kohn, 2013)."""
    target, proposal, _ = request
    names, rng = target.space.names, generator((sampler.seed, "summary"))
    trials = sampler.independent("Sampling", {"importance": request})["importance"]
    values, weights = target.space.values(points_of(trials)), log_weights(proposal, trials)
    statistics = _evidence(weights) | {"effective_sample_size": effective_size(softmax(weights))}
    raw = as_draws(names, [values]).drop(columns="chain").assign(log_weight=weights)
    return Inference(
        summary.summarise_weighted(names, values, weights, rng),
        as_draws(names, [values[resample(weights, len(weights), rng)]]),
        statistics | _effort(target, proposal, trials),
        weighted_draws=raw,
        warnings=[
            *failure_warnings(trials),
            *_weight_warnings(weights, "the results or their errors"),
        ],
    )


def by_chains(
    sampler: Sampler, request: Request, walking: bool, chains: int, burn_in: int
) -> Inference:
    """Particle Metropolis-Hastings, with independent proposals (`pimh`) or a walk (`pmmh`)."""
    target, proposal, draws = request
    names, lengths = target.space.names, [len(range(i, draws, chains)) for i in range(chains)]
    requests = {f"chain {i}": Request(target, proposal, burn_in + n) for i, n in enumerate(lengths)}
    run = sampler.random_walks if walking else sampler.independent_chains
    made = run("Sampling", requests).values()
    independent = trials = [trial for chain in made for trial in chain.trials]
    if walking:  # a walk's trials are no importance sample, so the marginal likelihood needs one
        sample = {"importance": Request(target, proposal, max(draws // 5, 500))}
        independent = sampler.independent("Marginal likelihood", sample)["importance"]
        trials = trials + independent
    weights = log_weights(proposal, independent)
    values = [target.space.values(chain.points(burn_in)) for chain in made]
    table = summary.summarise_chains(names, values, generator((sampler.seed, "summary")))
    size = float(draws / table["inefficiency"].max())
    accepted = np.concatenate([chain.accepted(burn_in) for chain in made])
    statistics = {"effective_sample_size": size, "acceptance_rate": float(accepted.mean())}
    return Inference(
        table,
        as_draws(names, values),
        _evidence(weights) | statistics | _effort(target, proposal, trials),
        warnings=[
            *failure_warnings(trials),
            *_chain_warnings(table, size),
            *_weight_warnings(weights, "the marginal likelihood"),
        ],
    )
