"""The two recursions on a grid: chi going back, and the state's smoothed law going forward.

The first works in logs, so that no conflict between the past and the future can underflow. The
second carries probabilities given all of the data, which need only a few digits.

A coarse grid would step over a narrow peak, and lose a mode. So until a layer is *sharp*, the model
is blurred to suit it: no shock is narrower than the spacing, nor any peak of p(y_t | x).
"""

from collections.abc import Sequence

import numpy as np

from peis_cli.likelihood.densities.grid.lattice import IMPOSSIBLE, Around, Neighbours, Point, around
from peis_cli.models.shocks import Shocks
from peis_cli.vector.arithmetic import Real, larger, smaller
from peis_cli.vector.elementary import ordinary_log, rough_exp
from peis_cli.vector.formula import entry, formula, lanes, lanes_largest, lanes_total
from peis_cli.vector.kernel import kernel
from peis_cli.vector.logs import log_sum
from peis_cli.vector.tables import WIDTH, Table

_STEEPEST = 3.0  # the furthest that a blurred peak of log p falls within two points
_FAINTEST = -200.0  # the log of the least share of its mass that one point gives another


def log_shock(shocks: Shocks, first: Real, z: Real) -> Real:
    """The log density of a standardised shock, which is Gaussian in the first period."""
    value = shocks.log_density(z)
    return value if shocks.gaussian else np.where(first, Shocks().log_density(z), value)


def log_lattice_sum(
    shocks: Shocks, first: Real, mean: Real, scale: Real, points: Table[Point], span: Sequence[Real]
) -> Real:
    """The log of the sum of the shock's density times exp(log_target) over a span of entries."""

    def term(point: Point) -> Real:
        return point.log_target + log_shock(shocks, first, (point.x - mean) * scale)

    return larger(log_sum(term, points, span), IMPOSSIBLE)


def mean_step(near: Around) -> Real:
    """How far the transition mean moves from one point to the next, a break in it aside."""
    left, right = (abs(near.at("mean", steps) - near.block.mean) for steps in (-1, 1))
    return np.where(np.isnan(right), left, smaller(left, right))


@formula
def _peaks(neighbours: Neighbours, top: Real, fall: Real) -> tuple[Real, Real]:
    """The largest log p so far, and the most that any peak of it falls on its gentler side."""
    near = Around(*neighbours)
    log_p = {steps: near.at("log_target", steps) for steps in (-2, -1, 1, 2)}
    own = near.block.log_target
    left, right = (smaller(log_p[2 * side], log_p[side]) for side in (-1, 1))
    is_peak = (own >= log_p[-1]) & (own >= log_p[1])
    return larger(own, top), np.where(is_peak, larger(own - larger(left, right), fall), fall)


@formula
def _step_back(
    shocks: Shocks,
    neighbours: Neighbours,
    blur: tuple[Real, Real, Real],
    following: tuple[Real, ...],
    points: Table[Point],
    peak: Real,
) -> Real:
    """Add log chi to the block's `log_target`, and return the largest so far."""
    near, (sharp, top, power), (first, spacing, fine, *span) = Around(*neighbours), blur, following
    block = near.block
    widest = np.where(sharp, spacing, larger(mean_step(near), spacing))
    block.scale = scale = 1 / larger(block.sd, fine * widest)
    block.log_sum = later = log_lattice_sum(shocks, first, block.mean, scale, points, span)
    log_chi = np.where(span[0] < span[1], later + ordinary_log(scale * spacing), 0.0)
    log_p = block.log_target  # where the grid has missed all that is possible, all points are alike
    log_p = np.where((log_p > IMPOSSIBLE) | (log_p == top), power * (log_p - top), IMPOSSIBLE)
    block.log_target = larger(log_p + log_chi, IMPOSSIBLE)
    return larger(block.log_target, peak)


@formula
def _lower(block: Point, peak: Real) -> None:
    block.log_target = block.log_target - peak


@kernel
def backward(
    shocks: Shocks,
    points: Table[Point],
    bounds: np.ndarray,
    spacing: np.ndarray,
    fine: np.ndarray,
    sharp: np.ndarray,
    falls: np.ndarray,
) -> float:
    """Find every `log_target`, and how far each layer's narrowest peak falls. Return log p(y).

    `fine` is the sd of the narrowest shock that a layer can integrate, as a share of its spacing.
    """
    log_likelihood, last = 0.0, len(spacing) - 1
    for t in range(last, -1, -1):
        start, stop, after = bounds[t], bounds[t + 1], min(t + 1, last)
        peaks = (lanes(IMPOSSIBLE), lanes(0.0))
        for k in range(start, stop):
            peaks = _peaks(around(points, k, start, stop, spacing[t]), peaks[0], peaks[1])
        top = lanes_largest(peaks[0])
        falls[t] = lanes_largest(peaks[1]) if top > IMPOSSIBLE else np.inf
        blur = (sharp[t], top, 1.0 if sharp[t] or falls[t] < _STEEPEST else _STEEPEST / falls[t])
        following = (t == 0, spacing[after], fine[after], stop * WIDTH, bounds[after + 1] * WIDTH)
        largest = lanes(IMPOSSIBLE)
        for k in range(start, stop):
            near = around(points, k, start, stop, spacing[t])
            largest = _step_back(shocks, near, blur, following, points, largest)
        peak = lanes_largest(largest)
        for k in range(start, stop):
            _lower(points[k], peak)
        log_likelihood += top + peak
    return log_likelihood


@formula
def _source(point: Point) -> tuple[Real, ...]:
    return point.mass, point.mean, point.scale, point.log_sum


@formula
def _spread(shocks: Shocks, first: Real, source: tuple[Real, ...], block: Point) -> None:
    mass, mean, scale, whole = source
    share = block.log_target + log_shock(shocks, first, (block.x - mean) * scale) - whole
    block.mass = block.mass + mass * rough_exp(smaller(larger(share, _FAINTEST), 0.0))


@formula
def _add_mass(block: Point, total: Real) -> Real:
    return total + block.mass


@formula
def _normalise(block: Point, total: Real) -> None:
    block.mass = block.mass / total


@kernel
def forward(shocks: Shocks, points: Table[Point], bounds: np.ndarray, weightless: float) -> None:
    """Find every `mass` from that of the start. Points that are weightless pass nothing on."""
    for t in range(1, len(bounds) - 1):
        start, stop, total = bounds[t], bounds[t + 1], lanes(0.0)
        for i in range(bounds[t - 1] * WIDTH, start * WIDTH):
            source = _source(entry(points, i))
            if source[0] > weightless:
                for k in range(start, stop):
                    _spread(shocks, t == 1, source, points[k])
        for k in range(start, stop):
            total = _add_mass(points[k], total)
        for k in range(start, stop):
            _normalise(points[k], lanes_total(total))
