"""A backtest's predictions and their tests, and its folder. `summary.json` marks it as finished."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from peis_cli.inference.store import RESULT, reading, unfinished
from peis_cli.prediction.diagnostics import (
    coverage_tests,
    difference,
    residual_tests,
    shortfall_test,
)
from peis_cli.prediction.one_step import QUANTILES, SHORTFALLS, by_series
from peis_cli.prediction.quantities import read_table, write_table
from peis_cli.runs.files import Json, strict_json, write_csv, write_file
from peis_cli.runs.ledger import ArrayLedger
from peis_cli.runs.record import FORMAT_VERSION, SUMMARY, require_record

KIND, PREDICTIONS, PERIODS = "backtest", "predictions.csv", "periods.csv"
FILES = (
    *(PREDICTIONS, PERIODS, ArrayLedger.FILES, RESULT, SUMMARY, "table.tex", "report.html"),
    *(f"{stem}.{kind}" for stem in ("backtest", "residuals") for kind in ("png", "pdf")),
)
BASELINE = "baseline_"
"""What the names of the baseline's columns begin with."""


@dataclass(frozen=True)
class Backtest:
    predictions: pd.DataFrame
    """A row for each period: `y`, `log_score`, `pit`, the quantiles and the expected shortfalls."""
    log_score: float
    """The sum of the periods' log predictive densities."""
    log_score_se: float
    """Its Monte Carlo standard error."""
    tests: dict[str, Json]
    """For each series by name, the exceedances and the tests. For returns, the `baseline` too."""
    failures: int
    """The likelihood estimates that failed, and the filters that lost track of the state."""
    fit: str
    """The one that the latest draws of the parameters were made with."""
    refreshes: list[int]
    """The periods before which the parameters were drawn afresh."""
    settings: dict[str, Json]
    warnings: list[str]
    out: Path | None = None
    """The folder that holds the run, if it is stored."""

    @property
    def periods(self) -> int:
        return len(self.predictions)

    @property
    def series(self) -> list[str]:
        """The columns of `y`."""
        return by_series("y", len(self.settings["data"]["columns"]))

    def as_dict(self) -> dict[str, Json]:
        """All but the predictions, in plain types."""
        own = {key: value for key, value in vars(self).items() if key not in ("predictions", "out")}
        return {"periods": self.periods, **own}


def exceeds(y: pd.Series, quantile: pd.Series | float, key: str) -> np.ndarray:
    """Whether y is beyond that quantile, on the side of its nearer tail."""
    return np.asarray(y < quantile if QUANTILES[key] < 0.5 else y > quantile)


def _series_tests(table: pd.DataFrame, prefix: str, suffix: str, whole: bool) -> dict[str, Json]:
    """A count's quantiles are not at their levels exactly, so its randomised PITs are counted."""
    table = table[table[f"y{suffix}"].notna()]
    y, pit, found = table[f"y{suffix}"], table[f"{prefix}pit{suffix}"], {}
    hits = {
        key: exceeds(pit, level, key) if whole else exceeds(y, table[prefix + key + suffix], key)
        for key, level in QUANTILES.items()
    }
    for key, level in QUANTILES.items():
        chance = round(min(level, 1 - level), 6)
        tests = coverage_tests(hits[key], chance)
        found[key] = {"exceedances": int(hits[key].sum()), "expected": chance * len(y), **tests}
    for key, quantile in SHORTFALLS.items():
        found[key] = {
            "predicted": float(table[prefix + key + suffix][hits[quantile]].mean()),
            "realised": float(y[hits[quantile]].mean()),
            "du_escanciano": shortfall_test(pit.dropna().to_numpy(), QUANTILES[quantile])._asdict(),
        }
    return found | residual_tests(table[f"{prefix}residual{suffix}"].to_numpy())


def all_tests(table: pd.DataFrame, series: int, whole: bool) -> dict[str, Json]:
    def of(prefix: str) -> dict[str, Json]:
        return {y: _series_tests(table, prefix, y[1:], whole) for y in by_series("y", series)}

    if (key := f"{BASELINE}log_score") not in table:
        return of("")
    scores = difference(table["log_score"].to_numpy(), table[key].to_numpy())
    return of("") | {"baseline": {"log_score": float(table[key].sum()), **scores, **of(BASELINE)}}


def _flattened(figures: dict[str, Json], within: str = "") -> list[tuple[str, Json]]:
    pairs: list[tuple[str, Json]] = []
    for key, item in figures.items():
        name = within + key
        pairs += _flattened(item, f"{name}.") if isinstance(item, dict) else [(name, item)]
    return pairs


def save(folder: Path, result: Backtest) -> None:
    (folder / RESULT).unlink(missing_ok=True)
    write_table(folder / PREDICTIONS, result.predictions)
    figures = result.as_dict()
    totals = {key: figures[key] for key in ("periods", "log_score", "log_score_se", "failures")}
    write_csv(folder / SUMMARY, ["figure", "value"], _flattened(totals | result.tests))
    write_file(folder / RESULT, strict_json({"format_version": FORMAT_VERSION, **figures}) + "\n")


def load(folder: Path) -> Backtest:
    """The finished backtest in a folder."""
    if not (folder / RESULT).is_file():
        raise unfinished(folder)
    with reading(folder / RESULT) as path:
        stored = json.loads(path.read_bytes(), object_hook=_with_nan)
        periods, _ = stored.pop("periods"), stored.pop("format_version")
        result = Backtest(pd.DataFrame(), **stored, out=folder)
        needed = [*result.series, "log_score"]
    if result.settings["rows"] != require_record(folder).config.get("rows"):
        raise unfinished(folder)
    with reading(folder / PREDICTIONS) as path:
        table = read_table(path, "t")
        if len(table[needed]) != periods:
            raise ValueError
    return Backtest(table, **stored, out=folder)


def _with_nan(stored: dict[str, Json]) -> dict[str, Json]:
    """JSON's null for a figure is NaN again."""
    figures = ("statistic", "p_value", "predicted", "realised", "difference_se", "log_score_se")
    return stored | {key: np.nan for key in figures if stored.get(key, 0) is None}
