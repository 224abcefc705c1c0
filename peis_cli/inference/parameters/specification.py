"""From what the user fixes, frees and believes to a `Space`, or to a message that says why not."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

from peis_cli.errors import InputError
from peis_cli.inference.parameters.priors import Prior, parse_prior
from peis_cli.inference.parameters.space import Axis, Space
from peis_cli.models.base import Model
from peis_cli.models.covariates.regression import Predictor, default_priors, standard_basis

_COLUMNS = ("chain", "draw", "log_weight")


def make_space(
    model: type[Model],
    y: np.ndarray,
    fixed: Mapping[str, float],
    priors: Mapping[str, str],
    estimate: Collection[str] = (),
    *,
    bayesian: bool = True,
    z: np.ndarray | None = None,
) -> Space:
    """Every parameter that is not fixed is free, an optional one only if it is asked for."""
    names = _free_names(model, fixed, [*priors, *estimate])
    z = np.empty((len(y), 0)) if z is None else z
    _refuse_redundant(model, y, z, names)
    texts = default_priors(model, y, z) | dict(priors)
    if bayesian and (bare := [name for name in names if name not in texts]):
        raise InputError(
            f"{model.name} declares no prior for {', '.join(bare)}. Give each one, as in "
            f'--prior "{bare[0]}=normal(0,1)", or fix it with --param {bare[0]}=VALUE.'
        )
    axes = {n: _axis(model, n, parse_prior(n, texts[n]) if bayesian else None) for n in names}
    axes |= _ordered(model, axes, fixed)
    ordered = [axes[name] for name in model.descending if name in axes]
    groups = [ordered, *([axis] for axis in axes.values() if axis not in ordered)]
    log_mass = sum(map(_log_mass, groups)) if bayesian else 0.0
    basis = standard_basis(model, y, z, names, [n for n in names if not axes[n].bounded])
    values = {name: float(value) for name, value in fixed.items()}
    space = Space(model, values, tuple(axes.values()), log_mass, basis)
    space.any_model()  # checks the fixed values
    return space


def _free_names(model: type[Model], fixed: Mapping[str, float], freed: list[str]) -> list[str]:
    needed = [name for name, declared in model.parameters.items() if not declared.optional]
    if set(model.together) & {*freed, *fixed} and (
        absent := [name for name in model.together if name not in {*freed, *fixed}]
    ):
        raise InputError(
            f"{model.name} takes {' and '.join(model.together)} together. "
            f"Add {absent[0]} by --estimate or --param."
        )
    model.check_names([*needed, *fixed, *freed])
    if both := [name for name in freed if name in fixed]:
        raise InputError(f"{both[0]} is both fixed and to be estimated. Keep one.", both[0])
    names = [name for name in model.parameters if name in {*needed, *freed} - set(fixed)]
    if not names:
        raise InputError("every parameter is fixed. Leave out a --param, or use `peis loglik`.")
    if taken := [name for name in names if name in _COLUMNS]:
        raise InputError(f"{taken[0]} is a column of the draws. Rename that parameter.")
    return names


def _refuse_redundant(model: type[Model], y: np.ndarray, z: np.ndarray, free: list[str]) -> None:
    for each in Predictor.all_of(model, y, z):
        if clause := each.redundancy(free, intercept=each.vector.intercept in free):
            raise InputError(
                f"{clause}, so the data cannot tell its coefficient. Leave it out, or fix its "
                "coefficient with --param."
            )


def _axis(model: type[Model], name: str, prior: Prior | None) -> Axis:
    declared = model.parameters[name]
    low, high = prior.support if prior else (-math.inf, math.inf)
    axis = Axis(name, max(low, declared.low), min(high, declared.high), prior)
    if prior and not (axis.low < axis.high and prior.mass(axis.low, axis.high) > 0):
        raise InputError(
            f"the prior of {name} is {prior}, but {model.name} needs {declared.range(name)}, "
            "where that has no mass. Choose another.",
            name,
        )
    return axis


def _ordered(
    model: type[Model], axes: dict[str, Axis], fixed: Mapping[str, float]
) -> dict[str, Axis]:
    """The free axes of the descending parameters, bounded by their neighbours."""
    names = [name for name in model.descending if name in axes or name in fixed]
    ranges = [(fixed[n], fixed[n]) if n in fixed else (axes[n].low, axes[n].high) for n in names]
    narrowed = {}
    for i, name in enumerate(names):
        if name in axes:
            low, high = max(r[0] for r in ranges[i:]), min(r[1] for r in ranges[: i + 1])
            if not low < high:
                raise _no_room(names)
            below = names[i - 1] if i and names[i - 1] in axes else None
            narrowed[name] = replace(axes[name], low=low, high=high, below=below)
    return narrowed


def _no_room(names: Sequence[str]) -> InputError:
    return InputError(
        f"inference keeps {' > '.join(names)}, and the priors and fixed values leave no room "
        "for that. Swap them, or widen a prior."
    )


def _log_mass(axes: Sequence[Axis]) -> float:
    """log P(each is in its range, and they descend) under the independent priors."""
    cut = [(axis.prior, axis.low, axis.high) for axis in axes if axis.prior]
    if len(cut) < 2:
        mass = math.prod(prior.mass(low, high) for prior, low, high in cut)
    else:
        # From the smallest up: P(this and all below it are in order, and under x), on a grid.
        levels = expit(np.linspace(-30, 30, 20_001))
        grid = np.unique([prior.quantile(levels, low, high) for prior, low, high in cut])
        under = np.ones(len(grid))
        for prior, low, high in reversed(cut):
            cumulative = prior.mass(low, np.clip(grid, low, high))
            under = cumulative_trapezoid(under, cumulative, initial=0)
        mass = under[-1]
    if not mass > 0:
        raise _no_room([axis.name for axis in axes])
    return math.log(mass)
