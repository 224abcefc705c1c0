"""What every kind of result shares: it prints and plots itself, and has a page and a LaTeX table.

The layers below return plain records. Each kind's module here has a subclass of its record and of
`Report`, which says what its table, its figures and its files are. That is what a user is given.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from peis_cli.errors import InputError, unknown
from peis_cli.reporting.render.figures import Drawing, laid_out
from peis_cli.reporting.render.latex import as_latex
from peis_cli.reporting.render.page import Caution, Part, as_fragment, as_page
from peis_cli.reporting.render.table import TextTable, as_text
from peis_cli.runs.files import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report:
    """A result that shows itself as its command's table, with any warnings beneath."""

    warnings: list[str]
    out: Path | None

    @classmethod
    def _of(cls, record: object) -> Self:
        return cls(**vars(record))

    @classmethod
    def _written(cls, record: object) -> Self:
        """The report of a run that has just ended, with its files if the run is stored."""
        if (report := cls._of(record)).out:
            report._write(report.out)
        return report

    def _write(self, folder: Path) -> TextTable:
        """Write `table.tex`, the figures and `report.html`, and return the table."""
        raise NotImplementedError

    def _table(self) -> TextTable:
        raise NotImplementedError

    def _drawings(self) -> Iterator[Drawing]:
        """Draw the figures one by one, the main one first."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(with_warnings(self._table(), self.warnings))

    def _repr_html_(self) -> str:
        return as_fragment(with_warnings(self._table(), self.warnings))

    def plot(self, name: str | None = None) -> Figure:
        """Draw the result.

        Parameters
        ----------
        name : str, optional
            Another figure than the main one: "trace" for chains, "residuals" for a smoothing or a
            backtest, and "variance-time" for a study.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. Elsewhere, call its `show` or `savefig`.

        Examples
        --------
        >>> import peis_cli
        >>> found = peis_cli.loglik([0.3, -1.2, 0.5], "sv", {"c": 0, "phi": 0.9, "sigma2": 0.05})
        >>> found.plot().savefig("estimates.pdf")
        """
        names = []
        for drawn in self._drawings():
            if name in (None, drawn.name):
                return laid_out(drawn.figure)
            names.append(drawn.name)
        if not names:
            raise InputError("this run was stored without its draws. Run its command again.")
        raise unknown("figure", str(name), names)


def cautions(warnings: Sequence[str]) -> list[Caution]:
    return [Caution(f"Warning: {warning}") for warning in warnings]


def with_warnings(table: TextTable, warnings: Sequence[str]) -> TextTable:
    """A table outlives the terminal that showed its warnings, so its notes must have them."""
    unsaid = [warning for warning in warnings if warning not in table.notes]
    return TextTable(table.title, table.panels, [*table.notes, *cautions(unsaid)])


def write_documents(
    folder: Path, title: str, parts: Sequence[Part], warnings: Sequence[str]
) -> None:
    """Write `report.html` of the parts, and `table.tex` of the first table among them."""
    table = next(part for part in parts if isinstance(part, TextTable))
    write_file(folder / "table.tex", as_latex(with_warnings(table, warnings)))
    write_file(folder / "report.html", as_page(title, [*cautions(warnings), *parts]))
