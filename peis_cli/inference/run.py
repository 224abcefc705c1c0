"""`infer`: from a model and data to a posterior, or to a maximum."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from peis_cli.data.series import Series
from peis_cli.errors import InputError, check_choice
from peis_cli.inference import store
from peis_cli.inference.mixture import training as proposals
from peis_cli.inference.parameters.specification import make_space
from peis_cli.inference.provenance import describe_data, describe_space
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling import posterior
from peis_cli.inference.sampling.samplers import Sampler
from peis_cli.inference.sampling.trials import Ledger
from peis_cli.inference.search.maximum import by_maximum_likelihood
from peis_cli.inference.search.mode import warn_of_stale_prices
from peis_cli.inference.target import Target
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.base import Model
from peis_cli.runs.pool import Pool, Progress

log = logging.getLogger(__name__)

ALGORITHMS = ("is2", "pimh", "pmmh", "ml")
DRAWS, CHAINS = 10_000, 4
BURN_IN = {"pimh": 100, "pmmh": 500}
MIN_DRAWS, MAX_DRAWS, MAX_CHAINS = 20, 1_000_000, 1000
_SHORTEST_CHAIN = 4


def _within(flag: str, value: int | None, default: int, low: int, high: int) -> int:
    if value is not None and not low <= value <= high:
        raise InputError(f"--{flag} is {value}, but here it must be from {low} to {high:,}.")
    return default if value is None else value


def _sizes(
    algorithm: str, draws: int | None, chains: int | None, burn_in: int | None
) -> dict[str, int | None]:
    """The sizes that apply to the algorithm, with their defaults. The others are None."""
    sizes = {"draws": draws, "chains": chains, "burn_in": burn_in}
    applying = {"ml": [], "is2": ["draws"]}.get(algorithm, list(sizes))
    for key, value in sizes.items():
        if value is not None and key not in applying:
            flag = key.replace("_", "-")
            raise InputError(f"--{flag} does not apply to {algorithm}. Leave it out.")
    if "draws" in applying:
        sizes["draws"] = draws = _within("draws", draws, DRAWS, MIN_DRAWS, MAX_DRAWS)
        if "chains" in applying:
            most = min(MAX_CHAINS, draws // _SHORTEST_CHAIN)
            sizes["chains"] = _within("chains", chains, CHAINS, 1, most)
            sizes["burn_in"] = _within("burn-in", burn_in, BURN_IN[algorithm], 0, MAX_DRAWS)
    return sizes


def _prepare(
    target: Target, settings: dict[str, Any], out: Path | None, pool: Pool, progress: Progress
) -> tuple[Target, proposals.Proposal]:
    """The proposal and the number of particles: the stored ones, or new ones, which are stored."""
    if out and (out / store.PROPOSAL).exists():
        log.info(f"Going on with the run in {out}.")
        proposal, particles = proposals.load_proposal(out / store.PROPOSAL)
    else:
        model, name = target.space.any_model(), (settings["seed"],)
        trainer = replace(
            target, method=choose_method(model, particles=proposals.TRAINING_PARTICLES)
        )
        trainer.compile()
        proposal = proposals.train_proposal(trainer, name, pool, progress)
        particles = settings["particles"] or proposals.choose_particles(
            target, proposal, name, pool
        )
        if out:
            proposals.save_proposal(out / store.PROPOSAL, proposal, particles)
    return replace(target, method=replace(target.method, particles=particles)), proposal


def with_cautions(result: Inference, target: Target) -> Inference:
    """With the model's own doubts, at the posterior mean or the maximum."""
    centre = target.space.model_at(result.summary.iloc[:, 0].to_numpy())
    return replace(result, warnings=[*result.warnings, *centre.cautions(target.data.y)])


def infer(
    model: type[Model],
    data: Series,
    *,
    algorithm: str,
    draws: int | None,
    particles: int | None,
    method: str,
    fit: str | None,
    fixed: Mapping[str, float] | None,
    priors: Mapping[str, str] | None,
    estimate: Collection[str],
    chains: int | None,
    burn_in: int | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    progress: Progress,
) -> Inference:
    """Estimate the parameters that are not `fixed`; `priors` or `estimate` free optional ones.

    `draws` counts all chains together, after each one's `burn_in`. Without `particles`, a pilot
    chooses them. With `out` the run is stored as it goes, and resumes; without, nothing is written.
    """
    algorithm = algorithm.strip().lower()
    check_choice("algorithm", algorithm, ALGORITHMS)
    if algorithm == "ml" and priors:
        raise InputError("ml uses no prior. To free an optional parameter, use --estimate.")
    sizes = _sizes(algorithm, draws, chains, burn_in)
    space = make_space(
        model, data.y, fixed or {}, priors or {}, estimate, bayesian=algorithm != "ml"
    )
    count = proposals.TRAINING_PARTICLES if particles is None else particles
    chosen = choose_method(space.any_model(), method, particles=count, fit=fit)
    if algorithm == "ml":
        choose_method(space.any_model(), "eis", particles=count)  # the search needs pairs
    target = Target(space, data, chosen)
    settings = describe_space(space) | {
        "data": describe_data(data),
        "algorithm": algorithm,
    }
    settings |= {"method": chosen.name, "fit": chosen.fit.kind if chosen.fit else None}
    settings |= sizes | {"particles": particles, "seed": seed}
    warn_of_stale_prices(space, data)
    with Pool(jobs, scheduler) as pool, store.claim(out, settings, overwrite):
        target.compile()
        if algorithm == "ml":
            result = by_maximum_likelihood(target, settings, pool, progress)
        else:
            target, proposal = _prepare(target, settings, out, pool, progress)
            sampler = Sampler(seed, Ledger(space.names, out), pool, progress)
            sample = posterior.by_importance_sampling if algorithm == "is2" else posterior.by_chains
            result = sample(sampler, target, proposal, settings)
        result = with_cautions(result, target)
        unshown = result.warnings
        result = replace(result, warnings=[*data.warnings, *unshown])
        if out:
            store.save(out, result)
    for warning in unshown:
        log.warning(warning)
    return result
