"""From a study's config file to a checked `Study`, before any work starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from peis_cli.errors import InputError
from peis_cli.likelihood.methods import Method
from peis_cli.models.base import Model
from peis_cli.models.covariates.rows import observations
from peis_cli.models.observations import Observations
from peis_cli.models.simulation import simulate
from peis_cli.seeds import generator
from peis_cli.studies.config import common
from peis_cli.studies.config.common import MethodSettings, SharedSettings
from peis_cli.studies.config.file import ConfigFile
from peis_cli.studies.config.values import Whole
from peis_cli.studies.simulation.plan import StudyPlan, study_behaviour, study_covariates

MAX_TRAJECTORIES = 1_000_000
MAX_ESTIMATES = 100_000_000
_TRIAL_SERIES, _TRIAL_PERIODS = 10, 2500


class StudySettings(SharedSettings[MethodSettings]):
    n: common.Lengths
    particles: common.Particles
    trajectories: Annotated[Whole, Field(ge=1, le=MAX_TRAJECTORIES)]
    evaluations: common.Evaluations


@dataclass(frozen=True)
class Study:
    model: Model
    methods: dict[str, Method]
    """The methods to run now, by label."""
    plan: StudyPlan
    baseline: str | None
    """The label that the config asks for, which this run may leave to an earlier one."""
    covariates: np.ndarray
    """The columns that every trajectory is conditioned on, with rows for the longest."""


def _trial_series(model: Model, covariates: np.ndarray, seed: int) -> Iterator[Observations]:
    """What `auto` chooses on. They are none of the study's own trajectories."""
    z = covariates[:_TRIAL_PERIODS] if covariates.size else np.zeros((_TRIAL_PERIODS, 0))
    for index in range(_TRIAL_SERIES):
        yield observations(model, simulate(model, len(z), generator((seed, index)), z).y, z)


def read_study(config: ConfigFile, methods: str | None = None) -> Study:
    """The study that the config describes. `methods` picks among its labels, or names others."""
    for key in filter(config.values.__contains__, ("draws", "replications", "iterations")):
        with config.at(key):
            raise InputError(f"{key} is for a config of one data set. Add its `kind: ...`.")
    settings = config.validate(StudySettings)
    spelling, designed = settings.designed(config)
    with config.at("n"):
        covariates = max((designed.rows(n) for n in settings.n), key=len)
    with config.at("parameters"):
        model = designed.model(**settings.parameters)
    listed, baseline = settings.labelled(config)
    config, listed = common.pick_methods(config, methods, listed)
    chosen = {}
    for i, (label, given) in enumerate(listed.items()):
        with config.at("methods", i):
            method = given.resolve(model, particles=settings.particles, fit=settings.fit_for(model))
        chosen[label] = common.settled(
            method, model, _trial_series(model, covariates, settings.seed), settings.seed
        )
    entries = [MethodSettings.of(label, method) for label, method in chosen.items()]
    plan = StudyPlan(
        title=settings.title or f"Likelihood evaluation for {model.name}",
        model=spelling,
        model_digest=model.source_digest,
        model_behaviour=study_behaviour(model),
        parameters=model.values,
        covariates=study_covariates(designed),
        covariates_file=settings.covariates_file and Path(settings.covariates_file).name,
        n=sorted(set(settings.n)),
        methods=entries,
        baseline=common.choose_baseline(entries, baseline),
        **settings.model_dump(include={"particles", "trajectories", "evaluations", "seed"}),
    )
    estimates = len(plan.n) * len(plan.methods) * plan.trajectories * plan.evaluations
    with config.at("trajectories"):
        if estimates > MAX_ESTIMATES:
            raise InputError(
                f"the study has {estimates:,} estimates, and the limit is {MAX_ESTIMATES:,}. "
                "Use fewer trajectories or evaluations."
            )
    return Study(model, chosen, plan, baseline, covariates)
