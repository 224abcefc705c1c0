"""From a model and its data to Dynamics. A rehearsal on symbols finds the model's structure."""

import hashlib
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.likelihood.dynamics.base import Dynamics, next_law
from peis_cli.likelihood.dynamics.covariance import NO_COVARIANCE, Covariance
from peis_cli.likelihood.dynamics.gaps import Gaps, Typical, log_observed
from peis_cli.models.base import Model, Vector
from peis_cli.models.calls import has_independent_series, method
from peis_cli.models.checks import check_model
from peis_cli.models.covariances import MAX_READ, as_matrix, constant_root, is_reduced, moves
from peis_cli.models.form import form_of, structure_key
from peis_cli.models.observations import Observations
from peis_cli.vector.bundles import Aside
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
    z, mean = stage.symbols(len(model._design), lanes=False), method(model, "transition_mean")
    form = form_of(given) if moves(given) else None
    reads_y = any(map(is_lanes, next_law(model, form, y, one_x, z)))
    if len(x) > MAX_READ:
        curved = bool(form_of(given).curved)
    else:
        curved = any(map(is_lanes, linearise(lambda state: mean(one_y, state, z), x)[1].flat))
    pair = model.series == 2 and model.defines("log_marginal") and not reads_y
    if gaps.partial and not (pair or has_independent_series(model)):
        raise InputError(
            f"some periods lack only some of the series, and {model.name} cannot take that. If "
            "the series are independent given the state, define log_marginal in place of "
            "log_measurement. Otherwise it needs two series, both methods and a transition that "
            "does not read y. Or mark all of such a period as missing."
        )
    stage.keep([log_observed(model, gaps, y, x, z), *next_law(model, form, y, x, z)])
    if (gaps.whole or gaps.partial) and reads_y:
        stage.keep(_rehearse_draw(stage, model, x, z))
    fingerprint = hashlib.sha256(stage.listing().encode()).hexdigest()
    return _Structure(reads_y, not reads_y and not curved, fingerprint)


def _rehearse_draw(stage: Rehearsal, model: Model, x: np.ndarray, z: np.ndarray) -> Vector:
    try:
        return method(model, "observe")(x, Random.on(stage.symbols(4, lanes=True)), z)
    except (AttributeError, TypeError) as error:
        draws = ", ".join(name for name in vars(Typical) if not name.startswith("_"))
        raise InputError(
            f"{model.name}'s transition reads y, so a missing y has to be drawn, and for that "
            f"its observe method may use only these draws, without a size: {draws} ({error})."
        ) from error


_rehearsed: dict[Hashable, _Structure] = {}


def bind(model: Model, data: Observations) -> Dynamics:
    """The Dynamics of a model for such data, ready for a kernel."""
    gaps = Gaps.of(data)
    key = structure_key(model), gaps, data.missing_covariates
    if key not in _rehearsed:
        check_model(model, data)
        _rehearsed[key] = _rehearse(model, gaps)
    mean = np.asarray(model.initial_mean(), dtype=float)
    common = partial(Dynamics, model, gaps, *_rehearsed[key], model._shocks, mean)
    reduced = is_reduced(model, start := model.initial_covariance())
    if not reduced and not moves(model):
        first, shock = Covariance.of(start), Covariance.of(model.transition_covariance())
        return common(first, shock, Covariance.of((first.matrix + shock.matrix).astype(float)))
    return common(
        NO_COVARIANCE if reduced else Covariance.of(start),
        form=form_of(model),
        fixed_root=None if moves(model) else _sparse_root(model.transition_covariance()),
        start_root=Aside(constant_root(start)),
    )


def _sparse_root(covariance: Vector) -> np.ndarray:
    """A root with integers, which a Bundle compiles in, for zeros that no rounding can change."""
    root = constant_root(covariance)
    boxed = root.astype(object)
    boxed[~((as_matrix(covariance) != 0) @ (root != 0))] = 0
    return boxed
