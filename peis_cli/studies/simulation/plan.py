"""A study with every setting resolved: what `run.json` stores, and all that a report needs."""

from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from peis_cli.models.base import Model
from peis_cli.models.covariates.stored import describe_covariates
from peis_cli.models.identity import Behaviour, behaviour
from peis_cli.runs.comparison import Config, same_covariates, same_run, unchanged
from peis_cli.studies.config.common import DesignedModel, MethodSettings, choose_baseline

KIND = "study"


def study_behaviour(model: Model) -> Behaviour:
    """What a study needs of its model, which has no gaps to fill and no signals to report."""
    return behaviour(type(model), model.values, unused=("log_marginal", "signals"))


def study_covariates(designed: DesignedModel) -> Config | None:
    """The record of a study's covariates. It covers the whole file, so that n may grow."""
    design = designed.model._design
    values = np.array([designed.columns[name] for name in design.columns])
    return describe_covariates(design, values) if design else None


class StudyPlan(BaseModel, frozen=True):
    title: str
    model: str
    model_digest: str
    """The hash of a user's model file; empty for a built-in model."""
    model_behaviour: Behaviour | None = None
    parameters: dict[str, float]
    covariates: Config | None = None
    covariates_file: str | None = None
    n: list[int] = Field(min_length=1)
    methods: list[MethodSettings] = Field(min_length=1)
    baseline: str
    particles: int
    trajectories: int = Field(ge=1)
    evaluations: int = Field(ge=2)
    seed: int

    @property
    def entries(self) -> dict[str, MethodSettings]:
        return {entry.name: entry for entry in self.methods}

    def extended(self, wanted: Self, baseline: str | None) -> Self:
        """The plan that covers both, or `Changed` if their estimates cannot be mixed."""
        same_covariates(self.covariates, wanted.covariates)
        covers = self.entries.keys() <= wanted.entries.keys()
        methods = wanted.methods if covers else list((self.entries | wanted.entries).values())
        larger = {
            "n": sorted({*self.n, *wanted.n}),
            "methods": methods,
            "baseline": choose_baseline(methods, baseline),
            "trajectories": max(self.trajectories, wanted.trajectories),
            "evaluations": max(self.evaluations, wanted.evaluations),
        }
        may_change = ["title", "covariates_file", *larger]
        config = same_run(self.model_dump(), wanted.model_dump(), may_change)
        for label in filter(wanted.entries.__contains__, self.entries):
            unchanged(vars(self.entries[label]), vars(wanted.entries[label]), f"methods.{label}.")
        return self.model_validate(config | larger)
