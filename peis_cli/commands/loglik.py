"""`peis loglik`: the likelihood of one data set."""

from dataclasses import asdict

import peis_cli
from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Reading, with_reading_flags


@with_reading_flags
def loglik(
    reading: Reading,
    data: str = options.DATA,
    model: str = options.MODEL,
    param: list[str] | None = options.PARAM,
    method: str = flag("NAME", "An estimator from `peis models`.", default="peis"),
    fit: str | None = options.FIT,
    particles: int = flag("N", "Particles of each estimate.", default=50),
    evaluations: int = flag("J", "Independent estimates.", default=20),
    seed: int = options.SEED,
    jobs: int | None = options.JOBS,
    json: bool = options.JSON,
) -> None:
    """Estimate the log-likelihood of a data set at given parameters."""
    from peis_cli.likelihood.methods import choose_method

    kind, values = reading.model(model), options.parameter_values(param)
    choose_method(kind(**values), method, particles=particles, fit=fit)  # refuse before reading
    series = reading.series(data, kind)
    result = console.call(peis_cli.loglik, locals(), series, kind, values)
    if json:
        console.print_json({"model": kind.name, "parameters": values, **asdict(result)})
    else:
        from peis_cli.reporting.loglik import describe_log_likelihood

        print(describe_log_likelihood(result))
