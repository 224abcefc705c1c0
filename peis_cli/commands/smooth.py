"""`peis smooth`: the states behind a data set, and a forecast."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from peis_cli.commands import console, options
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.errors import InputError
from peis_cli.runs.files import DEFAULT_FOLDER
from peis_cli.seeds import DEFAULT_SEED

log = logging.getLogger(__name__)


@with_reading_flags
def smooth(
    reading: Reading,
    data: options.Data,
    model: options.ModelName,
    param: options.Params = None,
    posterior: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="Average over the posterior of `peis infer`."),
    ] = None,
    horizon: Annotated[int, typer.Option(metavar="H", help="Periods to forecast.")] = 0,
    particles: Annotated[int, typer.Option(metavar="N", help="For each P-EIS pass.")] = 64,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    seed: options.Seed = DEFAULT_SEED,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Estimate the smoothed and filtered states and volatility, and forecast them."""
    from peis_cli import api
    from peis_cli.models.catalogue import find_model
    from peis_cli.reporting import states as report
    from peis_cli.reporting.render.table import as_text

    kind, values = find_model(model), options.parameter_values(param)
    if bool(values) == bool(posterior):
        raise InputError("give either --param for each parameter, or --from DIR, but not both.")
    given = kind(**values).values if values else None  # refuse before reading
    series, out = reading.series(data, kind), out or DEFAULT_FOLDER
    with console.progress_bar() as progress:
        result = api.smooth(series, kind, given, **options.forwarded(api.smooth, locals()))
    if json:
        console.print_json({"out": str(result.out), **report.latest(result)})
    else:
        print(as_text(report.states_table(result, kind)))
    log.info(f"The results are in {result.out}.")
