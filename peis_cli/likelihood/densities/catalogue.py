"""The fitted densities, by the names that `--fit` gives them."""

from peis_cli.likelihood.densities.base import Density
from peis_cli.likelihood.densities.gaussian.quadrature import Quadrature
from peis_cli.likelihood.densities.gaussian.regression import Regression

FITS: dict[str, type[Density]] = {"quadrature": Quadrature, "regression": Regression}
