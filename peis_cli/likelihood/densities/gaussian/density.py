"""The Gaussian density as a pass reads it."""

from dataclasses import dataclass
from typing import ClassVar, Self, cast

import numpy as np

from peis_cli.likelihood.densities.base import BeyondPrecision, Densities, Density, Draw, Now
from peis_cli.likelihood.densities.gaussian.projection import Work
from peis_cli.likelihood.densities.gaussian.quadratic import (
    Quadratic,
    Tilted,
    is_too_sharp,
    log_ratio,
)
from peis_cli.likelihood.dynamics.base import Coefficients, Dynamics, Matrix, Period, State
from peis_cli.likelihood.particles.records import Particle
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.random import Random
from peis_cli.vector.tables import Table


class TiltedPeriod(Period):
    centre: State
    log_chi: Coefficients
    """Of the transition mean less the centre."""


class GaussianPeriod(TiltedPeriod):
    """The shock is offset + pull (transition mean - centre) + root z, for standard normals z."""

    offset: State
    pull: Matrix
    root: Matrix
    log_scale: Real


def shock_from(period: GaussianPeriod, mean: np.ndarray, z: np.ndarray) -> np.ndarray:
    return period.offset + period.pull @ (mean - period.centre) + np.triu(period.root) @ z


@dataclass(kw_only=True)
class Gaussian(Density):
    """The transition tilted by each period's kernel. It looks ahead by chi."""

    work: Table[Work]
    """The fit's work table, from which another fit may go on."""

    record: ClassVar[type[TiltedPeriod]] = GaussianPeriod

    @classmethod
    def of(cls, problem: Densities, work: Table[Work], converged: bool) -> Self:
        """The density whose kernels are in the work table."""
        periods = problem.new_periods(cls.record)
        density = cls(problem.dynamics, len(problem.data), periods, converged, work=work)
        density.update()
        return density

    def update(self) -> None:
        """Take the work table's kernels anew."""
        periods = cast(Table[TiltedPeriod], self.periods)
        if _publish(self.dynamics, type(self), self.work, periods):
            raise BeyondPrecision

    @staticmethod
    def store(dynamics: Dynamics, tilted: Tilted, period: Period) -> None:
        """Keep what `draw` needs."""
        block = cast(GaussianPeriod, period)
        block.offset, block.pull = tilted.offset, tilted.pull
        block.root, block.log_scale = tilted.root, tilted.log_scale

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        period, mean, z = cast(GaussianPeriod, now.period), block.transition_mean, block.normal
        shock = shock_from(period, mean, z)
        return mean + shock, log_ratio(dynamics.covariance(period), shock, z, period.log_scale)

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        period = cast(TiltedPeriod, now.period)
        return Quadratic.of(period.log_chi)(mean - period.centre)


@formula
def _publish_block(
    dynamics: Dynamics, density: type[Gaussian], source: Work, block: TiltedPeriod
) -> Real:
    tilted = Tilted(dynamics.covariance(source), Quadratic.of(source.kernel))
    block.centre, block.log_chi = source.centre, tilted.log_chi.coefficients
    density.store(dynamics, tilted, block)
    return is_too_sharp(tilted.kernel, source.centre).any()


@kernel
def _publish(
    dynamics: Dynamics, density: type[Gaussian], work: Table[Work], periods: Table[TiltedPeriod]
) -> bool:
    """Fill the periods from the work table. Return whether any kernel is too sharp to use."""
    too_sharp = False
    for k in range(len(work)):
        too_sharp |= _publish_block(dynamics, density, work[k], periods[k])
    return too_sharp
