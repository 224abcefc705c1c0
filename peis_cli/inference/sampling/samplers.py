"""The three samplers' work: send out the trials that the ledger lacks, and record them."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from peis_cli.inference.mixture.training import Proposal
from peis_cli.inference.sampling.chains import Chain, Walk, independent_path
from peis_cli.inference.sampling.trials import Ledger
from peis_cli.inference.target import Target, Trial, log_targets, points_of
from peis_cli.runs.pool import Pool, Progress
from peis_cli.seeds import generator


class Order(NamedTuple):
    """A sequence of trials to make."""

    target: Target
    proposal: Proposal
    length: int


def log_weights(proposal: Proposal, trials: list[Trial]) -> np.ndarray:
    """Of independent draws from the proposal: likelihood estimate times prior over proposal."""
    return log_targets(trials) - proposal.mixture.log_density(points_of(trials))


def _advance(task: tuple[Walk, int]) -> list[Trial]:
    walk, steps = task
    return deepcopy(walk).advance(steps)  # a copy, as it would be in a worker


@dataclass(frozen=True)
class Sampler:
    """Each method takes orders by their names, which name the random streams too."""

    seed: int
    ledger: Ledger
    pool: Pool
    progress: Progress

    def _report(self, stage: str, orders: Mapping[str, Order]) -> None:
        done = sum(min(len(self.ledger[key]), order.length) for key, order in orders.items())
        self.progress(stage, done, sum(order.length for order in orders.values()))

    def independent(self, stage: str, orders: Mapping[str, Order]) -> dict[str, list[Trial]]:
        """Trials at independent draws from the proposal."""
        self._report(stage, orders)
        for key, (target, proposal, length) in orders.items():
            name = (self.seed, key)
            points = proposal.mixture.sample(length, generator((*name, "draws")))
            for batch in target.batches(self.pool, points, name, len(self.ledger[key])):
                self.ledger.add(key, batch)
                self._report(stage, orders)
        return {key: self.ledger[key][: order.length] for key, order in orders.items()}

    def independent_chains(self, stage: str, orders: Mapping[str, Order]) -> dict[str, Chain]:
        """No proposal depends on the chain, so even one chain keeps every worker busy."""
        chains = {}
        for key, trials in self.independent(stage, orders).items():
            weights = log_weights(orders[key].proposal, trials)
            chains[key] = Chain(trials, independent_path(weights, (self.seed, key)))
        return chains

    def random_walks(self, stage: str, orders: Mapping[str, Order]) -> dict[str, Chain]:
        """The chains go side by side, a stretch at a time."""

        def stretch(key: str) -> int:
            return min(2 * orders[key].target.batch_size, orders[key].length - len(paths[key]))

        walks = {key: Walk(o.target, o.proposal, (self.seed, key)) for key, o in orders.items()}
        paths = {key: walks[key].replay(self.ledger[key][: orders[key].length]) for key in orders}
        self._report(stage, orders)
        while unfinished := [key for key in orders if stretch(key)]:
            tasks = [(walks[key], stretch(key)) for key in unfinished]
            for key, trials in zip(unfinished, self.pool.map(_advance, tasks), strict=True):
                self.ledger.add(key, trials)
                paths[key] += walks[key].replay(trials)
                self._report(stage, orders)
        return {k: Chain(self.ledger[k][: len(path)], np.array(path)) for k, path in paths.items()}
