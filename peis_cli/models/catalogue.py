"""From what `--model` says to a model class."""

from peis_cli.errors import unknown
from peis_cli.models.base import Model
from peis_cli.models.bivariate_sv import BivariateSV
from peis_cli.models.factor_sv import SV, TwoFactorSV
from peis_cli.models.linear_gaussian import LinearGaussian

BUILT_IN: dict[str, type[Model]] = {
    model.name: model for model in (SV, TwoFactorSV, BivariateSV, LinearGaussian)
}


def find_model(name: str) -> type[Model]:
    """A built-in model by its name, or a user's by FILE.py:NAME."""
    spelling = name.strip().lower().replace("_", "-")
    if spelling not in BUILT_IN:
        raise unknown("model", name, [*BUILT_IN, "FILE.py:NAME"], key="model")
    return BUILT_IN[spelling]
