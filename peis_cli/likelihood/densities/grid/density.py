"""The grid density as a pass reads it.

Between the points, log_target is a parabola about the nearest, which gives a function g. A particle
shifts the whole lattice by a uniform share u of its spacing h, and takes a shifted point with a
chance in proportion to p(x | m) g(x). So

    q(x) = p(x | m) g(x) / (h times the sum of p g over the shifted lattice through x).

That sum is chi(m) whatever u is, to the accuracy of the grid, so the weights are all but equal. A
few particles take the transition's own draw instead. Then q is positive wherever p is, and a poor
range or spacing can cost variance but never bias.

A state whose variance moves is often a variance itself, and near zero p(y_t | x) is then a cliff
that no parabola follows. So for such a model only log chi is interpolated, and g has the true p.
"""

from typing import cast

import numpy as np

from peis_cli.likelihood.densities.base import Densities, Density, Draw, Fit, Now
from peis_cli.likelihood.densities.grid.lattice import (
    IMPOSSIBLE,
    Around,
    Lattice,
    Neighbours,
    Point,
    around,
)
from peis_cli.likelihood.densities.grid.recursions import log_lattice_sum, log_shock
from peis_cli.likelihood.densities.grid.search import Solution, solve
from peis_cli.likelihood.densities.grid.survey import differences
from peis_cli.likelihood.densities.refusals import needs_small_regular_state
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.likelihood.particles.records import Particle, law_of
from peis_cli.models.base import Model
from peis_cli.models.checks import state_count
from peis_cli.vector.arithmetic import Real, larger, smaller
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel
from peis_cli.vector.logs import add_in_logs
from peis_cli.vector.loops import folded
from peis_cli.vector.random import Random
from peis_cli.vector.tables import WIDTH, Record, Table, copy_table, write

_DEFENCE = 0.02  # the chance that a particle takes the transition's draw in any of the periods
_CLIFF = 4.0  # a second difference of log_target, beyond which no parabola is trusted
_NARROWEST = 0.8  # a shock, beside the narrowest resolved, below which its own draw is the better


class Cell(Record):
    """What is interpolated is level + u slope + u^2 bend at x + u h, for u within a half of 0."""

    x: Real
    log_target: Real
    level: Real
    slope: Real
    bend: Real


class GridPeriod(Period):
    start: Real
    """With `stop`, the span of the period's cells."""
    stop: Real
    origin: Real
    """One of its points."""
    spacing: Real
    narrowest: Real
    """The sd of the narrowest shock that they can integrate."""
    defence: Real
    """The chance of the transition's own draw."""


class Grid(Density):
    overhead = 40

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        if (states := state_count(model)) > 1:
            return f"needs a model with one state, and {model.name} has {states}. Use auto."
        return needs_small_regular_state(model, "auto")

    @classmethod
    def serves(cls, model: Model) -> bool:
        """Whether the model has one state, whose start and shock both have some variance."""
        return cls.refusal(model) is None

    @classmethod
    def fit(cls, problem: Densities, fit: Fit) -> "Grid":
        return cls.of(problem, solve(problem.dynamics, problem.data))

    @classmethod
    def of(cls, problem: Densities, solution: Solution) -> "Grid":
        """The density that draws from a grid."""
        (points, bounds, spacing), n = solution.lattice, len(problem.data)
        periods, cells = problem.new_periods(GridPeriod), Cell.table(len(points) * WIDTH)
        write(periods, "start", bounds[1:-1] * WIDTH)
        write(periods, "stop", bounds[2:] * WIDTH)
        write(periods, "origin", points["x"][bounds[1:-1], 0])
        write(periods, "spacing", spacing[1:])
        write(periods, "narrowest", solution.narrowest[1:])
        periods["defence"] = _DEFENCE / n
        moving = problem.dynamics.moving
        _fill_cells(_only_chi(solution.lattice) if moving else points, bounds, spacing, cells)
        cells["log_target"] = points["log_target"] if moving else cells["level"]
        even = solution.exact and not any(problem.dynamics.gaps)
        return cls(
            problem.dynamics, n, periods, solution.contained, extra=cells, stride=16 if even else 2
        )

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        period, cells = cast(GridPeriod, now.period), cast(Table[Cell], now.extra)
        shocks, first, h = dynamics.shocks, period.first > 0, period.spacing
        [mean], sd = block.transition_mean, dynamics.covariance(period, law_of(block)).root[0, 0]
        defence = np.where(sd < _NARROWEST * period.narrowest, 1.0, period.defence)
        sd = larger(sd, 1e-3 * h)  # which changes only sums that the defence leaves unused
        defends, [own] = random.random() < defence, Density.draw(dynamics, now, block, random)[0]
        steps = (own - period.origin) / h
        u = np.where(defends, steps - np.floor(steps + 0.5), random.random() - 0.5)

        def consider(cell: Cell, peak: Real, total: Real, x: Real, log_g: Real) -> list[Real]:
            """Each cell replaces the choice so far with its share of the sum so far."""
            here, value = cell.x + u * h, cell.level + u * (cell.slope + u * cell.bend)
            if dynamics.moving:
                value += larger(dynamics.log_measurement(now.data, np.array([here])), IMPOSSIBLE)
            term = value + log_shock(shocks, first, (here - mean) * (1 / sd))
            peak, total, weight = add_in_logs(term, peak, total)
            chosen = random.random() * total < weight
            takes = (defends & (abs(here - own) < 0.5 * h)) | (~defends & chosen)
            return [peak, total, np.where(takes & ~defends, here, x), np.where(takes, value, log_g)]

        start = [10 * IMPOSSIBLE, 0, own, -np.inf]
        peak, total, x, log_g = folded(consider, start, cells, period.start, period.stop)
        log_gain = log_g - peak - np.log(total * h / sd)  # log q/p, but for the defence
        log_ratio = -np.logaddexp(np.log(defence), np.log1p(-defence) + log_gain)
        return np.array([x]), log_ratio

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        period, shocks = cast(GridPeriod, now.period), dynamics.shocks
        first, sd = period.first > 0, dynamics.covariance(period, mean).root[0, 0]
        scale = 1 / larger(sd, period.narrowest)
        cells, span = cast(Table[Point], now.extra), (period.start, period.stop)
        return log_lattice_sum(shocks, first, mean[0], scale, cells, span) + np.log(scale)


@np.errstate(all="ignore")
def _only_chi(lattice: Lattice) -> Table[Point]:
    """The points with log chi, up to a constant in each layer, in place of their `log_target`."""
    points = copy_table(lattice.points)
    points["log_target"] = points["log_sum"] + np.log(points["scale"])
    points["log_target"][lattice.bounds[-2] :] = 0
    return points


@formula
def _fill(neighbours: Neighbours, cell: Cell) -> None:
    near = Around(*neighbours)
    own, second = near.block.log_target, differences(near)[0]
    left, right = own - near.at("log_target", -1), near.at("log_target", 1) - own
    gentler = np.where((abs(left) < abs(right)) | np.isnan(right), left, right)
    # The cell at the foot of a cliff may hold a part of its top.
    tops = (
        smaller(2 * near.at("log_target", side) - near.at("log_target", 2 * side), top)
        for side, top in ((-1, near.at("log_target", -1)), (1, near.at("log_target", 1)))
    )
    at_foot, smooth = second > _CLIFF, abs(second) <= _CLIFF
    cell.x = near.block.x
    cell.level = np.where(at_foot, larger(larger(*tops) - 1, own), own)
    cell.slope = np.where(smooth, (left + right) / 2, np.where(abs(gentler) < 1e3, gentler, 0.0))
    cell.slope = np.where(at_foot | (second < -_CLIFF) & (left * right < 0), 0.0, cell.slope)
    cell.bend = np.where(smooth, second / 2, 0.0)


@kernel
def _fill_cells(
    points: Table[Point], bounds: np.ndarray, spacing: np.ndarray, cells: Table[Cell]
) -> None:
    for t in range(1, len(spacing)):
        for k in range(bounds[t], bounds[t + 1]):
            _fill(around(points, k, bounds[t], bounds[t + 1], spacing[t]), cells[k])
