"""The search for a grid: from a wide and coarse one to a narrow and fine one.

Each round sweeps back and forth, drops the points that have no mass given all of the data, goes on
beyond any edge that has some, and moves the spacing toward what the period needs. A coarse grid
sees a blurred model, in which every mode is wider and every jump easier than it is, so it errs on
the side of keeping. While the state presses against an edge, the grid only widens.

The search takes nothing from any other fit, which makes it a check on them.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from peis_cli.likelihood.densities.base import BeyondPrecision
from peis_cli.likelihood.densities.grid.lattice import IMPOSSIBLE, Lattice
from peis_cli.likelihood.densities.grid.model import evaluate_model, log_measurements
from peis_cli.likelihood.densities.grid.recursions import backward, forward
from peis_cli.likelihood.densities.grid.survey import Survey
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.models.observations import Observations
from peis_cli.vector.tables import WIDTH

_FIRST_POINTS, _FIRST_SDS = 32, 6.5
_RUNGS = 4 * 3.0 ** np.arange(WIDTH)  # in the start's sds
_AIM = 0.85  # of the coarsest spacing that will do, so that the next round need not move it again
_FASTEST = 3.0  # by which one round may divide a spacing
_ROUGH, _ROUGH_POINTS = 0.5, 100  # a layer with a break in it is refined to about so many points
_PAIRS, _POINTS = 3e8, (128, 2048)  # the most of a sweep, and the limits on the most of a layer
_MAX_ROUNDS, _MAX_SWEEPS = 80, 8  # the latter of the largest size
_DIGITS = 1e-12  # the finest spacing, beside the state


class Accuracy(NamedTuple):
    tolerance: float
    """The mass that the edges of all layers together may have."""
    coarsest: float
    """The widest spacing, in sds of x_t given x_{t-1} and all of the data."""


FOR_DRAWS, FOR_SUMS, FOR_SLOPES = Accuracy(2e-4, 1.7), Accuracy(4e-3, 1.3), Accuracy(1e-6, 1.0)
"""A period's sum is then good to about three, five and eight digits."""


class Solution(NamedTuple):
    lattice: Lattice
    narrowest: np.ndarray
    """The sd of the narrowest shock that each layer can integrate."""
    log_likelihood: float
    """By the grid's own sums, with no simulation."""
    contained: bool
    """Whether the search found the state's whole range."""
    exact: bool
    """Whether every period is also resolved and free of breaks, so that the sums can be trusted."""
    one_peak: bool
    """Whether the smoothed law of every period has had one peak, on every grid so far."""
    next_work: float
    """The pairs of points in the sweeps so far and in the next, if there is one to come."""


def _first_range(dynamics: Dynamics, data: Observations) -> tuple[np.ndarray, ...]:
    """The start's range, and for each layer the range out to where its data alone would lead.

    A level shift far away may not pull at the edge of a grid, if the data have heavy tails.
    """
    spread = dynamics.wide if dynamics.plain else dynamics.start
    centre, sd = dynamics.start_mean[0], float(spread.root[0, 0])
    rungs, n = np.append(-_RUNGS[::-1], _RUNGS), len(data)
    log_p = log_measurements(dynamics, data, np.tile(centre + sd * rungs, (n, 1)))
    log_p = np.add.reduceat(log_p, np.arange(0, n, WIDTH))
    best = rungs[log_p.argmax(axis=1)]
    best = np.where((abs(best) > _RUNGS[0]) & (abs(best) < _RUNGS[-1]), 2 * best, 0)
    padded = np.pad(best, 1)
    near = np.array([padded[:-2], best, padded[2:]])
    sides = (np.fmin(near.min(axis=0), -_FIRST_SDS), np.fmax(near.max(axis=0), _FIRST_SDS))
    return tuple(centre + sd * np.append(side[0], np.repeat(side, WIDTH)[:n]) for side in sides)


def _coarseness(
    dynamics: Dynamics, lattice: Lattice, survey: Survey, falls: np.ndarray
) -> np.ndarray:
    """Each layer's spacing, in sds of the narrowest thing that it must integrate."""
    width = dynamics.shocks.width
    precision = np.append([0, survey.precision[0]], survey.precision[1:-1] / width**2)
    shock = np.maximum(precision * lattice.spacing**2, np.append(survey.steepness[:-1], 0) / 2)
    peaks = np.minimum(falls, 1e4) / 2
    return np.sqrt(np.maximum(shock + survey.curvature, peaks))


def _kept_length(lattice: Lattice, survey: Survey) -> np.ndarray:
    """About the length that each layer's intervals cover."""
    return np.add.reduceat(np.fmax(survey.high - survey.low, 0), lattice.bounds[:-1])


def _next_spacing(
    dynamics: Dynamics,
    lattice: Lattice,
    survey: Survey,
    coarseness: np.ndarray,
    sharp: np.ndarray,
    most: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each layer's next spacing, for at most `most` points, and whether it will then be sharp."""
    spacing, length = lattice.spacing, _kept_length(lattice, survey)
    enough = _ROUGH_POINTS * (1 + dynamics.moving)  # at a variance's break, the shocks vanish too
    rough = (survey.roughness > _ROUGH) & sharp & (length / spacing < enough / 1.5)
    finer = np.maximum(np.where(coarseness > 1, coarseness / _AIM, 1), 1 + rough)
    finer[survey.pressed] = 1
    wanted = np.maximum(spacing / np.minimum(finer, _FASTEST), length / most)
    stalled = (wanted > 0.9 * spacing) & (finer > 1)
    wanted = np.where(stalled & (wanted < 1.3 * spacing), spacing, wanted)
    return wanted, ((finer <= _FASTEST) | stalled) & (sharp | ~survey.pressed)


def _widened(lattice: Lattice, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """One interval for each layer, which holds all of its points and all that it wants."""
    x, starts = lattice.points["x"], lattice.bounds[:-1]
    low = np.minimum.reduceat(np.minimum(survey.low, x[:, 0]), starts)
    return low, np.maximum.reduceat(np.maximum(survey.high, x[:, -1]), starts)


def rounds(dynamics: Dynamics, data: Observations, accuracy: Accuracy) -> Iterator[Solution]:
    """Ever better grids, from the first that surrounds the state to one that is good enough."""
    n, periods, shocks = len(data), Period.of(dynamics, data), dynamics.shocks
    most = float(np.clip((_PAIRS / n) ** 0.5, *_POINTS))
    negligible = 0.1 * accuracy.tolerance / max(n, 300)
    (low, high), owners = _first_range(dynamics, data), np.arange(n + 2)
    spacing, sharp, falls = (high - low) / _FIRST_POINTS, np.zeros(n + 1, bool), np.empty(n + 1)
    fine = 1 / (accuracy.coarsest * np.where(owners[:-1] > 1, shocks.width, 1))
    high, exploring, one_peak, work = high - spacing / 2, True, True, 0.0
    for left in reversed(range(_MAX_ROUNDS)):
        low[0], high[0], sharp[0] = 0, spacing[0], True  # the start needs one block
        lattice = Lattice.covering(low, high, owners, spacing)
        evaluate_model(dynamics, periods, lattice)
        value = backward(shocks, *lattice, fine, sharp, falls)
        forward(shocks, lattice.points, lattice.bounds, negligible / 10)
        survey, was_sharp = Survey.of(lattice, sharp, negligible), sharp
        coarseness = _coarseness(dynamics, lattice, survey, falls) / accuracy.coarsest
        spacing, sharp = _next_spacing(dynamics, lattice, survey, coarseness, sharp, most)
        settled = (was_sharp & (spacing == lattice.spacing))[1:].all()
        contained = bool(settled and survey.edge.sum() < accuracy.tolerance)
        work += float(lattice.sizes @ lattice.sizes)
        last = contained or not left or work > _MAX_SWEEPS * n * most**2
        if (exploring := exploring and bool(survey.pressed.any())) and not last:
            (low, high), sharp = _widened(lattice, survey), np.zeros(n + 1, bool)
            spacing = np.maximum(lattice.spacing, (high - low) / (_FIRST_POINTS + WIDTH))
            continue
        low, high, owners = survey.low, survey.high, lattice.bounds
        one_peak &= bool(survey.peaks.max() < 1.5)
        sizes = _kept_length(lattice, survey) / spacing
        yield Solution(
            lattice,
            fine * lattice.spacing,
            value if value > 0.1 * IMPOSSIBLE else -np.inf,
            contained,
            contained and bool(((coarseness <= 1) & (survey.roughness <= _ROUGH))[1:].all()),
            one_peak,
            work if last else work + sizes @ sizes,
        )
        if last:
            return
        if (abs(lattice.points["x"][owners[1:-1], 0]) * _DIGITS > spacing[1:]).any():
            raise BeyondPrecision


def solve(dynamics: Dynamics, data: Observations, accuracy: Accuracy = FOR_DRAWS) -> Solution:
    """Find a grid that serves the data, and sweep it."""
    return deque(rounds(dynamics, data, accuracy), maxlen=1).pop()


def may_be_missed(dynamics: Dynamics, solution: Solution) -> bool:
    """Whether the state can jump or has several modes, so that a cheaper fit may miss some."""
    return not (dynamics.shocks.gaussian and solution.one_peak)


def needs_the_grid(dynamics: Dynamics, data: Observations) -> bool:
    """Whether a first look, on a coarse grid, shows anything that a cheaper fit may miss."""
    return may_be_missed(dynamics, next(rounds(dynamics, data, FOR_SUMS)))
