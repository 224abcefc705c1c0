"""`peis smooth`: the states behind a data set, and a forecast."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from peis_cli.commands import console, options
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.errors import InputError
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
    from peis_cli.inference import store
    from peis_cli.inference.provenance import describe_data
    from peis_cli.models.catalogue import find_model
    from peis_cli.reporting import states as report
    from peis_cli.reporting.render.table import as_text
    from peis_cli.runs.folder import check_folder, open_run

    kind, values = find_model(model), options.parameter_values(param)
    if bool(values) == bool(posterior):
        raise InputError("give either --param for each parameter, or --from DIR, but not both.")
    if out and posterior and out.resolve() == posterior.resolve():
        raise InputError(f"--out would replace the posterior in {posterior}. Name another folder.")
    given = kind(**values).values if values else None
    inference = store.load(posterior) if posterior else None
    series = reading.series(data, kind)
    settings = {
        "model": kind.name,
        "model_digest": kind.source_digest,
        "parameters": given,
        "posterior": inference.settings if inference else None,
        "data": describe_data(series),
        "particles": particles,
        "horizon": horizon,
        "seed": seed,
    }
    folder = out or options.default_folder(series.source, kind.name, "smooth", settings)
    check_folder(folder, report.KIND, settings, report.FILES, overwrite=overwrite)
    with console.progress_bar() as progress:
        result = api.smooth(
            series,
            kind,
            given,
            posterior=inference,
            horizon=horizon,
            particles=particles,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    with open_run(folder, report.KIND, settings, report.FILES, overwrite=overwrite):
        report.write_states(folder, result, series, kind)
    if json:
        console.print_json({"out": str(folder), **report.latest(result)})
    else:
        print(as_text(report.states_table(result, kind)))
    log.info(f"The results are in {folder}.")
