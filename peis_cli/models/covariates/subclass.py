"""Give a model its covariates, as a subclass that has a parameter for each."""

from collections import Counter
from functools import cache
from typing import cast

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.calls import takes_z
from peis_cli.models.covariates.design import Design

_READERS = ("log_measurement", "log_marginal", "transition_mean", "transition_covariance")


def with_design(model: type[Model], design: Design) -> type[Model]:
    """The model with these covariates. `beta = coefficients()` becomes beta_A, beta_B and so on."""
    return _extend(cast(type, model), design) if design and design != model._design else model


@cache  # the same class again, so that its kernels are known
def _extend(model: type[Model], design: Design) -> type[Model]:
    pairs = [
        (name, vector.each)
        for key, vector in model._coefficients.items()
        for name in vector.names(key, design)
    ]
    counts = Counter([*model.parameters, *(name for name, _ in pairs)])
    if twice := [name for name, count in counts.items() if count > 1]:
        raise InputError(
            f"{model.name} would have two parameters called {twice[0]}. Give each covariate once, "
            "or rename its column."
        )
    same = {key: getattr(model, key) for key in ("name", "__module__", "__qualname__", "__doc__")}
    extended = type(model)(model.__name__, (model,), {**same, "_design": design, **dict(pairs)})  # type: ignore[misc]
    _check_design(extended, design)
    return extended


def _check_design(model: type[Model], design: Design) -> None:
    if not any(takes_z(model, name) for name in _READERS):
        raise InputError(
            f"{model.name} takes no covariates or lags, as none of its methods has the argument z. "
            "Write log_measurement(self, y, x, z), for instance."
        )
    if design.lags and model.series > 1:
        raise InputError(
            f"{model.name} has {model.series} series, and --lags is for one. Add the lagged "
            "values to the data as columns, and name them in --covariates.",
            "lags",
        )
    if design.variance_covariates and not any(v.in_variance for v in model._coefficients.values()):
        raise InputError(
            f"--variance-covariates is for the built-in SV models. Give {model.name} its columns "
            "by --covariates.",
            "variance_covariates",
        )
    if design.exposure is not None and not model._counts:
        raise InputError(
            f"--exposure is for the built-in count models. Give {model.name} that column by "
            "--covariates.",
            "exposure",
        )
