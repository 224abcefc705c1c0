"""What the four experiments work with."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peis_cli.inference.mixture.training import Proposal, stored_proposal, train_proposal
from peis_cli.inference.sampling.samplers import Sampler
from peis_cli.inference.target import Target
from peis_cli.likelihood.estimator import Estimate, evaluate
from peis_cli.likelihood.methods import METHODS, Method
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName
from peis_cli.studies.application.config import Experiment
from peis_cli.studies.application.plan import ExperimentPlan

Figures = dict[str, float]
"""A row of summary.csv, which holds the figures of one column of the table."""


@dataclass(frozen=True)
class Session:
    """An experiment whose folder is open."""

    experiment: Experiment
    plan: ExperimentPlan
    """The folder's plan, which has the columns of earlier runs too."""
    runner: Runner

    def target(self, method: Method) -> Target:
        return Target(self.experiment.space, self.experiment.data, method, as_in_paper=True)

    def sampler(self) -> Sampler:
        return Sampler(self.plan.seed, self.plan.free, self.runner)

    def proposal(self, label: str) -> Proposal:
        """The column's MitISEM proposal, which is trained once and then read from the folder."""
        training = self.plan.columns[label].training

        def progress(stage: str, done: int, total: int) -> None:
            self.runner.progress(f"{stage} ({METHODS[training].title})", done, total)

        def train() -> Proposal:
            target = self.target(self.experiment.trainers[training])
            return train_proposal(
                target, (self.plan.seed,), replace(self.runner, progress=progress)
            )

        return stored_proposal(self.runner.path(f"proposal-{training}.json"), train)

    def by_training(self) -> Iterator[tuple[Proposal, dict[str, dict[str, int]]]]:
        """Yield each proposal with the sizes of its columns, which share its draws and fits."""
        for training in self.experiment.trainers:
            columns = self.experiment.plan.columns.items()
            sizes = {label: each.sizes for label, each in columns if each.training == training}
            yield self.proposal(next(iter(sizes))), sizes


def estimates_at(
    experiment: Experiment, point: np.ndarray, labels: Sequence[str], name: StreamName
) -> list[Estimate]:
    """Make one estimate by each method. Where the prior is zero, nothing is estimated."""
    space, methods = experiment.space, [experiment.methods[label] for label in labels]
    if space.log_prior(point[None])[0] == -math.inf:
        return [Estimate(math.nan, 0.0, 0.0, 0, "outside")] * len(methods)
    return evaluate(space.model_at(space.values(point[None])[0]), experiment.data, methods, name)
