"""A log-likelihood, for the terminal."""

from peis_cli.inference.loglik import LogLikelihood
from peis_cli.likelihood.methods import METHODS
from peis_cli.reporting.render.table import UNDEFINED, number


def describe_log_likelihood(result: LogLikelihood) -> str:
    def optional(value: float | None) -> str:
        return UNDEFINED if value is None else number(value, 2)

    decimals = 6 if (result.standard_error or 0) < 1e-3 else 4
    fit = f", {result.fit} fit" if result.fit else ""
    fit_time = f"fit {number(1000 * result.density_seconds, 2)} ms, " if result.fit else ""
    lines = {
        "log-likelihood": f"{result.log_likelihood:.{decimals}f}",
        "standard error": optional(result.standard_error),
        "observations": f"{result.observations:,}",
        "method": f"{METHODS[result.method].title}, N = {result.particles:,}{fit}",
        "evaluations": f"{len(result.estimates):,}, of which {result.failures:,} failed",
        "variance of one": optional(result.variance),
        "time of one": f"{fit_time}pass {number(1000 * result.likelihood_seconds, 2)} ms",
        "best N for inference": f"{result.suggested_particles or UNDEFINED}",
    }
    return "\n".join(f"{label:22}{text}" for label, text in lines.items())
