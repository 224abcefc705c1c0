"""One-step residuals, as `smooth` and `backtest` both show them: their tests, and their figure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from peis_cli.prediction.diagnostics import Figures, autocorrelations, lag_count
from peis_cli.reporting.render.figures import COLOURS, Drawing, drawing, literal
from peis_cli.reporting.render.table import Math, fixed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TESTS = {
    "kolmogorov_smirnov": "Uniform PITs: Kolmogorov-Smirnov",
    "jarque_bera": "Normal: Jarque-Bera",
    "berkowitz": "Standard and uncorrelated: Berkowitz",
    "ljung_box": "Uncorrelated: Ljung-Box",
    "ljung_box_squares": "Uncorrelated squares: Ljung-Box",
}
_MOST_SERIES = 6  # in a figure
_CAPTION = (
    "The one-step residuals, which under a right model are independent standard normals: their "
    "quantile plot, and the autocorrelations of them and of their squares. Each band holds 95% at "
    "each point."
)


def p_value(value: float) -> str:
    return Math("<0.001", "$<0.001$") if value < 0.001 else fixed(value, 3)


def residual_rows(*tests: Mapping[str, Figures]) -> list[list[str]]:
    """A row for each test, with a statistic and a p-value from each set of tests."""
    rows = []
    for key, label in _TESTS.items():
        places = 3 if key == "kolmogorov_smirnov" else 1
        cells = ((fixed(t[key]["statistic"], places), p_value(t[key]["p_value"])) for t in tests)
        rows.append([label, *(cell for pair in cells for cell in pair)])
    return rows


def residual_note(periods: int) -> str:
    return (
        "A residual is the normal quantile of the PIT, the predictive probability below y. "
        f"Ljung-Box takes {lag_count(periods)} lags. A small p-value speaks against the model."
    )


def _quantile_plot(axes: Axes, z: np.ndarray) -> None:
    n, rank = len(z), np.arange(1, len(z) + 1)
    expected = stats.norm.ppf((rank - 0.5) / n)
    low, high = (stats.norm.ppf(stats.beta.ppf(p, rank, n + 1 - rank)) for p in (0.025, 0.975))
    axes.fill_between(expected, low, high, color="0.88", linewidth=0, rasterized=True)
    axes.plot(expected[[0, -1]], expected[[0, -1]], color="0.3", linewidth=0.7)
    axes.plot(expected, np.sort(z), ".", markersize=2.5, rasterized=True)
    axes.set_xlabel("normal quantile")


def _correlogram(axes: Axes, values: np.ndarray) -> None:
    r, bound = autocorrelations(values), stats.norm.ppf(0.975) / len(values) ** 0.5
    axes.axhspan(-bound, bound, color="0.88", linewidth=0)
    axes.axhline(0, color="0.3", linewidth=0.7)
    axes.bar(np.arange(1, len(r) + 1), r, width=0.5, color=COLOURS[0])
    axes.locator_params(axis="x", integer=True, steps=[1, 5, 10])
    axes.use_sticky_edges = False
    axes.set_xlabel("lag")


def draw_residuals(residuals: Mapping[str, np.ndarray]) -> Iterator[Drawing]:
    """The figure, with a row for each named series, unless none has enough residuals."""
    finite = ((name, z[np.isfinite(z)]) for name, z in residuals.items())
    shown = [(name, z) for name, z in finite if lag_count(len(z)) > 1][:_MOST_SERIES]
    if not shown:
        return
    with drawing(7.0, 0.3 + 2.1 * len(shown)) as figure:
        rows = figure.subplots(len(shown), 3, squeeze=False)
        for (name, z), (quantiles, levels, squares) in zip(shown, rows, strict=True):
            _quantile_plot(quantiles, z)
            quantiles.set_ylabel(literal(f"residual of {name[:20]}"))
            _correlogram(levels, z)
            _correlogram(squares, z**2)
            squares.sharey(levels)
            levels.autoscale(axis="y")
        titles = ("Quantiles", "Autocorrelations", "Autocorrelations of squares")
        for axes, title in zip(rows[0], titles, strict=True):
            axes.set_title(title)
    yield Drawing("residuals", figure, _CAPTION)
