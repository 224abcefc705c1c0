"""The fitted densities, by the names that `--fit` gives them."""

from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.densities.gaussian.quadrature import Quadrature
from peis_cli.likelihood.densities.gaussian.regression import Regression
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.densities.quartic.sweep import Quartic
from peis_cli.models.base import Model
from peis_cli.models.covariances import is_plain

FITS: dict[str, type[Density]] = {
    "quadrature": Quadrature,
    "regression": Regression,
    "quartic": Quartic,
    "grid": Grid,
}
AUTO = "auto"


def cheap_fit(model: Model) -> str:
    """The fit that `auto` takes unless its check finds it wanting."""
    return "quartic" if is_plain(model) and model._shocks.gaussian else "quadrature"
