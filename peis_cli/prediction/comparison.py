"""`compare`: which of several runs explains the same data best.

Posteriors are compared by their marginal likelihoods, maxima by AIC and BIC, and backtests by their
log scores. Each is a density of the data, so all runs must have scored the very same values.
"""

import hashlib
import json
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import softmax

from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.inference.result import Inference
from peis_cli.models.catalogue import BUILT_IN
from peis_cli.models.covariates.stored import stored_design
from peis_cli.prediction.backtest import result as backtests
from peis_cli.prediction.backtest.result import Backtest
from peis_cli.prediction.diagnostics import difference
from peis_cli.runs.comparison import DIGEST
from peis_cli.runs.files import Json, strict_json, write_csv, write_file
from peis_cli.runs.folder import Job
from peis_cli.runs.record import FORMAT_VERSION, SUMMARY, read_record
from peis_cli.runs.runner import Workspace

log = logging.getLogger(__name__)

KIND = "comparison"
FILES = (store.RESULT, SUMMARY, "table.tex", "report.html", "comparison.png", "comparison.pdf")
_KINDS = {"posterior": "a posterior", "ml": "a maximum likelihood", "backtest": "a backtest"}

RunFigures = dict[str, Json]
"""One run's part of a comparison."""


@dataclass(frozen=True)
class Comparison:
    kind: str
    """What was compared: "posterior", "ml" or "backtest"."""
    runs: list[RunFigures]
    """Each run's `out`, `model` and figures, in the order given."""
    source: str
    periods: int
    """The number of periods that each run scored."""
    warnings: list[str]
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Of backtests, each period's log score, with a column for each run."""
    out: Path | None = None
    """The folder that holds the comparison, if it is stored."""

    @property
    def summary(self) -> pd.DataFrame:
        """The runs as a table."""
        return pd.DataFrame(self.runs).set_index("label")

    def as_dict(self) -> dict[str, Json]:
        return {key: value for key, value in vars(self).items() if key not in ("scores", "out")}


def _opened(run: object) -> Inference | Backtest:
    if isinstance(run, Inference | Backtest):
        return run
    record = read_record(Path(run)) if isinstance(run, str | Path) else None
    if record is None or record.kind not in (store.KIND, backtests.KIND):
        named = run if isinstance(run, str | Path) else f"a {type(run).__name__}"
        raise InputError(
            f"{named} is no inference or backtest. Give the folders, or the results, of `peis "
            "infer` or of `peis backtest`."
        )
    folder = Path(str(run))
    is_inference = record.kind == store.KIND
    return store.load(folder, need_draws=False) if is_inference else backtests.load(folder)


def _kind(run: Inference | Backtest) -> str:
    if isinstance(run, Backtest):
        return "backtest"
    return "ml" if run.algorithm == "ml" else "posterior"


def _labels(runs: Sequence[Inference | Backtest]) -> list[str]:
    """The models' names with the parameters that set them apart, or else the folders' names."""
    labels = []
    for run in runs:
        model, own = run.settings["model"], [*run.settings["free"], *run.settings["fixed"]]
        kin = [each.settings for each in runs if each.settings["model"] == model]
        extra = [n for n in own if any(n not in (*k["free"], *k["fixed"]) for k in kin)]
        labels.append(f"{model} + {', '.join(extra)}" if extra else model)
    folders = [run.out.resolve().name if run.out else "" for run in runs]
    for choice in (labels, folders):
        if len(set(choice) - {""}) == len(runs) and max(map(len, choice)) <= 40:
            return choice
    return [f"{i}: {run.settings['model']}" for i, run in enumerate(runs, 1)]


def _specification(run: Inference | Backtest) -> str:
    """What a label may leave unsaid."""
    asked = run.settings
    parts = {
        "estimating": ", ".join(asked["free"]),
        "with": ", ".join(f"{name} = {value:.6g}" for name, value in asked["fixed"].items()),
    }
    words = " ".join(f"{key} {text}" for key, text in parts.items() if text)
    return f"{asked['model']}, {words}" if words else asked["model"]


def _scored(run: Backtest) -> pd.DataFrame:
    return run.predictions[run.predictions["log_score"].notna()]


def _other_periods(one: pd.DataFrame, other: pd.DataFrame) -> list[str]:
    """Each table's periods in words, unless they are the same.

    They are known by their dates if both have those, as one file may begin earlier than the other.
    """
    dated = "date" in one and "date" in other
    a, b = (each["date"].to_numpy() if dated else each.index.to_numpy() for each in (one, other))
    if np.array_equal(a, b):
        return []
    spans = []
    for own, alone in ((one, ~np.isin(a, b)), (other, ~np.isin(b, a))):
        names = own["date"].astype(str).tolist() if dated else [f"t = {t}" for t in own.index]
        only_gaps_differ = len(a) == len(b) and bool(a[0] == b[0])
        spans.append(
            f"{len(own):,} from {names[0]}" + f" with {names[alone.argmax()]}" * only_gaps_differ
        )
    return spans


def _other_values(one: Inference | Backtest, other: Inference | Backtest) -> str | None:
    """How the two runs' data differ, if they do."""
    if isinstance(one, Backtest) and isinstance(other, Backtest):
        a, b = _scored(one), _scored(other)
        spans = _other_periods(a, b)
        if not spans and np.array_equal(a[one.series], b[other.series], equal_nan=True):
            return None
        advice = "--start, --demean, --zeros and --lags"
    else:
        first, second = one.settings["data"], other.settings["data"]
        if first["values_sha256"] == second["values_sha256"]:
            return None
        spans = []
        for each in (first, second):
            lags = stored_design(each.get("covariates")).lags
            spans.append(f"{each['observations']:,} of {each['source']} from t = {lags + 1}")
        advice = "--demean and --zeros. With fewer --lags, drop as many more of the first rows"
    how = f"periods: {' and '.join(spans)}" if len(set(spans)) > 1 else "values in the same periods"
    return f"scored different {how}. Use the same data, {advice}."


def _check_alike(runs: Sequence[Inference | Backtest], names: Sequence[str]) -> None:
    for run, name in zip(runs[1:], names[1:], strict=True):
        if _kind(run) != _kind(runs[0]):
            raise InputError(
                f"{names[0]} is {_KINDS[_kind(runs[0])]}, but {name} is {_KINDS[_kind(run)]}. "
                "Compare runs of one kind."
            )
        if problem := _other_values(runs[0], run):
            raise InputError(f"{names[0]} and {name} {problem}")


def _unlike_measures(runs: Sequence[Inference | Backtest]) -> list[str]:
    """A warning, if built-in models of counts stand beside ones of continuous values."""
    known = [BUILT_IN[name] for run in runs if (name := run.settings["model"]) in BUILT_IN]
    names = {model._counts: model.name for model in known}
    if len(names) < 2:
        return []
    return [
        f"{names[True]} gives probabilities of counts, but {names[False]} gives densities, which "
        "may exceed one. Their figures are alike only where the counts are large."
    ]


def _picked(run: Inference, key: str) -> RunFigures:
    return {name: run.statistics[name] for name in (key, f"{key}_se")}


def _posteriors(runs: Sequence[Inference]) -> list[RunFigures]:
    """A Bayes factor is against the best model. All are taken as equally likely beforehand."""
    rows = [_picked(run, "log_marginal_likelihood") for run in runs]
    values, errors = np.array([list(row.values()) for row in rows]).T
    chance, best = softmax(values), values.argmax()
    slopes = np.diag(chance) - np.outer(chance, chance)
    more = {
        "log_bayes_factor": values - values[best],
        "log_bayes_factor_se": np.hypot(errors, errors[best]) * (np.arange(len(runs)) != best),
        "probability": chance,
        "probability_se": np.sqrt(slopes**2 @ errors**2),
    }
    return [row | {key: float(more[key][i]) for key in more} for i, row in enumerate(rows)]


def _maximum(run: Inference) -> RunFigures:
    row, count = _picked(run, "log_likelihood"), len(run.summary)
    deviance, n = -2 * row["log_likelihood"], run.settings["data"]["observations"]
    criteria = {"aic": deviance + 2 * count, "bic": deviance + count * math.log(n)}
    return row | {"free_parameters": count} | criteria


def _backtests(runs: Sequence[Backtest], scores: pd.DataFrame) -> list[RunFigures]:
    """Each difference is from the best."""
    columns = scores.to_numpy().T
    best = columns[columns.sum(axis=1).argmax()]
    return [
        {"log_score": run.log_score, "log_score_se": run.log_score_se} | difference(own, best)
        for run, own in zip(runs, columns, strict=True)
    ]


def _save(result: Comparison, workspace: Workspace) -> Comparison:
    """A comparison costs nothing, so a new one may replace any other."""
    labels = [run["label"] for run in result.runs]
    mark = hashlib.sha256(repr([run["out"] for run in result.runs]).encode()).hexdigest()[:6]
    config = {"runs": labels, DIGEST: ""}
    job = Job(KIND, config, FILES, lambda stored, wanted: wanted, lambda _: f"{KIND}-{mark}")
    with workspace.open(job) as runner:
        result = replace(result, warnings=[*result.warnings, *runner.doubts], out=runner.folder)
        if folder := runner.folder:
            for name in FILES:
                (folder / name).unlink(missing_ok=True)
            write_csv(folder / SUMMARY, list(result.runs[0]), [[*r.values()] for r in result.runs])
            stored = {"format_version": FORMAT_VERSION, **result.as_dict()}
            write_file(folder / store.RESULT, strict_json(stored) + "\n")
        return result


def load(folder: Path) -> Comparison:
    """The comparison in a folder, without each period's scores."""
    with store.reading(folder / store.RESULT) as path:
        stored = json.loads(path.read_bytes())
        del stored["format_version"]
        for run in stored["runs"]:
            run |= {key: math.nan for key, value in run.items() if value is None and key != "out"}
        return Comparison(**stored, out=folder)


def compare(given: Sequence[object], workspace: Workspace) -> Comparison:
    if len(given) < 2:
        raise InputError("a comparison needs at least two runs. Give another.")
    runs = list(map(_opened, given))
    out = workspace.out and Path(workspace.out).resolve()
    if taken := [run.out for run in runs if run.out and run.out.resolve() == out]:
        raise InputError(f"--out would replace the run in {taken[0]}. Name another folder.")
    labels, kind, scores = _labels(runs), _kind(runs[0]), pd.DataFrame()
    _check_alike(runs, [str(run.out or label) for run, label in zip(runs, labels, strict=True)])
    if tested := [run for run in runs if isinstance(run, Backtest)]:
        table = _scored(tested[0])
        values = np.column_stack([_scored(run)["log_score"] for run in tested])
        scores = pd.DataFrame(values, table.get("date", table.index), labels)
        figures = _backtests(tested, scores)
    else:
        fitted = [run for run in runs if isinstance(run, Inference)]
        figures = _posteriors(fitted) if kind == "posterior" else list(map(_maximum, fitted))
    rows, warnings = [], _unlike_measures(runs)
    for run, label, own in zip(runs, labels, figures, strict=True):
        rows.append({"out": run.out and str(run.out), "model": run.settings["model"]})
        rows[-1] |= {"label": label} | own | {"specification": _specification(run)}
        warnings += [f"{label}: {warning}" for warning in run.warnings]
    data = runs[0].settings["data"]
    periods = len(scores) or data["observations"]
    result = Comparison(kind, rows, data["source"], periods, warnings, scores)
    for warning in warnings:
        log.warning(warning)
    return _save(result, workspace)
