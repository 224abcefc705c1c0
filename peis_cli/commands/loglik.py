"""`peis loglik`: the likelihood of one data set."""

from dataclasses import asdict
from typing import Annotated

import typer

from peis_cli.commands import console, options
from peis_cli.seeds import DEFAULT_SEED


def loglik(
    data: options.Data,
    model: options.ModelName,
    param: options.Params = None,
    method: Annotated[str, typer.Option(help="A name from `peis models`.")] = "peis",
    fit: options.Fit = None,
    particles: Annotated[int, typer.Option(metavar="N", help="For each estimate.")] = 50,
    evaluations: Annotated[int, typer.Option(metavar="J", help="Independent estimates.")] = 20,
    column: options.Column = None,
    input: options.Input = "auto",
    select: options.Select = None,
    dates: options.Dates = "auto",
    decimal: options.Decimal = "auto",
    demean: options.Demean = False,
    seed: options.Seed = DEFAULT_SEED,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Estimate the log-likelihood of a data set at given parameters."""
    from peis_cli import api
    from peis_cli.data.reader import read_series
    from peis_cli.likelihood.methods import choose_method
    from peis_cli.models.catalogue import find_model

    kind, values = find_model(model), options.parameter_values(param)
    choose_method(kind(**values), method, particles=particles, fit=fit)  # refuse before reading
    series = read_series(
        data,
        kind,
        column=column,
        input=input,
        select=select,
        dates=dates,
        decimal=decimal,
        demean=demean,
    )
    with console.progress_bar() as progress:
        result = api.loglik(
            series,
            kind,
            values,
            method=method,
            fit=fit,
            particles=particles,
            evaluations=evaluations,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    if json:
        console.print_json({"model": kind.name, "parameters": values, **asdict(result)})
    else:
        from peis_cli.reporting.loglik import describe_log_likelihood

        print(describe_log_likelihood(result))
