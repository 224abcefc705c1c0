"""The built-in models and the methods, as `peis models` lists them."""

from dataclasses import replace
from textwrap import fill, indent

from tabulate import tabulate

from peis_cli.likelihood.methods import METHODS
from peis_cli.models.base import Model
from peis_cli.models.catalogue import BUILT_IN
from peis_cli.models.covariates.design import Design
from peis_cli.models.declarations import Parameter
from peis_cli.runs.files import Json

_CONVENTIONS = (
    "Parameters in brackets are optional. Without rho there is no leverage, and without nu or "
    "nu_state that shock is Gaussian. The state x excludes c, and starts from its stationary mean "
    "and covariance. There is a beta_A for each column A of --covariates and for each of --lags, "
    "and a gamma_A for each of --variance-covariates. --exposure multiplies a count's mean. For a "
    "model of your own, write --model FILE.py:NAME."
)
_FITS = (
    "The EIS methods draw from a fitted density. --fit auto, the default outside studies, takes a "
    "cheap fit and checks it. With one state it turns to the grid where the cheap fit misses a "
    "jump or a mode. regression is the paper's Algorithm 1, and the default in studies; under it, "
    "with nu_state, eis and peis mean the full versions."
)


def _described(parameters: dict[str, Parameter]) -> dict[str, Json]:
    return {
        key: {
            "optional": item.optional,
            "range": item.range(key),
            "prior": item.prior,
            "meaning": item.meaning,
        }
        for key, item in parameters.items()
    }


def _coefficients(model: type[Model]) -> dict[str, Parameter]:
    """The parameters that a covariate called A would add."""
    design = Design(("A",), variance_covariates=("A",))
    vectors = model._coefficients.items()
    return {v.names(key, design)[0]: replace(v.each, optional=True) for key, v in vectors}


def catalogue() -> dict[str, Json]:
    models = {
        name: {
            "description": model.__doc__,
            "series": model.series,
            "parameters": _described(model.parameters),
            "coefficients": _described(_coefficients(model)),
        }
        for name, model in BUILT_IN.items()
    }
    return {"models": models, "methods": {name: each.meaning for name, each in METHODS.items()}}


def describe_catalogue() -> str:
    listed, blocks = catalogue(), []
    for name, model in listed["models"].items():
        rows = [
            (
                f"[{key}]" if item["optional"] else key,
                item["range"],
                item["prior"] or "scaled to the data",
                item["meaning"],
            )
            for key, item in (model["parameters"] | model["coefficients"]).items()
        ]
        table = tabulate(rows, ("parameter", "range", "default prior", "meaning"), "plain")
        blocks.append(f"{name}: {model['description']}\n{indent(table, '  ')}")
    methods = indent(tabulate(listed["methods"].items(), tablefmt="plain"), "  ")
    return "\n\n".join([*blocks, fill(_CONVENTIONS, 100), f"methods\n{methods}", fill(_FITS, 100)])
