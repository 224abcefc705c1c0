"""One look for every figure, and one way to save it. No window opens, and pyplot is not used."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from peis_cli.reporting.render.page import Picture
from peis_cli.runs.files import write_file

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers can tell apart."""

_STYLE = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})".replace("#", ""),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}

# A character that the font lacks, and an axis with one value, which matplotlib widens by itself.
_HARMLESS = (
    "Glyph .* missing|Matplotlib currently does not support|Attempting to set identical|AutoDate"
)


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def time_axis(axes: Axes, times: np.ndarray) -> None:
    """Label the horizontal axis with at most about eight dates, or periods."""
    from matplotlib import dates

    if times.dtype.kind == "M":
        places = dates.AutoDateLocator(minticks=4 if len(times) > 8 else 2, maxticks=8)
        axes.xaxis.set_major_locator(places)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(places))
    else:
        axes.locator_params(axis="x", integer=True, nbins=8)
        axes.set_xlabel("t")


class Drawing(NamedTuple):
    """A figure, with the name of its files and its caption on a page."""

    name: str
    figure: Figure
    caption: str = ""


@contextmanager
def _styled() -> Iterator[None]:
    # Without a writable home matplotlib falls back on a temporary folder, and need not say so.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _HARMLESS)
        yield


@contextmanager
def drawing(width: float = 7.0, height: float = 4.0) -> Iterator[Figure]:
    """A figure of that size in inches. Draw on it inside the block."""
    with _styled():
        from peis_cli.reporting.render.loose_figure import LooseFigure

        yield LooseFigure(figsize=(width, height), layout="constrained")


def draw_estimates(
    labels: Sequence[str], values: ArrayLike, errors: ArrayLike, title: str
) -> Drawing:
    """A row for each label, with a point and a bar of one standard error to each side."""
    with drawing(6.0, 1.0 + 0.3 * len(labels)) as figure:
        axes = figure.add_subplot(ylim=(len(labels) - 0.5, -0.5))
        axes.errorbar(values, range(len(labels)), xerr=errors, fmt="o", capsize=3)
        axes.set_yticks(range(len(labels)), list(map(literal, labels)))
        axes.set_xlabel(f"{title}, with one Monte Carlo standard error")
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=5)
        axes.grid(True, axis="y")
    return Drawing("estimates", figure)


def laid_out(figure: Figure) -> Figure:
    """Make the ticks now, which matplotlib would make later in the user's own style."""
    with _styled():
        figure.draw_without_rendering()
    return figure


def save(drawn: Drawing, folder: Path) -> Picture:
    """Write NAME.png and NAME.pdf, and return the picture for a page."""
    png, pdf, figure = io.BytesIO(), io.BytesIO(), drawn.figure
    with _styled():
        figure.savefig(png, format="png", dpi=180)
        figure.set_layout_engine("none")  # it is laid out now, and that is half of the cost
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_file(folder / f"{drawn.name}.png", png.getvalue())
    write_file(folder / f"{drawn.name}.pdf", pdf.getvalue())
    return Picture(png.getvalue(), drawn.caption)


def saved(folder: Path, name: str, caption: str) -> list[Picture]:
    """The picture that was saved before, if any, for a folder that lacks what it was drawn from."""
    path = folder / f"{name}.png"
    return [Picture(path.read_bytes(), caption)] if path.is_file() else []
