"""What a sweep shows about a grid: where its points should lie, and how close."""

from typing import NamedTuple, Self

import numpy as np

from peis_cli.likelihood.densities.grid.lattice import Around, Lattice, Neighbours, Point, around
from peis_cli.likelihood.densities.grid.recursions import mean_step
from peis_cli.vector.arithmetic import Real, larger, smaller
from peis_cli.vector.elementary import ordinary_log
from peis_cli.vector.formula import formula, lanes, lanes_total
from peis_cli.vector.kernel import kernel
from peis_cli.vector.tables import WIDTH, Table

_PRESSED = 0.05  # the mass of a point at an edge, beyond which the layer may double
_MARGIN = 1.2  # points beyond the last that has mass
_BREAK = 16.0  # the most that one point's squared difference counts, as it may be at a break


class Survey(NamedTuple):
    """Of each layer: two sums, and four means under the smoothed law, in units of its spacing."""

    edge: np.ndarray
    """The mass of the points that lack a neighbour."""
    peaks: np.ndarray
    """The number of points that have mass, and more than any neighbour."""
    curvature: np.ndarray
    """The size of log_target's second difference."""
    roughness: np.ndarray
    """The square of its fourth, which is large at a break."""
    precision: np.ndarray
    """Of the shock that leads to the next layer, in the state's own units."""
    steepness: np.ndarray
    """The squared step of the transition mean, over that shock's variance."""
    low: np.ndarray
    """With `high`, for each block: the interval to keep, which is empty if it has no mass."""
    high: np.ndarray

    @classmethod
    def of(cls, lattice: Lattice, sharp: np.ndarray, negligible: float) -> Self:
        means, ends = np.empty((6, len(sharp))), np.empty((2, len(lattice.points)))
        _survey(*lattice, sharp, negligible, means, ends)
        means[:2, 0] = 0  # the start is one point, as it should be
        return cls(*means, *ends)

    @property
    def pressed(self) -> np.ndarray:
        """Whether the state may lie well beyond the layer's edges."""
        return self.edge > 4 * _PRESSED


def differences(near: Around) -> tuple[Real, Real]:
    """The second and fourth differences of log_target, which are NaN near an edge."""
    own = near.block.log_target
    one, two = (near.at("log_target", -k) + near.at("log_target", k) - 2 * own for k in (1, 2))
    return one, two - 4 * one


@formula
def _add_means(
    neighbours: Neighbours, negligible: Real, sums: tuple[Real, ...]
) -> tuple[Real, ...]:
    near = Around(*neighbours)
    block, (second, fourth) = near.block, differences(near)
    precision = smaller(1 / block.sd**2, (_BREAK * block.scale) ** 2)
    is_peak = block.mass > larger(near.at("mass", -1), larger(near.at("mass", 1), negligible))
    terms = (
        1.0 * (near.lacks(-1) | near.lacks(1)),
        np.where(is_peak, 1 / block.mass, 0.0),
        smaller(larger(abs(second), 0.0), _BREAK),
        smaller(larger(fourth**2, 0.0), _BREAK),
        precision,
        smaller(larger(mean_step(near) ** 2 * precision, 0.0), 1e4),
    )
    return tuple(total + block.mass * term for total, term in zip(sums, terms, strict=True))


@formula
def _interval(
    neighbours: Neighbours, sharp: Real, negligible: Real, size: Real
) -> tuple[Real, Real]:
    """Keep the points that have mass, and beyond an edge go on as far as its decay suggests."""
    near, ends = Around(*neighbours), []
    mass = near.block.mass
    most = np.where(mass > _PRESSED, size, np.where(sharp | (mass > 1e-3), size / 3, 0.0))
    for side in (-1, 1):
        decay = ordinary_log(larger(near.at("mass", -side) / mass, 1.001))
        further = smaller(1.5 * ordinary_log(mass / negligible) / decay, most)
        end = side * near.block.x + (_MARGIN + near.lacks(side) * further) * near.spacing
        kept: Real = np.where(mass > negligible, end, -np.inf)
        ends.append(side * kept.across(larger))
    return ends[0], ends[1]


@kernel
def _survey(
    points: Table[Point],
    bounds: np.ndarray,
    spacing: np.ndarray,
    sharp: np.ndarray,
    negligible: float,
    means: np.ndarray,
    ends: np.ndarray,
) -> None:
    for t in range(len(spacing)):
        start, stop, zero = bounds[t], bounds[t + 1], lanes(0.0)
        sums = (zero, zero, zero, zero, zero, zero)
        for k in range(start, stop):
            near = around(points, k, start, stop, spacing[t])
            sums = _add_means(near, negligible, sums)
            ends[0, k], ends[1, k] = _interval(near, sharp[t], negligible, (stop - start) * WIDTH)
        for i in range(6):
            means[i, t] = lanes_total(sums[i])
