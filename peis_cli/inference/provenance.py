"""What a run records of its model and data, and whether later work has the same ones."""

import numpy as np

from peis_cli.data.series import Series
from peis_cli.errors import InputError
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.result import Inference
from peis_cli.models.base import Model
from peis_cli.models.covariates.stored import describe_covariates, stored_design, values_digest
from peis_cli.models.declarations import parameter
from peis_cli.models.identity import behaviour
from peis_cli.runs.comparison import BEHAVIOUR, DIGEST, Changed, Config, check_same_model


def describe_problem(space: Space, data: Series) -> Config:
    """The model, what is free in it and under which priors, and the data."""
    # Only a gap in the data makes the likelihood draw a y, or take one series alone.
    unused = ["signals", *([] if np.isnan(data.y).any() else ["observe", "log_marginal"])]
    cuts = {
        axis.name: parameter(axis.low, axis.high).range(axis.name)
        for axis in space.axes
        if axis.prior and (axis.low, axis.high) != axis.prior.support
    }
    order = [f"{axis.below} > {axis.name}" for axis in space.axes if axis.below]
    return {
        "model": space.model.name,
        DIGEST: space.model.source_digest,
        BEHAVIOUR: behaviour(space.model, space.fixed, space.names, data.y, unused, data.z),
        "free": space.names,
        "fixed": space.fixed,
        "priors": {name: str(prior) for name, prior in space.priors.items()},
        "constraints": [*cuts.values(), *order],
        "data": describe_data(data),
    }


def describe_data(data: Series) -> Config:
    """Enough to know the data again: never a path, and never the values."""
    covariates = {"covariates": describe_covariates(data.design, data.z)} if data.design else {}
    return {
        "source": data.source,
        "sha256": data.sha256,
        "columns": list(data.columns),
        "observations": data.observed_periods,
        "values_sha256": values_digest(data.y),
        **covariates,
    }


def models_of(result: Inference, model: type[Model], data: Series | None = None) -> list[Model]:
    """The model at each equally weighted draw, or at the one estimate of `ml`.

    It must still compute what it did then. Give `data` if they are those of that inference.
    """
    if (name := result.settings["model"]) != model.name:
        raise InputError(f"that is an inference on {name}, not {model.name}. Change --model.")
    asked = result.settings
    if (design := stored_design(asked["data"].get("covariates"))) != model._design:
        raise InputError(f"that inference had {design}, not {model._design}. Give the same.")
    y, z = (None, None) if data is None else (data.y, data.z)
    try:
        model.check_names([*asked["fixed"], *asked["free"]])
        now = behaviour(model, asked["fixed"], asked["free"], y, z=z)
        check_same_model(asked, {DIGEST: model.source_digest, BEHAVIOUR: now})
    except (Changed, InputError):
        raise InputError(f"{name} has changed since that inference. Run it again.") from None
    rows = result.draws[list(result.summary.index)].to_numpy().tolist()
    free = (dict(zip(result.summary.index, row, strict=True)) for row in rows)
    return [model(**asked["fixed"], **values) for values in free]


def other_data(result: Inference, data: Series) -> list[str]:
    """A caution, if the inference was not made on these data."""
    fitted, now = result.settings["data"], describe_data(data)
    if all(fitted.get(key) == now.get(key) for key in ("values_sha256", "covariates")):
        return []
    return [
        f"the parameters were estimated on other data: {fitted['observations']:,} observations of "
        f"{fitted['source']}. Make sure that they are the same series, in the same units."
    ]
