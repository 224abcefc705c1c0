"""`peis loglik`: the likelihood of one data set."""

from dataclasses import asdict
from typing import Annotated

import typer

from peis_cli.commands import console, options
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.seeds import DEFAULT_SEED


@with_reading_flags
def loglik(
    reading: Reading,
    data: options.Data,
    model: options.ModelName,
    param: options.Params = None,
    method: Annotated[str, typer.Option(help="A name from `peis models`.")] = "peis",
    fit: options.Fit = None,
    particles: Annotated[int, typer.Option(metavar="N", help="For each estimate.")] = 50,
    evaluations: Annotated[int, typer.Option(metavar="J", help="Independent estimates.")] = 20,
    seed: options.Seed = DEFAULT_SEED,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Estimate the log-likelihood of a data set at given parameters."""
    from peis_cli import api
    from peis_cli.likelihood.methods import choose_method
    from peis_cli.models.catalogue import find_model

    kind, values = find_model(model), options.parameter_values(param)
    choose_method(kind(**values), method, particles=particles, fit=fit)  # refuse before reading
    series = reading.series(data, kind)
    with console.progress_bar() as progress:
        result = api.loglik(series, kind, values, **options.forwarded(api.loglik, locals()))
    if json:
        console.print_json({"model": kind.name, "parameters": values, **asdict(result)})
    else:
        from peis_cli.reporting.loglik import describe_log_likelihood

        print(describe_log_likelihood(result))
