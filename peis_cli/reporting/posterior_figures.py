"""The marginal posterior densities, and the chains' traces."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter1d

from peis_cli.inference.parameters.priors import parse_prior
from peis_cli.inference.result import Inference
from peis_cli.models.symbols import symbol
from peis_cli.reporting.render import figures
from peis_cli.reporting.render.page import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GRID = 512
_TRACE_POINTS = 2500
_LONG_TAIL = 20  # the 99% quantile over the median, beyond which a linear axis shows only a spike


def kernel_density(values: np.ndarray, effective_size: float) -> tuple[np.ndarray, np.ndarray]:
    """A grid and a Gaussian kernel estimate on it, with Silverman's bandwidth.

    The grid leaves out stray draws. It never passes the extreme ones, and the estimate is reflected
    at its ends, so that no mass spills over a parameter's bound.
    """
    low, lower, upper, high = np.quantile(values, [0.001, 0.25, 0.75, 0.999])
    spread = min(values.std(), (upper - lower) / 1.34) or values.std()
    bandwidth = 0.9 * spread * max(effective_size, 1) ** -0.2
    span = max(low - 4 * bandwidth, values.min()), min(high + 4 * bandwidth, values.max())
    counts, edges = np.histogram(values, _GRID, span)
    width = edges[1] - edges[0]
    smoothed = gaussian_filter1d(counts / width, max(bandwidth / width, 1), mode="reflect")
    return edges[1:] - width / 2, smoothed / len(values)


def _panels(figure: Figure, names: list[str]) -> list[tuple[str, Axes]]:
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure.set_size_inches(max(2.4 * columns, 4), 0.4 + 1.9 * rows)
    panels = [(name, figure.add_subplot(rows, columns, i + 1)) for i, name in enumerate(names)]
    for name, axes in panels:
        axes.set_title(symbol(name) or figures.literal(name))
        axes.locator_params(nbins=4)
    return panels


def _densities(axes: Axes, name: str, result: Inference) -> None:
    size, values = result.statistics["effective_sample_size"], result.draws[name].to_numpy()
    logged = values.min() > 0 and np.quantile(values, 0.99) > _LONG_TAIL * np.median(values)
    grid, density = kernel_density(np.log(values) if logged else values, size)
    if logged:
        grid = np.exp(grid)
        axes.set(xscale="log", ylabel="density of the log")
    axes.plot(grid, density, label="posterior")
    axes.fill_between(grid, density, alpha=0.15, linewidth=0)
    axes.axvline(result.summary["mean"][name], color="0.2", linestyle="--", linewidth=0.8)
    prior = np.exp(parse_prior(name, result.settings["priors"][name]).log_density(grid))
    prior *= grid if logged else 1
    axes.plot(grid, prior, color=figures.COLOURS[1], label="prior")
    top = np.clip(prior.max(), density.max(), 2 * density.max())  # a prior may have a pole
    axes.set_ylim(-0.02 * top, 1.05 * top)


def _traces(axes: Axes, name: str, result: Inference) -> None:
    for _, chain in result.draws.groupby("chain"):
        shown = chain.iloc[:: math.ceil(len(chain) / _TRACE_POINTS)]
        axes.plot(shown["draw"], shown[name], linewidth=0.4, alpha=0.7)


_FIGURES = {
    "posterior": (
        _densities,
        "Kernel estimates of the marginal posteriors, with their means dashed, and the priors "
        "before any cut to a parameter's range or order.",
    ),
    "trace": (_traces, "The draws of each chain, after its burn-in."),
}


def _interval(axes: Axes, name: str, result: Inference) -> None:
    row = result.summary.loc[name]
    axes.errorbar(row["estimate"], 0, xerr=1.96 * row["se"], fmt="o", capsize=4)
    axes.set(yticks=[], xlabel="95% interval" if row["se"] > 0 else "no standard error")
    axes.spines["left"].set_visible(False)


def _stored(result: Inference) -> list[str]:
    """The names of the figures that the run's folder gets."""
    return {"ml": [], "is2": ["posterior"]}.get(result.algorithm, list(_FIGURES))


def _drawn(result: Inference, stem: str) -> figures.Drawing:
    draw, caption = _FIGURES.get(stem, (_interval, ""))
    with figures.drawing() as figure:
        for name, axes in _panels(figure, list(result.summary.index)):
            draw(axes, name, result)
        if (legend := axes.get_legend_handles_labels())[0]:
            figure.legend(*legend, loc="outside lower center", ncols=2)
    return figures.Drawing(stem, figure, caption)


def drawings(result: Inference) -> Iterator[figures.Drawing]:
    if result.algorithm == "ml":
        yield _drawn(result, "estimates")
    elif len(result.draws):
        yield from (_drawn(result, stem) for stem in _stored(result))


def draw_figures(folder: Path, result: Inference) -> Iterator[Picture]:
    """Draw and save the figures. Without the draws, those that were saved before must do."""
    for stem in _stored(result):
        if len(result.draws):
            yield figures.save(_drawn(result, stem), folder)
        else:
            yield from figures.saved(folder, stem, _FIGURES[stem][1])
