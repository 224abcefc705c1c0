"""A figure that pyplot does not hold, so that a notebook shows it once and a loop keeps none."""

import io

from matplotlib.figure import Figure


class LooseFigure(Figure):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """A notebook knows how to show figures by itself only once pyplot has made one."""
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=200)
        return png.getvalue(), {"width": round(100 * self.get_figwidth())}

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, which opens its window."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        pyplot.show()
