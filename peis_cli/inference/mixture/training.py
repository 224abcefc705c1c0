"""What is learnt before sampling: the MitISEM mixture, and the file that keeps it."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.inference.mixture import mitisem
from peis_cli.inference.mixture.density import Component, Mixture
from peis_cli.inference.mixture.funnel import Funnel, measure_funnel
from peis_cli.inference.mixture.pilot import economical
from peis_cli.inference.search.mode import continuous_surface, search
from peis_cli.inference.search.newton import Mode
from peis_cli.inference.target import Target, log_targets
from peis_cli.runs.files import write_file
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName, generator
from peis_cli.vector.tables import WIDTH

TRAINING_PARTICLES = 50
_PILOT_POINTS = 12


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
    centre: np.ndarray | None = None
    """Where the trials' densities are predicted from. Without it each is fitted afresh."""

    def guiding(self, target: Target) -> Target:
        """The target as it makes trials at this proposal's draws."""
        target = target.with_particles(self.particles)
        return target if self.centre is None else target.guided(self.centre, self.covariance)

    @property
    def bulk(self) -> Mixture:
        """The mixture without the guard."""
        *fitted, guard = self.mixture.components
        total = 1 - guard.probability
        components = tuple(c._replace(probability=c.probability / total) for c in fitted)
        return self.mixture._replace(components=components)


def _trainer(target: Target, mode: Mode, name: StreamName, pool: Pool) -> Target:
    """What makes the training's estimates, which may be rough."""
    if not target.method.auto or target.as_in_paper:
        return target
    return economical(target, np.tile(mode.point, (8, 1)), (*name, "training"), pool, 1.0)


def train_proposal(target: Target, name: StreamName, runner: Runner) -> Proposal:
    """Find the mode, and grow the mixture from it with the estimates of `target`."""
    stage, failures, progress = "Training the proposal", 0, runner.progress
    target.compile()
    mode = search(target, (*name, "mode"), runner)
    target = target.guided(mode.point, mode.covariance)
    trainer, funnel, size = _trainer(target, mode, name, runner.pool), None, mitisem.papers_round()
    if not target.as_in_paper:
        progress(stage, 0, 4)
        surface = continuous_surface(target.with_particles(WIDTH), (*name, "funnel"), runner.pool)
        funnel = measure_funnel(surface, mode, target.space.bounded)
        size = mitisem.short_round(len(mode.point))

    def stretched(points: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        return funnel.stretched(points) if funnel else (points, 0.0)

    def log_target(points: np.ndarray, done: int) -> np.ndarray:
        nonlocal failures
        progress(stage, done, max(done + 1, 4))
        points, log_jacobian = stretched(points)
        trials = trainer.trials(runner.pool, points, (*name, "training", done))
        failures += sum(trial.failed for trial in trials)
        return log_targets(trials) + log_jacobian

    rng = generator((*name, "halton"))
    mixture, sample = mitisem.train(log_target, mode.point, mode.covariance, rng, size)
    progress(stage, len(sample.sources), len(sample.sources))
    guarded = mixture.joined(sample.tails())._replace(funnel=funnel)
    sample.points = stretched(sample.points)[0]
    typical = rng.choice(sample.points, _PILOT_POINTS, p=sample.weights)
    centre = None if target.as_in_paper else mode.point
    return Proposal(
        guarded, sample.moments()[1], typical, failures, target.method.particles, centre
    )


def stored_proposal(path: Path | None, train: Callable[[], Proposal]) -> Proposal:
    """Train the proposal once, and from then on read it from the file, to the last digit."""
    if path is None:
        return train()
    if not path.exists():
        proposal = train()
        mixture = [component._asdict() for component in proposal.mixture.components]
        stored = proposal._asdict() | {"mixture": mixture, "funnel": proposal.mixture.funnel}
        write_file(path, json.dumps(stored, default=lambda value: value.tolist()) + "\n")
    try:
        stored = json.loads(path.read_bytes())
        components = tuple(
            Component(c["probability"], np.array(c["location"]), np.array(c["scale"]), c["df"])
            for c in stored["mixture"]
        )
        covariance, typical = np.array(stored["covariance"]), np.array(stored["typical"])
        counts = stored["failures"], stored["particles"]
        funnel = Funnel(*map(np.array, stored["funnel"])) if stored.get("funnel") else None
        centre = np.array(stored["centre"]) if stored.get("centre") else None
        return Proposal(Mixture(components, funnel), covariance, typical, *counts, centre)
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path} is damaged. Restore it, or start anew with --overwrite."
        ) from None
