"""What a run records of its model and data, and whether later work has the same ones."""

import hashlib
from typing import Any

import numpy as np

from peis_cli.data.series import Series
from peis_cli.errors import InputError
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.result import Inference
from peis_cli.models.base import Model, parameter
from peis_cli.runs.folder import Changed, Config


def describe_space(space: Space) -> dict[str, Any]:
    """The model, what is free in it and under which priors, as a run records them."""
    cuts = {
        axis.name: parameter(axis.low, axis.high).range(axis.name)
        for axis in space.axes
        if axis.prior and (axis.low, axis.high) != axis.prior.support
    }
    order = [f"{axis.below} > {axis.name}" for axis in space.axes if axis.below]
    return {
        "model": space.model.name,
        "model_digest": space.model.source_digest,
        "free": space.names,
        "fixed": space.fixed,
        "priors": {name: str(prior) for name, prior in space.priors.items()},
        "constraints": [*cuts.values(), *order],
    }


def describe_data(data: Series) -> Config:
    """Enough to know the data again: never a path, and never the values."""
    values = np.where(np.isnan(data.y), np.nan, data.y).astype("<f8")
    return {
        "source": data.source,
        "sha256": data.sha256,
        "columns": list(data.columns),
        "observations": data.observed_periods,
        "values_sha256": hashlib.sha256(values.tobytes()).hexdigest(),
    }


def same_values(stored: Config, wanted: Config) -> Config:
    """`stored` with the data as `wanted` names them, unless their values differ."""
    was, now = stored.get("data", {}), wanted["data"]
    if was.get("values_sha256") != now["values_sha256"]:
        shown = (f"{d.get('source')} (values {d.get('values_sha256', ''):.8})" for d in (was, now))
        raise Changed("data", *shown)
    return stored | {"data": now}


def models_of(result: Inference, model: type[Model]) -> list[Model]:
    """The model at each equally weighted draw, or at the one estimate of `ml`."""
    if (name := result.settings["model"]) != model.name:
        raise InputError(f"that is an inference on {name}, not {model.name}. Change --model.")
    if result.settings["model_digest"] != model.source_digest:
        raise InputError(f"the file of {name} has changed since that inference. Run it again.")
    rows = result.draws[list(result.summary.index)].to_numpy().tolist()
    free = (dict(zip(result.summary.index, row, strict=True)) for row in rows)
    return [model(**result.settings["fixed"], **values) for values in free]


def other_data(result: Inference, data: Series) -> list[str]:
    """A caution, if the inference was not made on these data."""
    fitted = result.settings["data"]
    if fitted["values_sha256"] == describe_data(data)["values_sha256"]:
        return []
    return [
        f"the parameters were estimated on other data: {fitted['observations']:,} observations of "
        f"{fitted['source']}. Make sure that they are the same series, in the same units."
    ]
