"""`infer`, which estimates a model's parameters."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path

from peis_cli.api.arguments import checked, progress_bar
from peis_cli.api.docstrings import documented
from peis_cli.api.problem import model_and_series
from peis_cli.data.arrays import Data
from peis_cli.data.frames import CovariateColumns
from peis_cli.inference import run
from peis_cli.inference.settings import InferSettings
from peis_cli.models.base import Model
from peis_cli.reporting.posterior import InferenceReport
from peis_cli.runs.pool import Progress
from peis_cli.runs.runner import Workspace
from peis_cli.seeds import DEFAULT_SEED


@checked
@documented
def infer(
    data: Data,
    model: str | type[Model],
    *,
    algorithm: str = "is2",
    draws: int | None = None,
    priors: Mapping[str, str] | None = None,
    fixed: Mapping[str, float] | None = None,
    estimate: Collection[str] = (),
    method: str = "peis",
    fit: str | None = None,
    particles: int | None = None,
    chains: int | None = None,
    burn_in: int | None = None,
    sequence: str | None = None,
    covariates: CovariateColumns = None,
    variance_covariates: CovariateColumns = None,
    lags: int = 0,
    exposure: CovariateColumns = None,
    input: str = "returns",
    demean: bool = False,
    zeros: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = progress_bar,
) -> InferenceReport:
    """Estimate a model's parameters: the posterior and the marginal likelihood, or the maximum.

    With `out`, the same call resumes a run that was stopped, and more `draws` extend it.

    Parameters
    ----------
    $data
    $model
    algorithm : {"is2", "pimh", "pmmh", "ml"}, default "is2"
        Importance sampling squared, which weights draws of the parameters by estimates of their
        likelihood; an independent or a random walk Metropolis-Hastings chain; maximum likelihood.
    draws : int, optional
        The draws of the parameters, over all chains and after their burn-in. By default 10000, or
        4000 Sobol draws of up to three parameters.
    $unknowns
    $method
    $fit
    particles : int, optional
        The particles of each likelihood estimate. By default a pilot chooses them.
    chains : int, default 4
        The chains of "pimh" or "pmmh".
    burn_in : int, optional
        The draws that each chain discards: by default 100 for "pimh" and 500 for "pmmh".
    sequence : {"sobol", "independent"}, optional
        What "is2" draws from. The default is scrambled Sobol points, which give smaller errors.
    $covariates
    $values
    $out
    $seed
    $workers
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    InferenceReport
        `summary` has a row for each parameter, and `draws` equally weighted draws. `statistics` has
        the run's figures, such as `log_marginal_likelihood`. There are also `weighted_draws`,
        `settings`, `warnings`, `out`, `plot()` and `to_arviz()`.

    Examples
    --------
    $simulated
    >>> fit = peis_cli.infer(y, "sv", priors={"phi": "beta(20,1.5)"}, draws=256)
    >>> list(fit.summary.index)
    ['c', 'phi', 'sigma2']
    """

    settings, workspace = InferSettings.among(locals()), Workspace.among(locals())
    kind, series = model_and_series(**locals())
    result = run.infer(kind, series, settings, workspace)
    return InferenceReport._written(result)
