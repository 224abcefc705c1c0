"""From a model and its data to Dynamics. A rehearsal on symbols finds the model's structure."""

import hashlib
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.likelihood.dynamics import Covariance, Dynamics, Gaps, Typical, log_observed
from peis_cli.models.base import Model, Vector
from peis_cli.models.checks import check_model
from peis_cli.models.observations import Observations
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.dual import linearise
from peis_cli.vector.formula import Rehearsal
from peis_cli.vector.random import Random
from peis_cli.vector.symbols import is_lanes


class _Structure(NamedTuple):
    reads_y: bool
    linear: bool
    fingerprint: str


def _rehearse(given: Model, gaps: Gaps) -> _Structure:
    """Run the model on symbols, to learn what depends on what."""
    stage = Rehearsal()
    model, states = stage.traced(given), len(given.initial_covariance())
    y, x = stage.symbols(model.series, lanes=True), stage.symbols(states, lanes=True)
    one_y, one_x = stage.symbols(model.series, lanes=False), stage.symbols(states, lanes=False)
    reads_y = any(map(is_lanes, model.transition_mean(y, one_x)))
    jacobian = linearise(lambda z: model.transition_mean(one_y, z), x)[1]
    if gaps.partial and (reads_y or model.series > 2 or not model.defines("log_marginal")):
        raise InputError(
            f"some periods lack only some of the series, and {model.name} cannot take that: it "
            "needs two series, a log_marginal method and a transition that does not read y. "
            "Mark all of such a period as missing."
        )
    stage.keep([log_observed(model, gaps, y, x), *model.transition_mean(y, x)])
    if gaps.whole and reads_y:
        stage.keep(_rehearse_draw(stage, model, x))
    fingerprint = hashlib.sha256(stage.listing().encode()).hexdigest()
    return _Structure(reads_y, not reads_y and not any(map(is_lanes, jacobian.flat)), fingerprint)


def _rehearse_draw(stage: Rehearsal, model: Model, x: np.ndarray) -> Vector:
    try:
        return model.observe(x, Random.on(stage.symbols(4, lanes=True)))  # type: ignore[arg-type]
    except (AttributeError, TypeError) as error:
        draws = ", ".join(name for name in vars(Typical) if not name.startswith("_"))
        raise InputError(
            f"{model.name}'s transition reads y, so a missing y has to be drawn, and for that "
            f"its observe method may use only these draws: {draws} ({error})."
        ) from error


_rehearsed: dict[Hashable, _Structure] = {}


def _key(model: Model, gaps: Gaps) -> Hashable:
    try:
        return type(model), model._revision, Bundle(model).kind, gaps
    except (TypeError, RecursionError):
        raise InputError(
            f"{model.name} stores something on self that cannot be compiled. Keep only numbers, "
            "arrays, lists, dictionaries and dataclasses there, and the rest in the class or file."
        ) from None


def bind(model: Model, data: Observations) -> Dynamics:
    """The Dynamics of a model for such data, ready for a kernel."""
    gaps = Gaps.of(data)
    key = _key(model, gaps)
    if key not in _rehearsed:
        check_model(model, data.y)
        _rehearsed[key] = _rehearse(model, gaps)
    start, shock = (
        Covariance.of(model.initial_covariance()),
        Covariance.of(model.transition_covariance()),
    )
    wide = Covariance.of((start.matrix + shock.matrix).astype(float))
    mean = np.asarray(model.initial_mean(), dtype=float)
    return Dynamics(model, gaps, *_rehearsed[key], model._shocks, mean, start, shock, wide)
