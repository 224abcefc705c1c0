"""`smooth`, `backtest` and `compare`, which say what a model predicts and how well."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

from peis_cli.api.arguments import checked, progress_bar
from peis_cli.api.docstrings import documented
from peis_cli.api.problem import model_and_series
from peis_cli.data.arrays import Data
from peis_cli.data.frames import CovariateColumns
from peis_cli.errors import InputError
from peis_cli.inference.result import Inference
from peis_cli.models.base import Model
from peis_cli.prediction import comparison
from peis_cli.prediction import run as smoothing
from peis_cli.prediction.backtest import run as backtesting
from peis_cli.prediction.backtest.settings import BacktestSettings
from peis_cli.prediction.settings import SmoothSettings
from peis_cli.reporting.backtest import BacktestReport
from peis_cli.reporting.comparison import ComparisonReport
from peis_cli.reporting.states import StatesReport
from peis_cli.runs.pool import Progress
from peis_cli.runs.runner import Workspace
from peis_cli.seeds import DEFAULT_SEED


@checked
@documented
def smooth(
    data: Data,
    model: str | type[Model],
    parameters: Mapping[str, float] | None = None,
    *,
    posterior: Inference | str | Path | None = None,
    horizon: int = 0,
    particles: int = 64,
    fit: str | None = None,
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
    progress: Progress = progress_bar,
) -> StatesReport:
    """Estimate the states and the volatility in each period, check the fit, and forecast.

    Parameters
    ----------
    $data
    $model
    $parameters
    posterior : result of `infer`, or its folder, optional
        A posterior to average over, in place of `parameters`.
    horizon : int, default 0
        The periods to forecast. Any covariates must go on that far beyond the data.
    particles : int, default 64
        The particles of each pass.
    $fit
    $covariates
    $values
    $out
    $seed
    $workers

    Returns
    -------
    StatesReport
        `states` has a row for each period, with smoothed and filtered values and a residual, and
        `forecast` one for each period ahead. There are also `tests`, `failures`, `warnings`,
        `out`, `plot()` and `plot("residuals")`.

    Examples
    --------
    $simulated
    >>> found = peis_cli.smooth(y, "sv", truth, horizon=5, particles=16)
    >>> value_at_risk = -found.forecast["cumulative_y_q01"]
    >>> list(value_at_risk.index)
    [1, 2, 3, 4, 5]
    """

    settings, workspace = SmoothSettings.among(locals()), Workspace.among(locals())
    kind, series = model_and_series(**locals())
    result = smoothing.smooth(kind, series, parameters, posterior, settings, workspace)
    return StatesReport._written(result)


@checked
@documented
def backtest(
    data: Data,
    model: str | type[Model],
    parameters: Mapping[str, float] | None = None,
    *,
    start: int | str | date,
    fixed: Mapping[str, float] | None = None,
    estimate: Collection[str] = (),
    priors: Mapping[str, str] | None = None,
    draws: int | None = None,
    particles: int | None = None,
    fit: str | None = None,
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
    progress: Progress = progress_bar,
) -> BacktestReport:
    """Predict each period from those before it alone, and test the scores and the value at risk.

    Parameters that are not fixed are learnt as the data arrive. `demean` takes the mean of the
    periods before `start`. With `out`, the same call goes on when the data have grown.

    Parameters
    ----------
    $data
    $model
    parameters : dict of float, optional
        The same as `fixed`, in the place where `smooth` has it.
    start : int, str or date
        The first period to predict: a date, or a period counted from 1.
    $unknowns
    draws : int, optional
        The draws of the parameters: by default 256, or 32 filters if all are fixed.
    particles : int, optional
        The particles of each draw's filter: by default 512, or 4096 if all are fixed.
    $fit
    $covariates
    $values
    $out
    $seed
    $workers

    Returns
    -------
    BacktestReport
        `predictions` has a row for each period, `log_score` the sum of their log predictive
        densities, and `tests` the exceedances and p-values. There are also `log_score_se`,
        `failures`, `warnings`, `out`, `plot()` and `plot("residuals")`.

    Examples
    --------
    $simulated
    >>> test = peis_cli.backtest(y, "sv", truth, start=81)
    >>> test.periods, test.tests["y"]["q05"]["expected"]
    (20, 1.0)
    """

    if parameters and fixed:
        raise InputError("parameters and fixed mean the same here. Give only one.")
    fixed = parameters or fixed
    settings, workspace = BacktestSettings.among(locals()), Workspace.among(locals())
    demean = False  # the settings have it, and the run takes only the mean of the past
    kind, series = model_and_series(**locals())
    result = backtesting.backtest(kind, series, start, settings, workspace)
    return BacktestReport._written(result)


@checked
@documented
def compare(
    *runs: object, out: str | Path | None = None, overwrite: bool = False
) -> ComparisonReport:
    """Compare runs on the same data: by marginal likelihoods, by AIC and BIC, or by log scores.

    Parameters
    ----------
    *runs : results of `infer` or of `backtest`, or their folders
        Two or more of one kind, one by one or as a list. They must have scored the same values.
    $out

    Returns
    -------
    ComparisonReport
        `runs` has each run's figures in the order given, and `summary` has them as a DataFrame.
        There are also `warnings`, `out` and `plot()`.

    Examples
    --------
    $simulated
    >>> tests = [peis_cli.backtest(y, "sv", truth | {"c": c}, start=81) for c in (3, 0)]
    >>> int(peis_cli.compare(tests).summary["log_score"].argmax())
    1
    """

    given = runs[0] if len(runs) == 1 and isinstance(runs[0], list | tuple) else runs
    result = comparison.compare(given, Workspace(out=out, overwrite=overwrite))
    return ComparisonReport._written(result)
