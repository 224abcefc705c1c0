"""What a particle carries from step to step.

An antithetic pair is two neighbours, so N particles fill the first N lanes whatever the method.
The lanes after those hold particles of weight zero.
"""

from typing import Annotated

import numpy as np

from peis_cli.likelihood.dynamics import Dynamics, State
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.tables import WIDTH, Record, Table, write


class Trace(Record):
    """What later periods, and a smoother, need to know of a particle."""

    x: State
    transition_mean: State
    """The mean of the next state. The particle's past matters only through it."""
    log_weight: Real
    """The ordinary weight."""


class Particle(Trace):
    log_ratio: Real
    """log p/q of this period's draw."""
    log_look_ahead: Real
    log_forward_weight: Real
    forward_weight: Real
    """As a share of the largest."""
    normal: State
    inverse_lambda: Annotated[np.ndarray, "lambdas"]
    """With shocks that are not Gaussian, the factor on each state's precision."""
    log_lambda_ratio: Real
    """log p/q of those factors."""


def new_particles(dynamics: Dynamics, size: int) -> Table[Particle]:
    """Particles before the first period. There is a spare block, as pairs are made in twos."""
    particles = Particle.table(size + WIDTH, **dynamics.axes)
    particles["transition_mean"] = dynamics.start_mean[:, None]
    particles["inverse_lambda"] = 1
    write(particles, "log_weight", np.append(np.zeros(size), -np.inf))
    return particles
