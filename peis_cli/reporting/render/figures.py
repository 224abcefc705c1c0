"""One look for every figure, and one way to save it. No window opens, and pyplot is not used."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peis_cli.runs.files import write_file

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers can tell apart."""

_STYLE: dict[str, Any] = {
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


def time_axis(axes: Axes, times: np.ndarray, ticks: int = 8) -> None:
    """Label the horizontal axis with at most about that many dates, or periods."""
    from matplotlib import dates

    if times.dtype.kind == "M":
        axes.xaxis.set_major_locator(places := dates.AutoDateLocator(minticks=2, maxticks=ticks))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(places))
    else:
        axes.locator_params(axis="x", integer=True, nbins=ticks)
        axes.set_xlabel("t")


@contextmanager
def drawing(width: float = 7.0, height: float = 4.0) -> Iterator[Figure]:
    """A figure of that size in inches. Draw on it and `save` it inside the block."""
    # Without a writable home matplotlib falls back on a temporary folder, and need not say so.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _HARMLESS)
        yield Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, folder: Path, name: str) -> bytes:
    """Write NAME.png and NAME.pdf, and return the PNG."""
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=180)
    figure.set_layout_engine("none")  # it is laid out now, and that is half of the cost
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_file(folder / f"{name}.png", png.getvalue())
    write_file(folder / f"{name}.pdf", pdf.getvalue())
    return png.getvalue()
