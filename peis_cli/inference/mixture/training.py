"""What is learnt before sampling: the MitISEM mixture, and how many particles to use."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError, RunError
from peis_cli.inference.mixture import mitisem
from peis_cli.inference.mixture.density import Component, Mixture
from peis_cli.inference.search.mode import search
from peis_cli.inference.target import Target, log_targets
from peis_cli.likelihood.effort import suggest_particles
from peis_cli.runs.files import write_file
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName, generator

log = logging.getLogger(__name__)

TRAINING_PARTICLES = 50
_PILOT_POINTS, _PILOT_EVALUATIONS = 12, 8
_PILOT_FILTER_PARTICLES = 1000  # with fewer, a filter's variance is far from falling as 1 / N


class Proposal(NamedTuple):
    mixture: Mixture
    """The density that the parameters are drawn from. Its last component guards the tails."""
    covariance: np.ndarray
    """The posterior's covariance, as the training draws estimate it."""
    typical: np.ndarray
    """A few training draws, taken by their weights."""
    failures: int
    """How many of the training's likelihood estimates failed."""
    particles: int
    """The number of particles that the run goes on with."""

    @property
    def bulk(self) -> Mixture:
        """The mixture without the guard."""
        *fitted, guard = self.mixture.components
        total = 1 - guard.probability
        return Mixture(tuple(c._replace(probability=c.probability / total) for c in fitted))


def train_proposal(target: Target, name: StreamName, runner: Runner) -> Proposal:
    """Find the mode, and grow the mixture from it with the estimates of `target`."""
    stage, failures, progress = "Training the proposal", 0, runner.progress
    target.compile()
    mode = search(target, (*name, "mode"), runner)

    def log_target(points: np.ndarray, done: int) -> np.ndarray:
        nonlocal failures
        progress(stage, done, max(done + 1, 4))
        trials = target.trials(runner.pool, points, (*name, "training", done))
        failures += sum(trial.failed for trial in trials)
        return log_targets(trials)

    rng = generator((*name, "halton"))
    mixture, sample = mitisem.train(log_target, mode.point, mode.covariance, rng)
    progress(stage, len(sample.sources), len(sample.sources))
    typical = rng.choice(sample.points, _PILOT_POINTS, p=sample.weights)
    guarded = mixture.joined(sample.tails())
    return Proposal(guarded, sample.moments()[1], typical, failures, target.method.particles)


def pilot_variance(target: Target, points: np.ndarray, name: StreamName, pool: Pool) -> float:
    """The variance of the log-likelihood estimate, averaged over the points."""
    trials = target.trials(pool, np.repeat(points, _PILOT_EVALUATIONS, axis=0), (*name, "pilot"))
    estimates = log_targets(trials).reshape(len(points), -1)
    if not (finite := np.isfinite(estimates).all(axis=1)).any():
        raise RunError(
            f"{target.method.name} gave no finite estimates in the pilot run. "
            "Give --particles, or use another --method."
        )
    return float(estimates[finite].var(axis=1, ddof=1).mean())


def choose_particles(target: Target, proposal: Proposal, name: StreamName, pool: Pool) -> int:
    """The paper's optimal N, from a pilot at typical parameters and a fixed cost model."""
    particles = TRAINING_PARTICLES if target.method.fit else _PILOT_FILTER_PARTICLES
    pilot = target.with_particles(particles)
    variance = pilot_variance(pilot, proposal.typical, name, pool)
    chosen = suggest_particles(pilot.method, variance)
    log.info(
        f"Using {chosen:,} particles: with {particles:,}, the variance of "
        f"{target.method.title}'s log-likelihood was {variance:.2g}."
    )
    return chosen


def stored_proposal(path: Path | None, train: Callable[[], Proposal]) -> Proposal:
    """Train the proposal once, and from then on read it from the file, to the last digit."""
    if path is None:
        return train()
    if not path.exists():
        proposal = train()
        mixture = [component._asdict() for component in proposal.mixture.components]
        stored = proposal._asdict() | {"mixture": mixture}
        write_file(path, json.dumps(stored, default=lambda value: value.tolist()) + "\n")
    try:
        stored = json.loads(path.read_bytes())
        components = tuple(
            Component(c["probability"], np.array(c["location"]), np.array(c["scale"]), c["df"])
            for c in stored["mixture"]
        )
        covariance, typical = np.array(stored["covariance"]), np.array(stored["typical"])
        counts = stored["failures"], stored["particles"]
        return Proposal(Mixture(components), covariance, typical, *counts)
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path} is damaged. Restore it, or start anew with --overwrite."
        ) from None
