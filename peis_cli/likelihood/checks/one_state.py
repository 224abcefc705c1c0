"""The check of a fit for one state, against the likelihood that the grid's own sums give.

A slow state needs a fine grid, whose cost is spared where a coarse one shows nothing that could be
missed and the fit's own estimates are steady.
"""

import math
from contextlib import suppress
from dataclasses import replace
from enum import Flag, auto

import numpy as np

from peis_cli.likelihood.checks.hidden_crash import missed_at_gaps
from peis_cli.likelihood.checks.pilot import Pilot
from peis_cli.likelihood.checks.stretches import stretches
from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.densities.grid.search import FOR_SUMS, Solution, may_be_missed, rounds
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.estimator import UNREPRESENTABLE
from peis_cli.likelihood.methods import Method
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName

_STRETCH, _OVERLAP = 10_000, 200
_WORK = 3300  # pairs of points a period: about what 20 evaluations by the cheap fit cost
_FEW, _MANY = 4, 16  # pilot estimates
_CLOSE = 0.05  # in the log-likelihood
_NOISY = 0.15  # the sd of an estimate, above which a pilot cannot rule out a small error
_SHORT = 0.25  # an error that is worth a warning


class Verdict(Flag):
    SOUND = 0
    WORSE = auto()
    """The fit is worse than the grid."""
    TOO_LOW = auto()
    """It is even shown to miss something that the grid finds."""
    UNCONFIRMED = auto()
    """The grid's own estimates cannot be trusted either."""
    HIDDEN = auto()
    """Both fall short of the grid's sum, because a gap may hide a value that neither draws."""


def _against_pilots(problem: Densities, grid: Solution, own: Pilot, leniency: float) -> Verdict:
    """Judge a fit that a few estimates have not confirmed."""
    dynamics, (value, own_error) = problem.dynamics, own.mean(_MANY)

    def agrees(truth: float, error: float) -> bool:
        steady = own_error <= max(_NOISY * leniency / _MANY**0.5, error)
        allowed = _CLOSE * leniency / 2 + 2 * math.hypot(own_error, error)
        return steady and abs(value - truth) <= allowed

    if grid.log_likelihood == value == -math.inf or (grid.exact and agrees(grid.log_likelihood, 0)):
        return Verdict.SOUND
    pilot = Pilot(Grid.of(problem, grid), (*problem.name, "grid"))
    truth, error = pilot.mean(_MANY)
    short, margin = _SHORT * leniency**0.5, 3 * math.hypot(own_error, error)
    verdict = Verdict.SOUND
    grid_is_better = truth > value - margin and error <= own_error + max(truth - value, 0)
    if grid_is_better and not agrees(truth, error):
        verdict = Verdict.WORSE
        if value < truth - margin - short:
            verdict |= Verdict.TOO_LOW
    if grid.exact and any(dynamics.gaps):  # a pass draws a hidden y unguided
        doubtful = max(truth + 3 * error, value) < grid.log_likelihood - short
        if doubtful and dynamics.reads_y and dynamics.gaps.whole:
            return verdict & ~Verdict.TOO_LOW | Verdict.HIDDEN
    else:
        lost = not grid.contained or truth < value - margin - short
        doubtful = lost and may_be_missed(dynamics, grid)
    return verdict | Verdict.UNCONFIRMED if doubtful else verdict


def _judge(problem: Densities, method: Method, leniency: float) -> tuple[Verdict, Solution]:
    try:
        density = problem.get(method.density, method.fit)
    except UNREPRESENTABLE:
        density = None
    dynamics, close = problem.dynamics, _CLOSE * leniency
    own = Pilot(density if density and density.converged else None, (*problem.name, "own"))
    value, error = own.mean(_FEW)
    steady = math.isfinite(value) and error < close / 5
    for grid in rounds(dynamics, problem.data, FOR_SUMS):
        dear = grid.next_work > _WORK * max(len(problem.data), 1000)
        if dear and steady and not grid.contained and not may_be_missed(dynamics, grid):
            return Verdict.SOUND, grid
    if grid.exact:
        missed = missed_at_gaps(dynamics, problem.data, grid.lattice)
        grid = grid._replace(log_likelihood=grid.log_likelihood + missed)
    if grid.exact and abs(value - grid.log_likelihood) + 2 * error <= close:
        return Verdict.SOUND, grid
    return _against_pilots(problem, grid, own, leniency), grid


def check_against_grid(
    model: Model, data: Observations, method: Method, name: StreamName, leniency: float
) -> Verdict:
    """All that the grid finds wrong with the method's fit, on any stretch."""
    verdict = Verdict.SOUND
    with suppress(*UNREPRESENTABLE):  # which any estimate will report for itself
        dynamics = bind(model, data)
        for periods in stretches(len(data), _STRETCH, _OVERLAP):
            problem = Densities(dynamics, data[periods], (*name, periods.start))
            found, grid = _judge(problem, method, leniency)
            verdict |= found
            if periods.stop < len(data):  # the next begins where this grid has the state
                dynamics = replace(dynamics, start_mean=np.array([grid.lattice.mode(_STRETCH)]))
    return verdict
