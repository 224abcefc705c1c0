"""A comparison of runs as a table, and as the files that people read."""

from collections.abc import Iterator
from pathlib import Path

from peis_cli.prediction.comparison import Comparison, RunFigures
from peis_cli.reporting.render.figures import (
    Drawing,
    draw_estimates,
    drawing,
    literal,
    save,
    saved,
    time_axis,
)
from peis_cli.reporting.render.page import Picture
from peis_cli.reporting.render.table import NONE, Panel, TextTable, error_cell, fixed
from peis_cli.reporting.report import Report, write_documents
from peis_cli.reporting.residuals import p_value

_HEADERS = {
    "posterior": ("Log marginal likelihood", "error", "Log Bayes factor", "error", "Probability"),
    "ml": ("Log-likelihood", "error", "Parameters", "AIC", "BIC"),
    "backtest": ("Log score", "error", "Less the best", "error", "p-value"),
}
_NOTES = {
    "posterior": "Errors are Monte Carlo standard errors. A Bayes factor is against the best. "
    "The probabilities take the models as equally likely beforehand. All of these depend on the "
    "priors, and a vaguer prior counts against its model.",
    "ml": "Errors are Monte Carlo standard errors. A lower AIC or BIC is better.",
    "backtest": "A higher score is better, and its error is the Monte Carlo standard error. That "
    "of a difference is for sampling, and allows for autocorrelation. The p-value is that of equal "
    "expected scores, and does not allow for the best having been picked.",
}
_PLOTTED = {"posterior": "log_marginal_likelihood", "ml": "log_likelihood", "backtest": "log_score"}
_CAPTION = "Each run's running log score less the best one's. A fall favours the best."


def _with_error(run: RunFigures, key: str, places: int) -> list[str]:
    return [fixed(run[key], places), error_cell(run[f"{key}_se"], places)]


def _cells(kind: str, run: RunFigures) -> list[str]:
    if kind == "posterior":
        factor = _with_error(run, "log_bayes_factor", 3) if run["log_bayes_factor"] else [NONE] * 2
        return [
            *_with_error(run, "log_marginal_likelihood", 3),
            *factor,
            p_value(run["probability"]),
        ]
    if kind == "ml":
        criteria = (fixed(run[key], 2) for key in ("aic", "bic"))
        return [*_with_error(run, "log_likelihood", 3), str(run["free_parameters"]), *criteria]
    gap = [*_with_error(run, "difference", 2), p_value(run["p_value"])]
    return [*_with_error(run, "log_score", 2), *(gap if run["difference"] else [NONE] * 3)]


def _draw_scores(result: Comparison) -> Drawing:
    scores = result.scores
    best, times = str(scores.sum().idxmax()), scores.index.to_numpy()
    with drawing(7.0, 3.2) as figure:
        axes = figure.add_subplot()
        axes.axhline(0, color="0.3", linewidth=0.7, label=literal(f"{best} (the best)"))
        for label in scores.columns.drop(best):
            axes.plot(times, (scores[label] - scores[best]).cumsum(), label=literal(label))
        axes.set_ylabel("running log score, less the best one's")
        time_axis(axes, times)
        figure.legend(loc="outside lower center", ncols=3)
    return Drawing("comparison", figure, _CAPTION)


class ComparisonReport(Report, Comparison):
    """What `compare` returns, which lists the fields."""

    def _table(self) -> TextTable:
        rows = [[run["label"], *_cells(self.kind, run)] for run in self.runs]
        title = f"{len(rows)} runs on {self.periods:,} periods of {self.source}"
        notes = [_NOTES[self.kind], *(f"{r['label']}: {r['specification']}." for r in self.runs)]
        return TextTable(title, [Panel(["", *_HEADERS[self.kind]], rows)], notes)

    def _write(self, folder: Path) -> TextTable:
        table, title = self._table(), f"Comparison on {self.source}"
        write_documents(folder, title, [table, *_figures(folder, self)], self.warnings)
        return table

    def _drawings(self) -> Iterator[Drawing]:
        if len(self.scores):
            yield _draw_scores(self)
        key, runs = _PLOTTED[self.kind], self.summary
        yield draw_estimates(list(runs.index), runs[key], runs[f"{key}_se"], _HEADERS[self.kind][0])


def _figures(folder: Path, result: Comparison) -> list[Picture]:
    """Without the periods' scores, the figure that was saved before must do."""
    if len(result.scores):
        return [save(_draw_scores(result), folder)]
    return saved(folder, "comparison", _CAPTION)
