"""Smoothed states and forecasts: their figure, and a summary for the terminal."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peis_cli.data.series import Series
from peis_cli.models.base import Model
from peis_cli.models.simulation import series_names
from peis_cli.prediction.states import States, with_dates_as_text
from peis_cli.reporting.render.figures import COLOURS, drawing, literal, save
from peis_cli.reporting.render.table import Panel, Table, number

_HORIZONS_SHOWN = (1, 2, 5, 10, 20, 60, 250)


def _headline(states: pd.DataFrame) -> list[str]:
    """The model's signals, which are in the data's units, or else its first states."""
    names = [
        name.removesuffix("_filtered") for name in states.columns if name.endswith("_filtered")
    ]
    return [name for name in names if not name.startswith("x_")] or names[:4]


def _draw_band(
    axes: Any, times: Any, table: pd.DataFrame, name: str, label: str, colour: str
) -> None:
    low, high = table[f"{name}_q05"], table[f"{name}_q95"]
    axes.fill_between(times, low, high, color=colour, alpha=0.25, linewidth=0, rasterized=True)
    axes.plot(times, table[f"{name}_mean"], color=colour, linewidth=0.8, label=label)


def _times_ahead(times: np.ndarray, horizon: int) -> np.ndarray:
    """Go on at the data's average pace, since the calendar of the days to come is not known."""
    if times.dtype.kind == "M":
        times = times.astype("datetime64[ms]")
    return times[-1] + (times[-1] - times[0]) / (len(times) - 1) * np.arange(1, horizon + 1)


def draw_states(folder: Path, result: States, data: Series, model: type[Model]) -> None:
    states, names = result.states, _headline(result.states)
    times: Any = states.index.to_numpy() if data.dates is None else data.dates
    with drawing(7.0, 0.4 + 1.3 * model.series + 1.9 * len(names)) as figure:
        ratios = [1.0] * model.series + [1.5] * len(names)
        panels = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
        for axes, column, values in zip(panels, data.columns, data.y.T, strict=False):
            axes.plot(times, values, color="0.35", linewidth=0.4)
            axes.set_ylabel(literal(column[:40]) + "\n% log return" * data.from_prices)
        for axes, name in zip(panels[model.series :], names, strict=True):
            axes.plot(times, states[f"{name}_filtered"], color="0.55", lw=0.4, label="filtered")
            _draw_band(axes, times, states, name, "smoothed, with 90% band", COLOURS[0])
            if result.forecast is not None and len(times) > 1:
                ahead = _times_ahead(times, len(result.forecast))
                _draw_band(axes, ahead, result.forecast, name, "forecast", COLOURS[1])
            axes.set_ylabel(literal(name.replace("_", " ")))
        panels[0].set_title(literal(f"{data.source}, by the {model.name} model"))
        panels[-1].set_xlabel("t" if data.dates is None else "")
        figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        save(figure, folder, "states")


def latest(result: States) -> dict[str, Any]:
    """The last period and the forecast, in plain types."""
    ahead = [] if result.forecast is None else result.forecast.reset_index().to_dict("records")
    return {
        "periods": len(result.states),
        "last": with_dates_as_text(result.states.tail(1)).to_dict("records")[0],
        "forecast": ahead,
        "failures": result.failures,
        "warnings": result.warnings,
    }


def _row(label: str, values: Any, name: str, statistics: tuple[str, ...]) -> list[str]:
    return [label, *(number(values[f"{name}_{key}"]) for key in statistics)]


def states_table(result: States, model: type[Model]) -> Table:
    last, names = latest(result)["last"], _headline(result.states)
    band, tails = ("mean", "q05", "q50", "q95"), ("q01", "q05", "q95", "q99")
    ahead = result.forecast if result.forecast is not None else pd.DataFrame()
    horizons = [h for h in ahead.index if h in _HORIZONS_SHOWN or h == len(ahead)]

    def forecasts(name: str, keys: tuple[str, ...]) -> list[list[str]]:
        return [_row(f"{h} ahead", ahead.loc[h], name, keys) for h in horizons]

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
        for name in series_names(model):
            name = f"cumulative_{name}" if model.takes_returns else name
            panels.append(Panel([name, "1%", "5%", "95%", "99%"], forecasts(name, tails)))
        if model.takes_returns:
            notes = ["Minus the cumulative return's 1% or 5% quantile is the value at risk."]
    return Table(f"{model.name}: the last of {len(result.states):,} periods", panels, notes)
