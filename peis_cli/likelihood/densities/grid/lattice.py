"""The points of every period, in blocks of eight.

Each period has a spacing of its own, and any number of blocks on that lattice, in rising order and
with gaps between them wherever the state cannot be. Its blocks make up its *layer*. Layer 0 holds
the start, as one point that leads to the first period, so period t has layer t + 1.
"""

from typing import NamedTuple, Self

import numpy as np

from peis_cli.vector.arithmetic import Real
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import inline, kernel
from peis_cli.vector.tables import WIDTH, Record, Table

IMPOSSIBLE = -1e100
"""Stands for the log of zero, and unlike minus infinity may be subtracted from itself."""


class Point(Record):
    x: Real
    mean: Real
    """With `sd`, that of the next state."""
    sd: Real
    log_target: Real
    """log p(y_t | x), to which a sweep adds log chi_{t+1}, less a constant."""
    scale: Real
    """1 / sd, as the sweep blurred it."""
    log_sum: Real
    """log chi_{t+1} less log `scale`."""
    mass: Real
    """The point's probability given all of the data."""


class Lattice(NamedTuple):
    points: Table[Point]
    bounds: np.ndarray
    """Layer t has the blocks from bounds[t] to before bounds[t + 1]."""
    spacing: np.ndarray
    """Of each layer."""

    @classmethod
    def covering(
        cls, low: np.ndarray, high: np.ndarray, owners: np.ndarray, spacing: np.ndarray
    ) -> Self:
        """Cover intervals, of which layer t has those from owners[t] to before owners[t + 1].

        Each layer's lattice has a phase of its own, so that the errors of the sums do not add up.
        """
        layers, sizes = np.arange(len(spacing)), np.diff(owners)
        phase = layers**2 % 10_007 * 0.618034 % 1
        step, shift = np.repeat(spacing, sizes), np.repeat(phase, sizes)
        low, high = np.ceil(low / step - shift), np.floor(high / step - shift)
        starts = np.empty(int((np.fmax(high - low, 0) / WIDTH + 1).sum()) + 1)
        bounds = np.zeros_like(owners)
        _lay_blocks(low, high, owners, starts, bounds)
        points = Point.table(bounds[-1] * WIDTH)
        _place_points(points, bounds, starts, phase, spacing)
        return cls(points, bounds, spacing)

    def mode(self, period: int) -> float:
        """The period's most probable point."""
        span = slice(*self.bounds[period + 1 : period + 3])
        return float(self.points["x"][span].flat[self.points["mass"][span].argmax()])

    @property
    def sizes(self) -> np.ndarray:
        """The number of points in each layer."""
        return np.diff(self.bounds) * WIDTH


@kernel
def _lay_blocks(
    low: np.ndarray, high: np.ndarray, owners: np.ndarray, starts: np.ndarray, bounds: np.ndarray
) -> None:
    """Find the lattice number of each block's first point. An interval may be empty."""
    count = 0
    for t in range(len(owners) - 1):
        free = -np.inf
        for i in range(owners[t], owners[t + 1]):
            if free < low[i] <= high[i]:
                free = low[i]
            while low[i] <= free <= high[i]:
                starts[count] = free
                free, count = free + WIDTH, count + 1
        bounds[t + 1] = count


@formula
def _place(block: Point, start: Real, spacing: Real) -> None:
    block.x = (start + block.x.lane_numbers()) * spacing


@kernel
def _place_points(
    points: Table[Point],
    bounds: np.ndarray,
    starts: np.ndarray,
    phase: np.ndarray,
    spacing: np.ndarray,
) -> None:
    for t in range(len(spacing)):
        for k in range(bounds[t], bounds[t + 1]):
            _place(points[k], starts[k] + phase[t], spacing[t])


Neighbours = tuple[Point, Point, Point, Real]
"""The fields of an `Around`, as a kernel hands them to a formula."""


class Around(NamedTuple):
    """A block between its neighbours in the layer. Where it has none, it stands in itself."""

    before: Point
    block: Point
    after: Point
    spacing: Real

    def _shifted(self, name: str, steps: int) -> Real:
        order = [(lane + steps) % WIDTH for lane in range(WIDTH)]
        own, other = getattr(self.block, name), self.after if steps > 0 else self.before
        lane = own.lane_numbers() + steps
        inside = (lane >= 0) & (lane < WIDTH)
        return np.where(inside, own.pick(order), getattr(other, name).pick(order))

    def lacks(self, steps: int) -> Real:
        """Whether the grid has no point that many steps from each of the block's."""
        off = abs(self._shifted("x", steps) - self.block.x - steps * self.spacing)
        return off > 0.5 * self.spacing

    def at(self, name: str, steps: int) -> Real:
        """A field of the points that many steps away, which is NaN where there is none."""
        return np.where(self.lacks(steps), np.nan, self._shifted(name, steps))


@inline
def around(points: Table[Point], k: int, start: int, stop: int, spacing: float) -> Neighbours:
    """Block k of the layer from `start` to `stop`."""
    return points[max(k - 1, start)], points[k], points[min(k + 1, stop - 1)], spacing
