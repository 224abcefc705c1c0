"""What the four experiments work with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from peis_cli.inference.mixture import training as proposals
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.sampling.samplers import Sampler
from peis_cli.inference.sampling.trials import Ledger
from peis_cli.inference.target import Target
from peis_cli.likelihood.estimator import Estimate, evaluate
from peis_cli.likelihood.methods import Method
from peis_cli.models.observations import Observations
from peis_cli.runs.pool import Pool, Progress
from peis_cli.seeds import StreamName
from peis_cli.studies.application.config import Experiment
from peis_cli.studies.application.plan import Plan

Row = dict[str, float]
"""Of summary.csv, for one column of the table."""


@dataclass(frozen=True)
class Bench:
    experiment: Experiment
    plan: Plan
    """With the columns of earlier runs in the folder too."""
    folder: Path
    pool: Pool
    progress: Progress

    def target(self, method: Method) -> Target:
        return Target(self.experiment.space, self.experiment.data, method)

    def sampler(self) -> Sampler:
        ledger = Ledger(self.plan.free, self.folder)
        return Sampler(self.plan.seed, ledger, self.pool, self.progress)

    def proposal(self, label: str) -> proposals.Proposal:
        """The column's MitISEM proposal, which is trained once and then read from the folder."""
        training = self.plan.columns[label].training
        if not (path := self.folder / f"proposal-{training}.json").exists():
            target = self.target(self.experiment.trainers[training])
            target.compile()

            def progress(stage: str, done: int, total: int) -> None:
                self.progress(f"{stage} ({target.method.title})", done, total)

            trained = proposals.train_proposal(target, (self.plan.seed,), self.pool, progress)
            proposals.save_proposal(path, trained, target.method.particles)
        return proposals.load_proposal(path)[0]

    def labels_by_training(self) -> list[list[str]]:
        """The columns to run now. Those that share a proposal share its draws and their fits."""
        groups: dict[str, list[str]] = {}
        for label in self.experiment.methods:
            groups.setdefault(self.plan.columns[label].training, []).append(label)
        return list(groups.values())


def estimates_at(
    space: Space, data: Observations, point: np.ndarray, methods: Sequence[Method], name: StreamName
) -> list[Estimate]:
    """One by each method. Where the prior is zero, nothing is estimated."""
    if space.log_prior(point[None])[0] == -math.inf:
        return [Estimate(math.nan, 0.0, 0.0, 0, "outside")] * len(methods)
    return evaluate(space.model_at(space.values(point[None])[0]), data, methods, name)
