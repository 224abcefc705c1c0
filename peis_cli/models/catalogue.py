"""From what `--model` says to a model class."""

from pathlib import Path

from peis_cli.errors import unknown
from peis_cli.models.base import Model
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.counts import NegativeBinomial, Poisson
from peis_cli.models.factor_sv import SV, TwoFactorSV
from peis_cli.models.linear_gaussian import LinearGaussian
from peis_cli.models.user_file import load_model

BUILT_IN: dict[str, type[Model]] = {
    model.name: model
    for model in (SV, TwoFactorSV, BivariateSV, LinearGaussian, Poisson, NegativeBinomial)
}


def find_model(name: str) -> type[Model]:
    """A built-in model by its name, or a user's by FILE.py:NAME."""
    path, _, class_name = name.rpartition(":")
    if path.lower().endswith(".py") or name.lower().endswith(".py"):
        return load_model(Path(path), class_name) if path else load_model(Path(name), "")
    spelling = name.strip().lower().replace("_", "-")
    if spelling not in BUILT_IN:
        raise unknown("model", name, [*BUILT_IN, "FILE.py:NAME"], key="model")
    return BUILT_IN[spelling]
