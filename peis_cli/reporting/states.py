"""Smoothed states and forecasts: their table, their figures and their page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peis_cli.prediction.diagnostics import residual_tests
from peis_cli.prediction.one_step import SHORTFALLS, by_series
from peis_cli.prediction.quantities import with_dates_as_text
from peis_cli.prediction.states import States
from peis_cli.reporting.posterior import data_note, parameter_notes
from peis_cli.reporting.render.figures import (
    COLOURS,
    Drawing,
    drawing,
    literal,
    save,
    saved,
    time_axis,
)
from peis_cli.reporting.render.table import Panel, TextTable, number, whole
from peis_cli.reporting.report import Report, write_documents
from peis_cli.reporting.residuals import draw_residuals, residual_note, residual_rows
from peis_cli.runs.comparison import Config
from peis_cli.runs.files import Json
from peis_cli.runs.folder import add_files

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HORIZONS_SHOWN = (1, 2, 5, 10, 20, 60, 250)
_CAPTION = "The data, and what they say of the state: in hindsight, and filtered at the time."


def _headline(states: pd.DataFrame) -> list[str]:
    """The model's signals, which are in the data's units, or else its first states."""
    names = [
        name.removesuffix("_filtered") for name in states.columns if name.endswith("_filtered")
    ]
    return [name for name in names if not name.startswith("x_")] or names[:4]


def _draw_band(
    axes: Axes, times: np.ndarray, table: pd.DataFrame, name: str, label: str, colour: str
) -> None:
    low, high = table[f"{name}_q05"], table[f"{name}_q95"]
    axes.fill_between(times, low, high, color=colour, alpha=0.25, linewidth=0, rasterized=True)
    axes.plot(times, table[f"{name}_mean"], color=colour, linewidth=0.8, label=label)


def _draw_forecast(axes: Axes, result: States, name: str, forecast: pd.DataFrame) -> None:
    """The last periods and those ahead, counted from the last, as their calendar is not known."""
    recent = result.states.tail(max(2 * len(forecast), 20))
    _draw_band(axes, np.arange(1 - len(recent), 1), recent, name, "", COLOURS[0])
    onward = pd.concat([recent.tail(1), forecast])
    _draw_band(axes, np.arange(len(onward)), onward, name, "forecast, with 90% band", COLOURS[1])


def _draw_future_values(axes: Axes, y: np.ndarray, name: str, forecast: pd.DataFrame) -> None:
    recent = y[-max(2 * len(forecast), 20) :]
    axes.plot(np.arange(1 - len(recent), 1), recent, color="0.35", linewidth=0.6)
    low, high = (np.repeat(forecast[f"{name}_{key}"].to_numpy(), 2) for key in ("q05", "q95"))
    steps = np.add.outer(forecast.index.to_numpy(), [-0.5, 0.5]).ravel()
    axes.fill_between(steps, low, high, color=COLOURS[1], alpha=0.25, linewidth=0)


def _series(result: States) -> list[str]:
    return by_series("y", len(result.settings["data"]["columns"]))


def _draw_states(result: States) -> Drawing:
    """A forecast has a column of its own, or it would be lost beside a long series."""
    states, names, forecast = result.states, _headline(result.states), result.forecast
    asked, times = result.settings, np.asarray(states.get("date", states.index))
    data = np.empty((0, 0)) if result.y is None else result.y.T
    thin = float(np.clip(12 / len(states) ** 0.5, 0.4, 0.8))
    with drawing(7.0, 0.4 + 1.3 * len(data) + 1.9 * len(names)) as figure:
        heights = [1.0] * len(data) + [1.5] * len(names)
        widths = [3, 1][: 1 + (forecast is not None)]
        panels, *beside = figure.subplots(
            len(heights),
            len(widths),
            sharex="col",
            squeeze=False,
            height_ratios=heights,
            width_ratios=widths,
        ).T
        for axes, column, values in zip(panels, asked["data"]["columns"], data, strict=False):
            axes.plot(times, values, color="0.35", linewidth=thin)
            axes.set_ylabel(literal(column[:40]) + "\n% log return" * asked["from_prices"])
        for axes, name in zip(panels[len(data) :], names, strict=True):
            axes.plot(times, states[f"{name}_filtered"], color="0.5", lw=thin, label="filtered")
            _draw_band(axes, times, states, name, "smoothed, with 90% band", COLOURS[0])
            axes.set_ylabel(literal(name.replace("_", " ")))
        if forecast is not None:
            for axes, name, y in zip(beside[0], _series(result), data, strict=False):
                _draw_future_values(axes, y, name, forecast)
            for axes, name in zip(beside[0][len(data) :], names, strict=True):
                _draw_forecast(axes, result, name, forecast)
            beside[0][0].set_title("The end, and ahead")
            beside[0][-1].set_xlabel("periods from the last")
            beside[0][-1].locator_params(axis="x", integer=True, nbins=4)
        panels[0].set_title(literal(f"{asked['data']['source']}, by the {asked['model']} model"))
        time_axis(panels[-1], times)
        lines = [
            line
            for column in (panels, *beside)
            for line in column[-1].get_legend_handles_labels()[0]
        ]
        figure.legend(handles=lines, loc="outside lower center", ncols=3)
    return Drawing("states", figure, _CAPTION)


def _residuals(result: States) -> dict[str, np.ndarray]:
    """Each series' residuals, under the name of its y, if the model gives any."""
    table = result.states.filter(regex=r"^residual(_\d+)?$").dropna(axis=1, how="all")
    return {name.replace("residual", "y"): table[name].to_numpy() for name in table.columns}


def _draw_residuals(result: States) -> Iterator[Drawing]:
    columns = dict(zip(_series(result), result.settings["data"]["columns"], strict=True))
    yield from draw_residuals({columns[y]: z for y, z in _residuals(result).items()})


class StatesReport(Report, States):
    """What `smooth` returns, which lists the fields."""

    @property
    def tests(self) -> dict[str, Json]:
        """Those of each series' residuals."""
        return latest(self)["tests"]

    def _table(self) -> TextTable:
        return states_table(self)

    def _write(self, folder: Path) -> TextTable:
        """A folder does not hold the data, so without them a figure drawn with them is kept."""
        add_files(folder, ["table.tex", "report.html"])
        table, title = states_table(self), f"The states behind {self.settings['data']['source']}"
        kept = saved(folder, "states", _CAPTION) if self.y is None else []
        main = kept or [save(_draw_states(self), folder)]
        others = [save(drawn, folder) for drawn in _draw_residuals(self)]
        write_documents(folder, title, [*main, table, *others], self.warnings)
        return table

    def _drawings(self) -> Iterator[Drawing]:
        yield _draw_states(self)
        yield from _draw_residuals(self)


def latest(result: States) -> dict[str, Json]:
    """The last period and the forecast, in plain types."""
    ahead = [] if result.forecast is None else result.forecast.reset_index().to_dict("records")
    return {
        "periods": len(result.states),
        "last": with_dates_as_text(result.states.tail(1)).to_dict("records")[0],
        "forecast": ahead,
        "tests": {y: residual_tests(z) for y, z in _residuals(result).items()},
        "failures": result.failures,
        "warnings": result.warnings,
    }


def _row(
    label: str, values: Mapping[str, float], name: str, statistics: tuple[str, ...]
) -> list[str]:
    cells = (values[f"{name}_{key}"] for key in statistics)
    return [label, *(whole(v) if v % 1 == 0 and abs(v) < 1e7 else number(v) for v in cells)]


def _origin(asked: Config, tested: bool) -> Iterator[str]:
    """Where the parameters and the data came from."""
    if fit := asked["posterior"]:
        used = "maximum likelihood estimate" if fit["algorithm"] == "ml" else "posterior"
        yield f"Parameters: the {used} of {', '.join(fit['free'])}."
        if tested and fit["data"]["values_sha256"] == asked["data"]["values_sha256"]:
            yield "They were fitted to these data, so the residuals' p-values tend to be too high."
    yield from parameter_notes(fit["fixed"] if fit else asked["parameters"], {}, ())
    yield data_note(asked["data"])


def states_table(result: States) -> TextTable:
    model, returns = result.settings["model"], result.settings["returns"]
    figures, names = latest(result), _headline(result.states)
    last, tests = figures["last"], figures["tests"]
    band, tails = ("mean", "q05", "q50", "q95"), ("q01", "q05", "q95", "q99")
    ahead = result.forecast if result.forecast is not None else pd.DataFrame()
    horizons = [h for h in ahead.index if h in _HORIZONS_SHOWN or h == len(ahead)]

    def forecasts(name: str, keys: tuple[str, ...]) -> list[list[str]]:
        return [_row(f"{h} ahead", ahead.loc[h].to_dict(), name, keys) for h in horizons]

    now = str(last.get("date", f"t = {last['t']}"))
    panels = [
        Panel(
            [name, "mean", "5%", "50%", "95%"],
            [_row(now, last, name, band), *forecasts(name, band)],
        )
        for name in names
    ]
    notes = []
    if horizons:
        for name in _series(result):
            name = f"cumulative_{name}" if returns else name
            keys = (*tails, *(key for key in SHORTFALLS if f"{name}_{key}" in ahead))
            header = [name, "1%", "5%", "95%", "99%", "ES 1%", "ES 5%"][: 1 + len(keys)]
            panels.append(Panel(header, forecasts(name, keys)))
        if returns:
            notes = [
                "Minus the cumulative return's 1% or 5% quantile is the value at risk. "
                "ES, the expected shortfall, is the mean below that quantile."
            ]
    for y, found in tests.items():
        panels.append(Panel([f"residuals of {y}", "statistic", "p-value"], residual_rows(found)))
    if tests:
        notes.append(residual_note(result.states["log_score"].count()))
    elif "log_score" in result.states:  # which release 1.0 did not store
        notes.append("There are no residuals, as the model has no observe method for many paths.")
    notes += _origin(result.settings, bool(tests))
    return TextTable(f"{model}: the last of {len(result.states):,} periods", panels, notes)
