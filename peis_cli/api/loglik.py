"""`loglik`. It has a file to itself so that it can start without pandas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from peis_cli.api.arguments import checked, progress_bar
from peis_cli.api.docstrings import documented
from peis_cli.api.problem import model_and_series
from peis_cli.data.arrays import Data
from peis_cli.data.frames import CovariateColumns
from peis_cli.inference.loglik import estimate_log_likelihood
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.base import Model
from peis_cli.reporting.loglik import LogLikelihoodReport
from peis_cli.runs.pool import Progress
from peis_cli.seeds import DEFAULT_SEED


@checked
@documented
def loglik(
    data: Data,
    model: str | type[Model],
    parameters: Mapping[str, float],
    *,
    method: str = "peis",
    fit: str | None = None,
    particles: int = 50,
    evaluations: int = 20,
    covariates: CovariateColumns = None,
    variance_covariates: CovariateColumns = None,
    lags: int = 0,
    exposure: CovariateColumns = None,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Progress = progress_bar,
) -> LogLikelihoodReport:
    """Estimate the log-likelihood of the data at given parameters, with its Monte Carlo error.

    Parameters
    ----------
    $data
    $model
    $parameters
    $method
    $fit
    particles : int, default 50
        The particles of each estimate.
    evaluations : int, default 20
        The number of independent estimates. Their spread gives the standard error.
    $covariates
    $values
    $seed
    $workers

    Returns
    -------
    LogLikelihoodReport
        `log_likelihood` is the log of the mean likelihood estimate, and `standard_error` its error.
        `estimates`, `variance`, `failures`, `warnings` and the rest are as in `peis loglik --json`.

    Examples
    --------
    >>> import peis_cli
    >>> data = peis_cli.read("example:eur-usd")
    >>> found = peis_cli.loglik(data, "sv", {"c": -1.2, "phi": 0.99, "sigma2": 0.008})
    >>> round(found.log_likelihood)
    -5255
    """
    kind, series = model_and_series(**locals())
    given = kind(**parameters)
    chosen = choose_method(given, method, particles=particles, fit=fit)
    result = estimate_log_likelihood(given, series, chosen, evaluations, seed, jobs, progress)
    return LogLikelihoodReport._of(replace(result, warnings=[*series.warnings, *result.warnings]))
