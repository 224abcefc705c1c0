"""A backtest as a table, and as the files that people read: LaTeX, figures and a page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peis_cli.prediction.backtest.result import BASELINE, Backtest, exceeds
from peis_cli.prediction.baseline import DECAY
from peis_cli.prediction.one_step import QUANTILES, SHORTFALLS
from peis_cli.reporting.posterior import data_note, parameter_notes
from peis_cli.reporting.render.figures import COLOURS, Drawing, drawing, literal, save, time_axis
from peis_cli.reporting.render.table import NONE, Panel, TextTable, bracketed, fixed, number
from peis_cli.reporting.report import Report, write_documents
from peis_cli.reporting.residuals import draw_residuals, p_value, residual_note, residual_rows
from peis_cli.runs.files import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EWMA = "EWMA"
_MOST_SERIES = 4  # in the figure
_FEW = 5  # expected exceedances


def _forecasters(result: Backtest, y: str) -> dict[str, dict[str, Json]]:
    """The tests of that series, for the model and for the baseline if there is one."""
    baseline = result.tests.get("baseline")
    return {"model": result.tests[y]} | ({_EWMA: baseline[y]} if baseline else {})


def _score_panel(result: Backtest) -> Panel:
    scored = result.predictions["log_score"].count()
    mean = fixed(result.log_score / scored, 4)
    rows = [["model", fixed(result.log_score, 2), bracketed(number(result.log_score_se, 2)), mean]]
    if baseline := result.tests.get("baseline"):
        total, gain = baseline["log_score"], baseline["difference"]
        rows.append([_EWMA, fixed(total, 2), NONE, fixed(total / scored, 4), NONE])
        error = bracketed(fixed(baseline["difference_se"], 2))
        gains = [fixed(gain, 2), error, fixed(gain / scored, 4), p_value(baseline["p_value"])]
        rows.append([f"model less {_EWMA}", *gains])
        rows[0].append(NONE)
    return Panel(["Log score", "total", "error", "mean", "p-value"][: len(rows[0])], rows)


def _series_panels(result: Backtest, y: str, heading: str) -> Iterator[Panel]:
    tests = _forecasters(result, y)

    def rows(keys: Iterable[str]) -> Iterator[tuple[str, dict[str, Json]]]:
        for key in keys:
            level = QUANTILES[SHORTFALLS.get(key, key)]
            for name, found in tests.items():
                side = "below" if level < 0.5 else "above"
                yield f"{side} {level:.0%}{f', {name}' * (len(tests) > 1)}", found[key]

    names = ("kupiec", "independence", "christoffersen")
    coverage = [
        [label, f"{each['exceedances']:,}", fixed(each["expected"], 1)]
        + [p_value(each[name]["p_value"]) for name in names]
        for label, each in rows(QUANTILES)
    ]
    yield Panel(
        ["Exceedances", "seen", "expected", "Kupiec", "independent", "both"], coverage, heading
    )
    depths = [
        [
            label,
            number(e["realised"]),
            number(e["predicted"]),
            p_value(e["du_escanciano"]["p_value"]),
        ]
        for label, e in rows(SHORTFALLS)
    ]
    yield Panel(["Expected shortfall", "seen", "expected", "p-value"], depths, heading)
    header = ["model", "p-value", _EWMA, "p-value"] if _EWMA in tests else ["statistic", "p-value"]
    yield Panel(["Residuals", *header], residual_rows(*tests.values()), heading)


def _is_count(table: pd.DataFrame, y: str) -> bool:
    return bool((table[[y, f"q99{y[1:]}"]].fillna(0) % 1 == 0).all(axis=None))


def _notes(result: Backtest) -> Iterator[str]:
    asked, has_baseline = result.settings, "baseline" in result.tests
    yield "The model's error is its Monte Carlo standard error." + has_baseline * (
        " That of the difference is for sampling, and allows for autocorrelation. "
        f"{_EWMA} is a normal law with an exponentially weighted variance, which decays by {DECAY}."
    )
    yield (
        "Exceedances have the p-values of Kupiec's test of their number, and of Christoffersen's "
        "of their independence and of both. Expected shortfall is the mean of y over them, and Du "
        "and Escanciano's p-value is for their number and depth together."
    )
    scored = result.predictions["log_score"].count()
    if scored * QUANTILES["q01"] < _FEW:
        yield f"These p-values are asymptotic, and rough where fewer than {_FEW} are expected."
    yield residual_note(scored)
    if any(_is_count(result.predictions, y) for y in result.series):
        yield (
            "A count's PIT is drawn evenly from the range that it covers, and its exceedances are "
            "those of the PIT. So they include some counts that only equal their quantile."
        )
    filters = f"each with a filter of {asked['particles']:,} particles"
    if asked["free"]:
        times = "once" if len(result.refreshes) == 1 else f"{len(result.refreshes)} times"
        yield (
            f"Each period takes the posterior of the periods before it, as {asked['draws']:,} "
            f"weighted draws, {filters}. They were drawn {times}."
        )
    else:
        yield f"Filters: {asked['draws']:,}, each of {asked['particles']:,} particles."
    yield from parameter_notes(asked["fixed"], asked["priors"], ())
    if asked["demean"]:
        yield f"The mean of the periods before t = {asked['start']:,} was subtracted."
    yield data_note(asked["data"])


def _draw_limits(axes: Axes, times: np.ndarray, table: pd.DataFrame, y: str, returns: bool) -> None:
    size = np.clip(60 / len(table) ** 0.5, 1.8, 4)
    axes.plot(times, table[y], ".", color="0.3", markersize=size, rasterized=True, zorder=2.1)
    steps = "steps-mid" if _is_count(table, y) else "default"
    kinds = (("q05", "q95", COLOURS[0]), ("q01", "q99", COLOURS[1]))
    for low, high, colour in kinds:
        levels = [f"{QUANTILES[key]:.0%}" for key in (low, high)]
        label = f"{levels[0]} value at risk" if returns else f"{' and '.join(levels)} quantiles"
        axes.plot(times, table[low + y[1:]], color=colour, lw=0.8, ds=steps, label=label)
        axes.plot(
            times, table[high + y[1:]], color=colour, lw=0.8, ds=steps, alpha=1 - 0.7 * returns
        )
    sides = ["q01"] if returns else ["q01", "q99"]
    hit = np.any([exceeds(table[y], table[key + y[1:]], key) for key in sides], axis=0)
    label = "beyond the 1% value at risk" if returns else "below 1% or above 99%"
    axes.plot(times[hit], table[y][hit], "ko", label=label, ms=size + 1.7, mfc="none", mew=0.8)


def _draw_backtest(result: Backtest) -> Drawing:
    table, asked, shown = result.predictions, result.settings, result.series[:_MOST_SERIES]
    times = np.asarray(table.get("date", table.index))
    ratios = [2.0] * len(shown) + [1.0] * ("baseline" in result.tests)
    with drawing(7.0, 0.8 + 1.4 * sum(ratios)) as figure:
        panels = figure.subplots(len(ratios), squeeze=False, sharex=True, height_ratios=ratios)[
            :, 0
        ]
        for axes, y, column in zip(panels, shown, asked["data"]["columns"], strict=False):
            _draw_limits(axes, times, table, y, asked["returns"])
            axes.set_ylabel(literal(column[:30]) + "\n% log return" * asked["from_prices"])
        caption = "Each observation against the quantiles that were predicted a period before."
        if "baseline" in result.tests:
            gain = (table["log_score"] - table[f"{BASELINE}log_score"]).fillna(0).cumsum()
            panels[-1].axhline(0, color="0.3", linewidth=0.7)
            panels[-1].plot(times, gain, color=COLOURS[2])
            panels[-1].set_ylabel(f"running log score\nover {_EWMA}")
            caption += " The faint lines are for a short position. Below, a rise favours the model."
        panels[0].set_title(literal(f"{asked['data']['source']}, by the {asked['model']} model"))
        time_axis(panels[-1], times)
        figure.align_ylabels()
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Drawing("backtest", figure, caption)


class BacktestReport(Report, Backtest):
    """What `backtest` returns, which lists the fields."""

    def _table(self) -> TextTable:
        table, asked, panels = self.predictions, self.settings, [_score_panel(self)]
        for y, column in zip(self.series, asked["data"]["columns"], strict=True):
            panels += _series_panels(self, y, f"{column[:20]}:" * (len(self.series) > 1))
        ends = table["date"].astype(str) if "date" in table else [f"t = {t:,}" for t in table.index]
        count, (first, last) = len(table), np.asarray(ends)[[0, -1]]
        title = (
            f"{asked['model']}: one-step predictions of {asked['data']['source']} for {count:,} "
            f"period{'s' * (count > 1)}, {first} to {last}"
        )
        return TextTable(title, panels, list(_notes(self)))

    def _write(self, folder: Path) -> TextTable:
        table, title = self._table(), f"Backtest on {self.settings['data']['source']}"
        main, *others = (save(drawn, folder) for drawn in self._drawings())
        write_documents(folder, title, [main, table, *others], self.warnings)
        return table

    def _drawings(self) -> Iterator[Drawing]:
        yield _draw_backtest(self)
        table, columns = self.predictions, self.settings["data"]["columns"]
        pairs = zip(columns, self.series, strict=True)
        yield from draw_residuals({name: table[f"residual{y[1:]}"].to_numpy() for name, y in pairs})
