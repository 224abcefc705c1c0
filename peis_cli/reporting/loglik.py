"""A log-likelihood, as a few lines and as a figure."""

from collections.abc import Iterator

from peis_cli.inference.loglik import LogLikelihood
from peis_cli.likelihood.methods import METHODS
from peis_cli.reporting.render.figures import COLOURS, Drawing, drawing
from peis_cli.reporting.render.table import UNDEFINED, Panel, TextTable, number
from peis_cli.reporting.report import Report, cautions


def _lines(result: LogLikelihood) -> dict[str, str]:
    def optional(value: float | None) -> str:
        return UNDEFINED if value is None else number(value, 2)

    fit = f", {result.fit} fit" if result.fit else ""
    fit_time = f"fit {number(1000 * result.density_seconds, 2)} ms, " if result.fit else ""
    return {
        "log-likelihood": f"{result.log_likelihood:.4f}",
        "standard error": optional(result.standard_error),
        "observations": f"{result.observations:,}",
        "method": f"{METHODS[result.method].title}, N = {result.particles:,}{fit}",
        "evaluations": f"{len(result.estimates):,}, of which {result.failures:,} failed",
        "variance of one": optional(result.variance),
        "time of one": f"{fit_time}pass {number(1000 * result.likelihood_seconds, 2)} ms",
        "best N for inference": f"{result.suggested_particles or UNDEFINED}",
    }


def describe_log_likelihood(result: LogLikelihood) -> str:
    return "\n".join(f"{label:22}{text}" for label, text in _lines(result).items())


class LogLikelihoodReport(Report, LogLikelihood):
    """What `loglik` returns, which lists the fields."""

    def __repr__(self) -> str:
        return "\n".join([describe_log_likelihood(self), *cautions(self.warnings)])

    def _table(self) -> TextTable:
        first, *rest = _lines(self).items()
        return TextTable("", [Panel(first, rest)])

    def _drawings(self) -> Iterator[Drawing]:
        with drawing(6.0, 3.0) as figure:
            axes = figure.add_subplot(xlabel="evaluation", ylabel="log-likelihood")
            axes.plot(range(1, len(self.estimates) + 1), self.estimates, "o", label="estimates")
            axes.axhline(self.log_likelihood, color=COLOURS[1], label="the log of their mean")
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.locator_params(axis="x", integer=True)
            axes.set_title(f"{self.failures:,} failed" * bool(self.failures))
            figure.legend(loc="outside lower center", ncols=2)
        yield Drawing("estimates", figure)
