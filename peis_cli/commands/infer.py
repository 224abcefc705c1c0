"""`peis infer`: a model's parameters from one data set."""

from pathlib import Path

import peis_cli
from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.runs.files import DEFAULT_FOLDER

_ALGORITHMS = (
    "Importance sampling squared, an independent or a random walk Metropolis-Hastings chain, "
    "or maximum likelihood."
)


@with_reading_flags
def infer(
    reading: Reading,
    data: str = options.DATA,
    model: str = options.MODEL,
    algorithm: str = flag("is2|pimh|pmmh|ml", _ALGORITHMS, default="is2"),
    draws: int | None = flag(
        "M",
        "Posterior draws in all, after any burn-in.  "
        "[default: 10000, or 4000 Sobol draws of up to three parameters]",
    ),
    particles: int | None = flag(
        "N", "Particles of each likelihood estimate.  [default: from a pilot]"
    ),
    prior: list[str] | None = options.PRIOR,
    param: list[str] | None = options.FIXED,
    estimate: list[str] | None = options.ESTIMATE,
    method: str = flag("NAME", "What estimates the likelihood.", default="peis"),
    fit: str | None = options.FIT,
    chains: int | None = flag("K", "Chains of pimh or pmmh.  [default: 4]"),
    burn_in: int | None = flag(
        "B", "Draws that each chain discards first.  [default: pimh 100, pmmh 500]"
    ),
    sequence: str | None = flag("sobol|independent", "The draws of is2.  [default: sobol]"),
    out: Path | None = options.OUT,
    overwrite: bool = options.OVERWRITE,
    seed: int = options.SEED,
    jobs: int | None = options.JOBS,
    scheduler: str | None = options.SCHEDULER,
    json: bool = options.JSON,
) -> None:
    """Estimate a model's parameters: the posterior and marginal likelihood, or the maximum.

    The same command resumes a run that was stopped, and a larger --draws extends it.
    """

    kind = reading.model(model)
    fixed = dict(sorted(options.parameter_values(param).items()))
    priors = dict(sorted(options.assignments("--prior", prior).items()))
    series, out, estimate = reading.series(data, kind), out or DEFAULT_FOLDER, estimate or []
    zeros = reading.zeros
    result = console.call(peis_cli.infer, locals(), series, kind)
    console.show_run(result, result.as_dict() if json else None)
