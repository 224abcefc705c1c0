"""`backtest`: from a model, data and a start to the predictions, and their folder."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from peis_cli.data.real_time import before, in_real_time, starting_row
from peis_cli.data.series import Series
from peis_cli.errors import InputError
from peis_cli.inference.parameters.specification import make_space
from peis_cli.inference.provenance import describe_data
from peis_cli.inference.run import refuse_stale_prices
from peis_cli.likelihood.dynamics.binding import bind
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.base import Model
from peis_cli.models.calls import cautions
from peis_cli.models.identity import behaviour
from peis_cli.prediction.backtest import result as results
from peis_cli.prediction.backtest.draws import Problem
from peis_cli.prediction.backtest.result import BASELINE, Backtest
from peis_cli.prediction.backtest.sequence import BLOCK, OF_EACH_SERIES, Sequence, columns
from peis_cli.prediction.backtest.settings import BacktestSettings
from peis_cli.prediction.baseline import baseline
from peis_cli.prediction.filtering import can_be_strict
from peis_cli.prediction.one_step import SHORTFALLS, by_series, check_can_predict, tail_doubts
from peis_cli.runs.comparison import BEHAVIOUR, DIGEST, Changed, Config
from peis_cli.runs.folder import Job
from peis_cli.runs.ledger import Ledger
from peis_cli.runs.pool import Pool
from peis_cli.runs.runner import Workspace

log = logging.getLogger(__name__)

_FEWEST = 10  # observed periods, from which to learn parameters
_DOUBTED = 0.1  # the share of the filters whose doubts earn a warning
_NOISY = 1.0  # the total score's standard error that earns one
_CRASH, _PLENTY = 3.5, 4096  # a residual, and the particles that follow it without a strict filter


def _problem(
    model: type[Model], data: Series, first: int, settings: BacktestSettings
) -> tuple[Problem, Model]:
    """The problem with its priors settled by the periods before the first, and a model of it."""
    needed = {name for name, declared in model.parameters.items() if not declared.optional}
    if needed <= set(settings.fixed) and not (settings.priors or settings.estimate):
        return Problem(model, data, settings), model(**settings.fixed)
    if (past := before(data, first)).observed_periods < _FEWEST:
        raise InputError(
            f"--start leaves {past.observed_periods} observations to learn the parameters from, "
            f"and that takes at least {_FEWEST}. Start later, or fix each parameter with --param."
        )
    refuse_stale_prices(data, settings.zeros)
    space = make_space(model, past.y, settings.fixed, settings.priors, settings.estimate, z=past.z)
    priors = {name: str(prior) for name, prior in space.priors.items()}
    return Problem(model, data, replace(settings, priors=priors, estimate=())), space.any_model()


def _job(problem: Problem, first: int) -> Job:
    model, data, settings = problem.model, problem.data, problem.settings
    past = before(data, first)
    asked = {
        "model": model.name,
        "free": problem.free,
        "fixed": dict(sorted(settings.fixed.items())),
        "priors": settings.priors,
        "start": first + 1 + data.design.lags,
    }
    computes = behaviour(model, settings.fixed, problem.free, past.y, ["signals"], past.z)
    config = asked | {DIGEST: model.source_digest, BEHAVIOUR: computes}
    config |= {"data": describe_data(data), "rows": len(data), "returns": model.takes_returns}
    config["from_prices"] = data.from_prices
    config |= settings.recorded() | settings.sizes(bool(problem.free))

    def merge(stored: Config, wanted: Config) -> Config:
        """The data may have grown, so long as they begin with the stored run's."""
        if (rows := stored.get("rows", 0)) > len(data):
            raise Changed(f"data have {rows:,} periods, not {len(data):,}")
        beginning = {"data": describe_data(before(data, rows)), "rows": rows}
        beginning["from_prices"] = stored.get("from_prices")
        return settings.merge(stored, wanted | beginning) | {k: wanted[k] for k in beginning}

    def name(digest: str) -> str:
        """What is hashed here is fixed for good, so that a command finds its old folder."""
        own = [vars(settings)[key] for key in ("draws", "particles", "demean", "seed")]
        chosen = [settings.recorded()[key] for key in ("fit", "zeros")]
        identity = asked, own, chosen, digest, str(data.design), past.y.tobytes()
        return settings.folder_name(data.source, model.name, results.KIND, *identity)

    return Job(results.KIND, config, results.FILES, merge, name)


def _predictions(problem: Problem, first: int, stored: pd.DataFrame) -> pd.DataFrame:
    data, series = problem.data, problem.model.series
    own = [column for name in OF_EACH_SERIES for column in by_series(name, series)]
    table = {} if data.dates is None else {"date": data.dates[first:]}
    table |= dict(zip(by_series("y", series), data.y[first:].T, strict=True))
    table |= {key: stored[key].to_numpy(copy=True) for key in ("log_score", *own)}
    for key in own:  # nothing can be predicted without the period's covariates
        table[key][np.isnan(data.z[first:]).any(axis=1)] = np.nan
    if problem.model.takes_returns and (found := baseline(data.y, first)):
        table[f"{BASELINE}log_score"], found["pit"] = found["log_score"], ndtr(found["residual"])
        for name in OF_EACH_SERIES:
            table |= dict(zip(by_series(BASELINE + name, series), found[name], strict=True))
    return pd.DataFrame(table, index=stored.index)


def _doubts(typical: Model, stored: pd.DataFrame, fit: str, particles: int) -> list[str]:
    doubts = tail_doubts(stored)
    if lost := int(stored["lost"].sum()):  # the inferences warn of their own failures
        doubts.append(
            f"{lost:,} of the filters failed, from t = {stored['lost'].gt(0).idxmax()} on, and "
            "their draws then count for nothing. Check the data there, and the priors."
        )
    if len(unsure := stored.index[stored["doubted"] > _DOUBTED]):
        doubts.append(
            f"the predictions may be wrong from t = {unsure[0]}, where P-EIS could not confirm the "
            "filters. The state may have several modes, or the model may fit badly."
        )
    if (error := stored["variance"].iloc[-1] ** 0.5) > _NOISY:
        doubts.append(
            f"the total log score has a Monte Carlo error of {error:.1f}. Use more --draws."
        )
    crashes = stored.filter(regex="^residual").abs().gt(_CRASH).any(axis=1)
    if crashes.any() and particles < _PLENTY and not can_be_strict(typical, fit):
        doubts.append(
            f"after the extreme value at t = {crashes.idxmax()}, this model's filters may leave "
            f"the total score a few tenths too low, beyond its error. Use --particles {_PLENTY}."
        )
    if typical.takes_returns and not typical._shocks.gaussian:
        doubts.append(
            f"with t state shocks, a return has no finite mean below a quantile. So "
            f"{' and '.join(SHORTFALLS)} are those of the jumps that were drawn, and too mild."
        )
    return doubts


def _note_a_year(data: Series, start: object, first: int) -> None:
    """Say how a start was read that is both a period and one of the data's years."""
    if data.dates is not None and str(start) in data.dates.astype("datetime64[Y]").astype(str):
        log.info(
            f"--start {start} is the period of that number, {data.dates[first]}. "
            f"For the year, give {start}-01-01."
        )


def backtest(
    model: type[Model],
    data: Series,
    start: object,
    settings: BacktestSettings,
    workspace: Workspace,
) -> Backtest:
    """Predict each period from `start` on. A stored run goes on, on data that may have grown."""
    first = starting_row(data, start)
    _note_a_year(data, start, first)
    if settings.demean and model._counts:
        raise InputError(f"{model.name} takes counts as they are. Leave out --demean.")
    data = in_real_time(data, first, settings.demean)
    if not data[first:].observed_periods:
        raise InputError(f"nothing was observed from --start {start} on. Start earlier.")
    problem, specimen = _problem(model, data, first, settings)
    choose_method(specimen, particles=settings.particles or 2, fit=settings.fit)
    bind(specimen, data)  # checks the model against all of the data
    check_can_predict(specimen, data)
    index = pd.RangeIndex(first, len(data), name="t") + 1 + data.design.lags
    with workspace.open(_job(problem, first)) as runner:
        problem = replace(problem, settings=problem.settings.as_in(runner.config))
        problem = replace(problem, data=data.with_zeros(problem.settings.zeros))
        names = columns(model.series)
        ledger = Ledger(runner.path(results.PERIODS), {"t": int}, dict.fromkeys(names, float))
        if ledger:
            log.info(f"{len(ledger):,} of {len(index):,} periods are already in {runner.folder}.")
        brief = len(index) - len(ledger) <= BLOCK and (ledger or not problem.free)
        if brief and workspace.jobs is None:  # less work than starting the workers
            runner = replace(runner, pool=Pool(1))
        sequence = Sequence(problem, first, runner, ledger)
        draws = sequence.complete()
        stored = pd.DataFrame([ledger[(t,)] for t in index], index, names)
        typical = problem.model_at(draws.values[0])
        warnings = [*draws.warnings, *([] if problem.free else cautions(typical, data))]
        particles = problem.settings.sizes(bool(problem.free))["particles"]
        warnings += _doubts(typical, stored, draws.fit, particles)
        table = _predictions(problem, first, stored)
        result = Backtest(
            table,
            float(table["log_score"].sum()),
            float(stored["variance"].iloc[-1] ** 0.5),
            results.all_tests(table, model.series, bool(stored["whole"].mean() > 0.5)),
            int(stored["failures"].sum()),
            draws.fit,
            index[stored["refreshed"] > 0].tolist() if problem.free else [],
            {key: value for key, value in runner.config.items() if key != BEHAVIOUR},
            [*data.warnings, *runner.doubts, *warnings],
            runner.folder,
        )
        if runner.folder:
            results.save(runner.folder, result)
    for warning in warnings:
        log.warning(warning)
    return result
