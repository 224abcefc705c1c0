"""The three samplers' work: their trials, in named sequences that the runner completes."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from peis_cli.inference.mixture.density import Mixture
from peis_cli.inference.mixture.training import Proposal
from peis_cli.inference.sampling.chains import Chain, Walk, independent_path
from peis_cli.inference.sampling.quasi_random import quasi_random_sample, widened
from peis_cli.inference.target import Target, Trial, log_targets, points_of
from peis_cli.runs.ledger import Key, Ledger, Row
from peis_cli.runs.runner import Runner, Task
from peis_cli.seeds import StreamName, generator

TRIALS = "trials.csv"


class Request(NamedTuple):
    """A sequence of trials to make."""

    target: Target
    proposal: Proposal
    length: int
    quasi_random: bool = False
    """Whether the draws from the proposal are quasi-random, which only IS squared can use."""

    @property
    def source(self) -> Mixture:
        """The density that the draws come from."""
        return widened(self.proposal.mixture) if self.quasi_random else self.proposal.mixture

    def points(self, name: StreamName) -> np.ndarray:
        if self.quasi_random:
            return quasi_random_sample(self.source, self.length, name)
        return self.source.sample(self.length, generator(name))

    def log_weights(self, trials: list[Trial]) -> np.ndarray:
        """Weigh such draws: the likelihood estimate times the prior, over their density."""
        return log_targets(trials) - self.source.log_density(points_of(trials))


def _rows(keys: list[Key], trials: list[Trial]) -> list[Row]:
    return [(*key, *trial[:-1], *trial.point) for key, trial in zip(keys, trials, strict=True)]


def _try(
    target: Target, name: StreamName, points: np.ndarray, first: int, keys: list[Key]
) -> list[Row]:
    numbers = [number for _, number in keys]
    return _rows(keys, target.at(points[np.subtract(numbers, first)], name, numbers))


def _advance(walk: Walk, stretch: list[Key], _lacking: list[Key]) -> list[Row]:
    """Each step depends on the last, so the whole stretch is walked, whatever is lacking."""
    return _rows(stretch, deepcopy(walk).advance(len(stretch)))  # a copy, as in a worker


class Sampler:
    """Each method takes requests by their names, which name the random streams too."""

    def __init__(self, seed: int, parameters: Sequence[str], runner: Runner) -> None:
        numbers = ["seconds", "log_likelihood", "log_prior"]
        numbers += [f"unconstrained_{name}" for name in parameters]
        cells = {"status": str} | dict.fromkeys(numbers, float)
        self._ledger = Ledger(runner.path(TRIALS), {"sequence": str, "index": int}, cells)
        self.seed, self._runner = seed, runner

    def stored(self, sequence: str, numbers: range) -> list[Trial]:
        """Those trials of the sequence, as far as they have been made."""
        rows = self._ledger.leading((sequence,), numbers)
        return [Trial._make((*row[:4], row[4:])) for row in rows]

    def independent(self, stage: str, requests: Mapping[str, Request]) -> dict[str, list[Trial]]:
        """Make trials at draws from the proposal, none of which depends on another's estimate."""
        tasks = []
        for key, request in requests.items():
            name, target = (self.seed, key), request.target
            points = request.points((*name, "draws"))
            for numbers in target.batches(request.length, self._runner.pool.workers):
                compute = partial(_try, target, name, points[numbers], numbers.start)
                tasks.append(Task([(key, i) for i in numbers], compute, len(numbers)))
        self._runner.complete(stage, "draws", self._ledger, tasks)
        return {key: self.stored(key, range(each.length)) for key, each in requests.items()}

    def independent_chains(self, stage: str, requests: Mapping[str, Request]) -> dict[str, Chain]:
        """No proposal depends on the chain, so even one chain keeps every worker busy."""
        chains = {}
        for key, trials in self.independent(stage, requests).items():
            weights = requests[key].log_weights(trials)
            chains[key] = Chain(trials, independent_path(weights, (self.seed, key)))
        return chains

    def random_walks(self, stage: str, requests: Mapping[str, Request]) -> dict[str, Chain]:
        """The chains go side by side. Each replays what is stored, and then walks a stretch."""
        walks = {key: Walk(r.target, r.proposal, (self.seed, key)) for key, r in requests.items()}
        paths: dict[str, list[int]] = {key: [] for key in requests}
        total = sum(request.length for request in requests.values())
        while True:
            tasks = []
            for key, (target, _, length, _) in requests.items():
                paths[key] += walks[key].replay(self.stored(key, range(len(paths[key]), length)))
                if ahead := range(len(paths[key]), length)[: 2 * target.batch_size]:
                    stretch: list[Key] = [(key, i) for i in ahead]
                    tasks.append(Task(stretch, partial(_advance, walks[key], stretch), len(ahead)))
            if not tasks:
                break
            done = sum(map(len, paths.values()))
            for task in self._runner.each(self._ledger, tasks):
                self._runner.progress(stage, done := done + task.size, total)
        return {k: Chain(self.stored(k, range(len(p))), np.array(p)) for k, p in paths.items()}
