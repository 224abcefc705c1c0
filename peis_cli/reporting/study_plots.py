"""A study's two figures: variance against n, and variance against time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peis_cli.reporting import study_notes as notes
from peis_cli.reporting.figures import COLOURS, drawing, literal, save
from peis_cli.reporting.page import Picture
from peis_cli.study.results import Results
from peis_cli.study.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "os^DvPX<>h"  # so that the methods differ in greyscale too
_Z = 1.96


def _drawable(row: Summary) -> bool:
    return 0 < row.variance < math.inf and row.seconds > 0


def _bars(rows: Sequence[Summary]) -> list[list[float]]:
    """95% intervals, taken on the log scale so that they stay positive."""
    factors = [(row.variance, math.exp(_Z * row.variance_se / row.variance)) for row in rows]
    return [[v - v / factor for v, factor in factors], [v * factor - v for v, factor in factors]]


def _draw(figure: Figure, results: Results, x: str, label: str) -> Axes:
    """A line for each method through its sizes, with the attribute `x` of its rows across."""
    axes = figure.subplots()
    axes.set(
        xscale="log", yscale="log", xlabel=label, ylabel="Variance of the log-likelihood estimate"
    )
    axes.grid(True)
    lines, titles = [], []
    for i, entry in enumerate(results.plan.methods):
        rows = list(filter(_drawable, (results.rows[n, entry.label] for n in results.plan.n)))
        style: dict[str, Any] = {
            "color": COLOURS[i % len(COLOURS)],
            "marker": _MARKERS[i % len(_MARKERS)],
            "linestyle": "-" if entry.fit else "--",
            "markerfacecolor": "none",  # the filters' points nearly coincide
        }
        if rows:
            across, up = [getattr(row, x) for row in rows], [row.variance for row in rows]
            lines.append(axes.errorbar(across, up, _bars(rows), markersize=5, capsize=2, **style))
            titles.append(literal(entry.title))
    if lines:
        figure.legend(lines, titles, loc="outside right upper", ncols=1 + len(lines) // 20)
    if results.partial:
        axes.set_title(f"Partial run: {notes.size(results)}")
    return axes


def _against_n(results: Results, folder: Path) -> bytes:
    with drawing() as figure:
        axes = _draw(figure, results, "n", "Length of the series, $n$")
        if len(sizes := results.plan.n) <= 8:
            axes.set_xticks(sizes, [f"{n:,}" for n in sizes])
            axes.set_xticks([], minor=True)
        return save(figure, folder, "variance-n")


def _against_time(results: Results, folder: Path) -> bytes:
    with drawing() as figure:
        axes = _draw(figure, results, "seconds", "CPU seconds per evaluation, density included")
        _plain_ticks(axes)
        return save(figure, folder, "variance-time")


def _plain_ticks(axes: Axes) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axes.get_xlim()
    if high < 1000 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def draw_plots(results: Results, folder: Path) -> list[Picture]:
    """Write both as PDF and PNG."""
    sizes = "; ".join(f"{n:,}" for n in results.plan.n)
    bars = "Both axes are logarithmic, and the bars are 95% Monte Carlo intervals."
    return [
        Picture(_against_n(results, folder), f"Variance against the length of the series. {bars}"),
        Picture(
            _against_time(results, folder),
            f"Variance against time, with a point for each n ({sizes}). "
            f"Lower and further left is better. {bars}",
        ),
    ]
