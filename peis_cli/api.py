"""The Python interface, which the commands call too.

A `$name` in a docstring stands for parameters that several functions share, in `docstrings.py`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from peis_cli.arguments import checked, progress_bar
from peis_cli.data import reader, source
from peis_cli.data.arrays import as_series
from peis_cli.data.data_file import DataFile
from peis_cli.data.frames import Given
from peis_cli.data.series import INPUTS, Series
from peis_cli.data.simulated import for_simulation, read_covariates
from peis_cli.data.zeros import ZEROS
from peis_cli.docstrings import documented
from peis_cli.errors import InputError, check_choice
from peis_cli.inference.loglik import estimate_log_likelihood
from peis_cli.likelihood.methods import MAX_PERIODS, choose_method
from peis_cli.models import simulation
from peis_cli.models.base import Model
from peis_cli.models.catalogue import find_model
from peis_cli.models.checks import check_definition
from peis_cli.models.covariates import with_design
from peis_cli.reporting.loglik import LogLikelihoodReport
from peis_cli.runs.pool import Progress
from peis_cli.seeds import DEFAULT_SEED, generator

if TYPE_CHECKING:  # these load pandas, which `loglik` does without
    import pandas as pd

    from peis_cli.inference.result import Inference
    from peis_cli.reporting.backtest import BacktestReport
    from peis_cli.reporting.comparison import ComparisonReport
    from peis_cli.reporting.posterior import InferenceReport
    from peis_cli.reporting.states import StatesReport

_AWAITING_A_MODEL = (
    *("input", "demean", "zeros"),
    *("covariates", "variance_covariates", "lags", "exposure"),
)


def _model_class(model: str | type[Model]) -> type[Model]:
    if isinstance(model, str):
        return find_model(model)
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"the model must be a name or a subclass of Model, not {model!r}.")
    check_definition(model)
    model._revision = uuid4()  # a global variable that it reads may have changed
    return model


def _problem(arguments: dict[str, Any]) -> tuple[type[Model], Series]:
    """The model with its covariates, and its data, from the arguments that the functions share."""
    data, given = arguments["data"], Given.among(arguments)
    design = data.design if isinstance(data, Series) else given.design
    kind = with_design(_model_class(arguments["model"]), design)
    reading = {key: arguments[key] for key in ("input", "demean", "zeros")}
    return kind, as_series(
        data, kind, given=given, future=bool(arguments.get("horizon")), **reading
    )


@checked
@documented
def read(
    path: str | Path,
    *,
    column: str | Sequence[str] | None = None,
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    input: str = "auto",
    demean: bool = False,
    zeros: str | None = None,
    covariates: str | Sequence[str] | None = None,
    variance_covariates: str | Sequence[str] | None = None,
    lags: int = 0,
    exposure: str | None = None,
) -> DataFile:
    """Read a file as the commands do, for any function to take as its `data`.

    That function treats prices just as its command would: a model of returns gets percent log
    returns, and any other model gets the values as they stand.

    Parameters
    ----------
    path : str or Path
        A text file or a workbook as it was downloaded, or "example:eur-usd".
    column : str or list of str, optional
        The series, by name or by position from 1. By default, the closes or the only numbers.
    select : str, optional
        "COLUMN=VALUE", to keep one security of a file that stacks several.
    dates : {"auto", "dmy", "mdy", "ignore"}
        How to read the dates.
    decimal : {"auto", "point", "comma"}
        The decimal mark.
    $values
    covariates, variance_covariates : list of str, optional
        Columns for the model's mean, and for an SV model's log variance.
    lags : int, default 0
        How many past values of y join the covariates.
    exposure : str, optional
        The column that multiplies a count's mean.

    Returns
    -------
    DataFile
        Its `frame` has the file's values as a DataFrame, and `warnings` the reader's doubts.

    Examples
    --------
    >>> import peis_cli
    >>> data = peis_cli.read("example:eur-usd")
    >>> data.frame["USD"].head(3).tolist()
    [1.1789, 1.179, 1.1743]
    """
    later = {key: value for key, value in locals().items() if key in _AWAITING_A_MODEL}
    check_choice("input", input, INPUTS)
    check_choice("zeros", zeros or "auto", ZEROS)
    if (named := Given.among(later)).values():
        raise InputError("read takes only the names of columns. Give others with the model.")
    layout = None if column is None else str(column), select, dates, decimal
    name, content = source.load(path)
    parse = partial(reader.parse, name, content, *layout)
    return DataFile(parse, parse(None, named.design.columns), later)


@checked
@documented
def simulate(
    model: str | type[Model],
    parameters: Mapping[str, float],
    n: int,
    *,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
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
    import pandas as pd

    if not 1 <= n <= MAX_PERIODS:
        raise InputError(f"n is {n}, but it must be from 1 to {MAX_PERIODS:,}.")
    design, found = named.design, named.values()
    if covariates_file is not None:
        if found:
            raise InputError("with a covariates_file, give only the names of its columns.")
        design, found = read_covariates(covariates_file, design)
    given = with_design(_model_class(model), design)(**parameters)
    z = for_simulation(design, found, n)
    path = simulation.simulate(given, n, generator((seed, n, trajectory)), z)
    columns = simulation.as_columns(given, path, z)
    return pd.DataFrame(columns, index=pd.RangeIndex(1, n + 1, name="t"))


@checked
@documented
def loglik(
    data: Any,
    model: str | type[Model],
    parameters: Mapping[str, float],
    *,
    method: str = "peis",
    fit: str | None = None,
    particles: int = 50,
    evaluations: int = 20,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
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
    kind, series = _problem(locals())
    given = kind(**parameters)
    chosen = choose_method(given, method, particles=particles, fit=fit)
    result = estimate_log_likelihood(given, series, chosen, evaluations, seed, jobs, progress)
    return LogLikelihoodReport._of(replace(result, warnings=[*series.warnings, *result.warnings]))


@checked
@documented
def infer(
    data: Any,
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
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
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
    draws : int, default 10000
        The draws of the parameters, over all chains and after their burn-in.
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
    >>> import peis_cli
    >>> truth = {"c": 0, "phi": 0.9, "sigma2": 0.1}
    >>> y = peis_cli.simulate("sv", truth, n=100).y
    >>> fit = peis_cli.infer(y, "sv", priors={"phi": "beta(20,1.5)"}, draws=256)
    >>> list(fit.summary.index)
    ['c', 'phi', 'sigma2']
    """
    from peis_cli.inference import run
    from peis_cli.inference.settings import InferSettings
    from peis_cli.reporting.posterior import InferenceReport, write_inference
    from peis_cli.runs.runner import Workspace

    settings, workspace = InferSettings.among(locals()), Workspace.among(locals())
    kind, series = _problem(locals())
    result = run.infer(kind, series, settings, workspace)
    if result.out:
        write_inference(result.out, result)
    return InferenceReport._of(result)


@checked
@documented
def smooth(
    data: Any,
    model: str | type[Model],
    parameters: Mapping[str, float] | None = None,
    *,
    posterior: Inference | str | Path | None = None,
    horizon: int = 0,
    particles: int = 64,
    fit: str | None = None,
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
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
        `forecast` one for each period ahead. There are also `failures`, `warnings`, `out`, `plot()`
        and `plot("residuals")`.

    Examples
    --------
    >>> import peis_cli
    >>> truth = {"c": 0, "phi": 0.9, "sigma2": 0.1}
    >>> y = peis_cli.simulate("sv", truth, n=100).y
    >>> found = peis_cli.smooth(y, "sv", truth, horizon=5, particles=16)
    >>> value_at_risk = -found.forecast["cumulative_y_q01"]
    >>> list(value_at_risk.index)
    [1, 2, 3, 4, 5]
    """
    from peis_cli.prediction import run
    from peis_cli.prediction.settings import SmoothSettings
    from peis_cli.reporting.states import StatesReport, write_states
    from peis_cli.runs.runner import Workspace

    settings, workspace = SmoothSettings.among(locals()), Workspace.among(locals())
    kind, series = _problem(locals())
    result = run.smooth(kind, series, parameters, posterior, settings, workspace)
    if result.out:
        write_states(result.out, result)
    return StatesReport._of(result)


@checked
@documented
def backtest(
    data: Any,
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
    covariates: Any = None,
    variance_covariates: Any = None,
    lags: int = 0,
    exposure: Any = None,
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
    >>> import peis_cli
    >>> truth = {"c": 0, "phi": 0.9, "sigma2": 0.1}
    >>> y = peis_cli.simulate("sv", truth, n=100).y
    >>> test = peis_cli.backtest(y, "sv", truth, start=81)
    >>> test.periods, test.tests["y"]["q05"]["expected"]
    (20, 1.0)
    """
    from peis_cli.prediction.backtest import run
    from peis_cli.prediction.backtest.settings import BacktestSettings
    from peis_cli.reporting.backtest import BacktestReport, write_backtest
    from peis_cli.runs.runner import Workspace

    if parameters and fixed:
        raise InputError("parameters and fixed mean the same here. Give only one.")
    fixed = parameters or fixed
    settings, workspace = BacktestSettings.among(locals()), Workspace.among(locals())
    kind, series = _problem(locals() | {"demean": False})  # the mean is only that of the past
    result = run.backtest(kind, series, start, settings, workspace)
    if result.out:
        write_backtest(result.out, result)
    return BacktestReport._of(result)


@documented
def compare(*runs: Any, out: str | Path | None = None, overwrite: bool = False) -> ComparisonReport:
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
    >>> import peis_cli
    >>> truth = {"c": 0, "phi": 0.9, "sigma2": 0.1}
    >>> y = peis_cli.simulate("sv", truth, n=100).y
    >>> tests = [peis_cli.backtest(y, "sv", truth | {"c": c}, start=81) for c in (3, 0)]
    >>> int(peis_cli.compare(tests).summary["log_score"].argmax())
    1
    """
    from peis_cli.prediction import comparison
    from peis_cli.reporting.comparison import ComparisonReport, write_comparison
    from peis_cli.runs.runner import Workspace

    given = runs[0] if len(runs) == 1 and isinstance(runs[0], list | tuple) else runs
    result = comparison.compare(given, Workspace(out=out, overwrite=overwrite))
    if result.out:
        write_comparison(result.out, result)
    return ComparisonReport._of(result)


def load(folder: str | Path) -> Any:
    """Open a stored run of any kind, and of any release. Nothing is computed or written.

    Parameters
    ----------
    folder : str or Path
        The `out` of a function or of a command.

    Returns
    -------
    result
        What `infer`, `smooth`, `backtest` or `compare` returned. A folder does not hold the data,
        so a smoothing's plot lacks them. A run of `peis benchmark` has `summary`, which is its
        `summary.csv`, and `settings`, `warnings`, `out` and `plot()`. Table 6 opens as a posterior.

    Examples
    --------
    >>> import peis_cli
    >>> truth = {"c": 0, "phi": 0.9, "sigma2": 0.1}
    >>> y = peis_cli.simulate("sv", truth, n=100).y
    >>> test = peis_cli.backtest(y, "sv", truth, start=81, out="results/test")
    >>> peis_cli.load("results/test").log_score == test.log_score
    True
    """
    from peis_cli.reporting.folders import open_report

    if not isinstance(folder, str | Path):
        raise InputError(f"folder is {folder!r}, but it must be the path of a stored run.")
    return open_report(Path(folder))


@checked
def replay(folder: str | Path, *, n: int, trajectory: int, evaluation: int, method: str) -> float:
    """Compute again the log-likelihood in one row of a study's `evaluations.csv`.

    Parameters
    ----------
    folder : str or Path
        The folder of a simulation study.
    n, trajectory, evaluation : int
        The row's length of series, and the numbers of its trajectory and its evaluation.
    method : str
        The row's method, by its label.

    Returns
    -------
    float
        The log-likelihood estimate.

    Examples
    --------
    After `peis benchmark --config table1.yaml --n 100 --trajectories 2 --methods bf --out study`:

    >>> import pandas as pd
    >>> import peis_cli
    >>> stored = pd.read_csv("study/evaluations.csv")["log_likelihood"][0]
    >>> again = peis_cli.replay("study", n=100, trajectory=0, evaluation=0, method="bf")
    >>> bool(abs(again - stored) < 1e-9)
    True
    """
    from peis_cli.studies.simulation import replay

    return replay.replay(folder, n=n, trajectory=trajectory, evaluation=evaluation, method=method)
