"""A study's two figures: variance against n, and variance against time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from peis_cli.reporting.render.figures import COLOURS, Drawing, drawing, literal, save
from peis_cli.reporting.render.page import Picture
from peis_cli.reporting.study import notes
from peis_cli.studies.simulation.results import Results
from peis_cli.studies.simulation.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_MARKERS = "os^DvPX<>h"  # so that the methods differ in greyscale too
_Z = 1.96


def _drawable(row: Summary) -> bool:
    return 0 < row.variance < math.inf and row.seconds > 0


def _bars(rows: Sequence[Summary]) -> list[list[float]]:
    """Give 95% intervals, taken on the log scale so that they stay positive."""
    factors = [(row.variance, math.exp(_Z * row.variance_se / row.variance)) for row in rows]
    return [[v - v / factor for v, factor in factors], [v * factor - v for v, factor in factors]]


def _draw(figure: Figure, results: Results, x: Callable[[Summary], float], label: str) -> Axes:
    """Draw a line for each method through its lengths, with `x(row)` across."""
    axes = figure.subplots()
    axes.set(
        xscale="log", yscale="log", xlabel=label, ylabel="Variance of the log-likelihood estimate"
    )
    axes.grid(True)
    lines: dict = {}  # matplotlib's types do not allow for the error bars that a legend takes
    for i, entry in enumerate(results.plan.methods):
        if rows := list(filter(_drawable, (results.rows[n, entry.name] for n in results.plan.n))):
            line = axes.errorbar(
                [x(row) for row in rows],
                [row.variance for row in rows],
                _bars(rows),
                fmt=_MARKERS[i % len(_MARKERS)] + ("-" if entry.fit else "--"),
                color=COLOURS[i % len(COLOURS)],
                markerfacecolor="none",  # the filters' points nearly coincide
                markersize=5,
                capsize=2,
            )
            lines[line] = literal(entry.title)
    if lines:
        figure.legend(lines, lines.values(), loc="outside right upper", ncols=1 + len(lines) // 20)
        # matplotlib widens the range of one value, but not if rounding has made two of it.
        for name, (low, high) in zip(("xlim", "ylim"), axes.dataLim.get_points().T, strict=True):
            if high < 1.1 * low:
                axes.set(**{name: (low / 2, high * 2)})
    _plain_ticks(axes.xaxis)
    _plain_ticks(axes.yaxis)
    if results.partial:
        axes.set_title(f"Partial run: {notes.size(results)}")
    return axes


def _plain_ticks(axis: Axis) -> None:
    """Label a log axis in decimals, at 1, 2 and 5 too where the powers of ten are too few."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    if high < 1000 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(
        lambda x, _: f"{x:,.9f}".rstrip("0").rstrip(".") if x > 9e-8 else f"{x:g}"
    )
    axis.set_minor_formatter(NullFormatter())


def drawings(results: Results) -> Iterator[Drawing]:
    lengths = results.plan.n
    bars = "Both axes are logarithmic, and the bars are 95% Monte Carlo intervals."
    with drawing() as figure:
        axes = _draw(figure, results, lambda row: row.n, "Length of the series, n")
        axes.set_xlim(min(lengths) / 1.15, max(lengths) * 1.15)
        if len(lengths) <= 8:
            axes.set_xticks(lengths)
            axes.set_xticks([], minor=True)
    yield Drawing("variance-n", figure, f"Variance against the length of the series. {bars}")
    with drawing() as figure:
        label = "CPU milliseconds per evaluation, density included"
        _draw(figure, results, lambda row: 1000 * row.seconds, label)
        sizes = "; ".join(f"{n:,}" for n in lengths)
        caption = (
            f"Variance against time, with a point for each n ({sizes}). "
            f"Lower and further left is better. {bars}"
        )
    yield Drawing("variance-time", figure, caption)


def draw_plots(results: Results, folder: Path) -> list[Picture]:
    """Draw both figures, and save each as PDF and PNG."""
    return [save(drawn, folder) for drawn in drawings(results)]
