"""What a particle carries from step to step.

An antithetic pair is two neighbours, so N particles fill the first N lanes whatever the method.
The lanes after those hold particles of weight zero.
"""

from typing import Annotated

import numpy as np

from peis_cli.likelihood.dynamics.base import Dynamics, State
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.tables import WIDTH, Record, Table, write


class Trace(Record):
    """What later periods, and a smoother, need to know of a particle."""

    x: State
    transition_mean: State
    """The mean of the next state."""
    transition_root: Annotated[np.ndarray, "moving"]
    """The entries of its covariance's root, if that moves. The two make the particle's *law*, and
    its past matters only through that."""
    log_weight: Real
    """The ordinary weight."""
    parent: Annotated[np.ndarray, "lineage"]
    """If the period ended in a resampling, the particle that took this place, counted from 1."""


class Particle(Trace):
    log_look_ahead: Real
    log_forward_weight: Real
    forward_weight: Real
    """As a share of the largest."""
    normal: Annotated[np.ndarray, "shocks"]
    inverse_lambda: Annotated[np.ndarray, "lambdas"]
    """With shocks that are not Gaussian, the factor on each shock's precision."""
    log_lambda_ratio: Real
    """log p/q of those factors."""
    inherited_root: Annotated[np.ndarray, "moving"]
    """Room for an ancestor's `transition_root`, during a resampling."""


def law_of(particle: Trace) -> np.ndarray:
    return np.array([*particle.transition_mean, *particle.transition_root])


def set_law(particle: Trace, law: np.ndarray) -> None:
    states = len(particle.transition_mean)
    particle.transition_mean, particle.transition_root = law[:states], law[states:]


def new_particles(dynamics: Dynamics, size: int) -> Table[Particle]:
    """Particles before the first period. There is a spare block, as pairs are made in twos."""
    particles = Particle.table(size + WIDTH, **dynamics.axes)
    particles["transition_mean"] = dynamics.start_mean[:, None]
    particles["inverse_lambda"] = 1
    write(particles, "log_weight", np.append(np.zeros(size), -np.inf))
    return particles
