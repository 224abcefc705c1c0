"""The fitted densities, by the names that `--fit` gives them."""

from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.densities.gaussian.quadrature import Quadrature
from peis_cli.likelihood.densities.gaussian.regression import Regression
from peis_cli.likelihood.densities.grid.density import Grid
from peis_cli.likelihood.densities.quartic.sweep import Quartic
from peis_cli.models.base import Model
from peis_cli.models.covariances import is_plain, moves
from peis_cli.models.form import form_of

FITS: dict[str, type[Density]] = {
    "quadrature": Quadrature,
    "regression": Regression,
    "quartic": Quartic,
    "grid": Grid,
}
AUTO = "auto"


def cheap_fit(model: Model) -> str:
    """The fit that `auto` takes unless its check finds it wanting."""
    if moves(model) and form_of(model).on_state and Grid.serves(model):
        return "grid"  # near a variance of zero, a Gaussian fit is slow and seldom converges
    return "quartic" if is_plain(model) and model._shocks.gaussian else "quadrature"
