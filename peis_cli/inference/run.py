"""`infer`: from a model and data to a posterior, or to a maximum."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from peis_cli.data.series import Series
from peis_cli.data.zeros import ADVICE
from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.inference.checking import Region, adopt_fit, check, explored
from peis_cli.inference.mixture import training
from peis_cli.inference.mixture.pilot import choose_particles, economical
from peis_cli.inference.mixture.training import TRAINING_PARTICLES, Proposal
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.parameters.specification import make_space
from peis_cli.inference.provenance import describe_problem
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling import quasi_random
from peis_cli.inference.sampling.posterior import by_chains, by_importance_sampling
from peis_cli.inference.sampling.samplers import Request, Sampler
from peis_cli.inference.search.maximum import by_maximum_likelihood
from peis_cli.inference.settings import InferSettings
from peis_cli.inference.target import Target
from peis_cli.likelihood.effort import worth_threads
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.base import Model
from peis_cli.models.calls import cautions
from peis_cli.models.observations import Observations
from peis_cli.runs.comparison import Config
from peis_cli.runs.folder import Job
from peis_cli.runs.runner import Runner, Workspace

log = logging.getLogger(__name__)


def _region(proposal: Proposal) -> Region:
    main = max(proposal.mixture.components, key=lambda component: component.probability)
    return Region(main.location, proposal.covariance, proposal.typical)


def _trained(target: Target, settings: InferSettings, runner: Runner) -> Proposal:
    """Train the proposal with P-EIS, and then choose the fit and particles of the sampler's."""
    name = (settings.seed,)
    train = partial(training.train_proposal, name=name, runner=runner)
    explorer, proposal = explored(target, train, _region, name, runner.pool)
    gain = quasi_random.gain(len(target.space.names)) if settings.sequence == "sobol" else 1.0
    explorer = proposal.guiding(explorer)
    if target.method.auto and not settings.particles:
        explorer = economical(explorer, np.tile(proposal.typical, (2, 1)), name, runner.pool, gain)
    target = replace(adopt_fit(target, explorer, runner), guide=explorer.guide)
    particles = settings.particles or choose_particles(
        target, proposal.typical, name, runner.pool, gain
    )
    return proposal._replace(particles=particles)


def _sample(target: Target, settings: InferSettings, runner: Runner) -> Inference:
    if (path := runner.path(store.PROPOSAL)) and path.exists():
        log.info(f"Going on with the run in {runner.folder}.")
    proposal = training.stored_proposal(path, partial(_trained, target, settings, runner))
    target = _target(target.space, target.data, settings.as_in(runner.config))
    doubts = check(target, _region(proposal), (settings.seed,), runner.pool).warnings
    sampler, sizes = Sampler(settings.seed, target.space.names, runner), settings.sizes
    request = Request(
        proposal.guiding(target), proposal, sizes.pop("draws"), settings.sequence == "sobol"
    )
    if settings.algorithm == "is2":
        found = by_importance_sampling(sampler, request)
    else:
        found = by_chains(sampler, request, settings.algorithm == "pmmh", **sizes)
    return replace(found, warnings=[*found.warnings, *doubts])


def _target(space: Space, data: Observations, settings: InferSettings) -> Target:
    model = space.any_model()
    count = TRAINING_PARTICLES if settings.particles is None else settings.particles
    method = choose_method(model, settings.method, particles=count, fit=settings.fit)
    if settings.algorithm == "ml":
        choose_method(model, "eis", particles=count)  # the search needs antithetic pairs
    return Target(space, data, method)


def refuse_stale_prices(data: Series, zeros: str | None) -> None:
    if data.stale and data.rounding is not None and zeros in (None, "auto"):
        raise InputError(
            f"{np.count_nonzero(data.rounding):,} returns are exactly zero: too many to fit, as "
            f"they leave the likelihood all but unbounded. {ADVICE}"
        )


def conclude(
    result: Inference, target: Target, shown: list[str], config: Config, out: Path | None
) -> Inference:
    """Add what was asked, the warnings `shown` so far and the model's own, and store the result."""
    centre = target.space.model_at(result.summary.iloc[:, 0].to_numpy())
    warnings = [*shown, *result.warnings, *cautions(centre, target.data)]
    result = replace(result, settings=config, warnings=warnings, out=out)
    if out:
        store.save(out, result)
    return result


def infer(
    model: type[Model], data: Series, settings: InferSettings, workspace: Workspace
) -> Inference:
    """Estimate the parameters that are not fixed. A stored run goes on from where it stopped."""
    asked = settings.fixed, settings.priors, settings.estimate
    space = make_space(model, data.y, *asked, bayesian=settings.algorithm != "ml", z=data.z)
    method = _target(space, data, settings).method
    config = describe_problem(space, data) | settings.recorded()
    config = settings.sized(config | {"method": method.name, "fit": method.fit_name})
    name = partial(settings.default_name, model.name, data)
    if workspace.overwrite:  # before anything is discarded
        refuse_stale_prices(data, settings.zeros)
    threads = worth_threads(method, data.y.size, config["draws"] or 0)
    job = Job(store.KIND, config, store.FILES, settings.merge, name)
    with workspace.open(job, threads) as runner:
        runner.note_cpu()
        settings = settings.as_in(runner.config)
        refuse_stale_prices(data, settings.zeros)
        target = _target(space, data.with_zeros(settings.zeros), settings)
        target.compile()
        find = by_maximum_likelihood if settings.algorithm == "ml" else _sample
        found = find(target, settings, runner)
        shown = [*data.warnings, *runner.doubts]
        result = conclude(found, target, shown, runner.config, runner.folder)
    for warning in result.warnings[len(shown) :]:
        log.warning(warning)
    return result
