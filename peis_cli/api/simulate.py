"""`simulate`, which draws one trajectory of a model."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from peis_cli.api.arguments import checked
from peis_cli.api.docstrings import documented
from peis_cli.api.problem import model_class
from peis_cli.data.frames import CovariateColumns, Given
from peis_cli.data.simulated import for_simulation, read_covariates
from peis_cli.errors import InputError, check_range
from peis_cli.likelihood.methods import MAX_PERIODS
from peis_cli.models import simulation
from peis_cli.models.base import Model
from peis_cli.models.covariates.subclass import with_design
from peis_cli.seeds import DEFAULT_SEED, generator


@checked
@documented
def simulate(
    model: str | type[Model],
    parameters: Mapping[str, float],
    n: int,
    *,
    covariates: CovariateColumns = None,
    variance_covariates: CovariateColumns = None,
    lags: int = 0,
    exposure: CovariateColumns = None,
    covariates_file: str | Path | None = None,
    seed: int = DEFAULT_SEED,
    trajectory: int = 0,
) -> pd.DataFrame:
    """Simulate a model's data and states.

    Parameters
    ----------
    $model
    $parameters
    n : int
        The number of periods. Covariates are taken from their first n rows, and lags start at zero.
    $covariates
    covariates_file : str or Path, optional
        A file with the covariates that are only named.
    $seed
    trajectory : int, default 0
        Which of the seed's trajectories. It is the one of that number in a study.

    Returns
    -------
    DataFrame
        A row for each period, with `y`, the states `x_1`, `x_2`, ... and any covariates.

    Examples
    --------
    >>> import peis_cli
    >>> path = peis_cli.simulate("sv", {"c": 0, "phi": 0.98, "sigma2": 0.02}, n=500)
    >>> len(path), list(path.columns)
    (500, ['y', 'x_1'])
    """
    named = Given.among(locals())
    check_range("n", n, 1, MAX_PERIODS)
    design, found = named.design, named.values()
    if covariates_file is not None:
        if found:
            raise InputError("with a covariates_file, give only the names of its columns.")
        design, found = read_covariates(covariates_file, design)
    given = with_design(model_class(model), design)(**parameters)
    z = for_simulation(design, found, n)
    path = simulation.simulate(given, n, generator((seed, n, trajectory)), z)
    columns = simulation.as_columns(given, path, z)
    return pd.DataFrame(columns, index=pd.RangeIndex(1, n + 1, name="t"))
