"""Where in the parameter space a fit is checked.

A search or a posterior avoids the parameters at which the likelihood is underestimated, and so
looks sound from within. The fit is therefore checked well outside it too.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import call
from typing import NamedTuple, TypeVar

import numpy as np

from peis_cli.inference.mixture.training import TRAINING_PARTICLES
from peis_cli.inference.search.mode import starting_points
from peis_cli.inference.target import Target
from peis_cli.likelihood.checks.choice import Choice, can_switch, settle
from peis_cli.likelihood.methods import choose_method
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Runner
from peis_cli.seeds import StreamName

Found = TypeVar("Found")

_DRAWS = 3
_FAR, _FURTHEST = 4.0, 3.0  # in sds; and in a log or a logit, along which the data may say little
_LENIENCY_NEAR, _LENIENCY_FAR = 3.0, 20.0  # errors of 0.15 and of 1 in the log-likelihood


class Region(NamedTuple):
    """Where a posterior or a maximum lies, on the real line."""

    centre: np.ndarray
    covariance: np.ndarray
    draws: np.ndarray | tuple[()] = ()


def _check_at(target: Target, points: np.ndarray, name: StreamName, leniency: float) -> Choice:
    space = target.space
    values = space.values(points)[space.log_prior(points) > -np.inf]
    return settle(list(map(space.model_at, values)), target.data, target.method, name, leniency)


def check(target: Target, region: Region, name: StreamName, pool: Pool) -> Choice:
    """Check at the centre, at some draws, and far out along each parameter."""
    centre, covariance, draws = region
    moves = _FAR * covariance / np.sqrt(np.diag(covariance))[:, None]
    moves /= np.max(abs(moves) * target.space.bounded / _FURTHEST, axis=1, initial=1, keepdims=True)
    parts = (
        (np.array([centre, *draws[:_DRAWS]]), (*name, "near"), _LENIENCY_NEAR),
        (centre + np.vstack([moves, -moves]), (*name, "far"), _LENIENCY_FAR),
    )
    near, far = pool.map(call, [partial(_check_at, target, *part) for part in parts])
    return near if near.warnings or near.method.fit != target.method.fit else far


def explored(
    target: Target,
    explore: Callable[[Target], Found],
    region: Callable[[Found], Region],
    name: StreamName,
    pool: Pool,
) -> tuple[Target, Found]:
    """Explore the space by P-EIS, and again if `auto` then finds that its cheap fit misled it.

    Return the target that explored it, and what that found.
    """
    model, fit = target.space.any_model(), target.method.fit_name
    explorer = replace(target, method=choose_method(model, particles=TRAINING_PARTICLES, fit=fit))
    if (target.method.fit and not target.method.auto) or not can_switch(model, explorer.method):
        return explorer, explore(explorer)
    guess = starting_points(target.space, target.data)[:1]
    better = _check_at(explorer, guess, (*name, "start"), _LENIENCY_FAR).method
    if better.fit == explorer.method.fit:
        found = explore(explorer)
        better = check(explorer, region(found), name, pool).method
        if better.fit == explorer.method.fit:
            return explorer, found
    explorer = replace(target, method=better)
    return explorer, explore(explorer)


def adopt_fit(target: Target, explorer: Target, runner: Runner) -> Target:
    """Under `auto` take the explorer's fit, and record it for any later command to go on with."""
    if not (target.method.auto and (fit := explorer.method.fit)):
        return target
    runner.record_choice("fit", fit.kind)
    return replace(target, method=replace(target.method, fit=fit, auto=False))
