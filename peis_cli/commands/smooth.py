"""`peis smooth`: the states behind a data set, and a forecast."""

from pathlib import Path

import peis_cli
from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.errors import InputError
from peis_cli.runs.files import DEFAULT_FOLDER


@with_reading_flags
def smooth(
    reading: Reading,
    data: str = options.DATA,
    model: str = options.MODEL,
    param: list[str] | None = options.PARAM,
    posterior: Path | None = flag("DIR", "Average over the posterior of `peis infer`.", "--from"),
    horizon: int = flag("H", "Periods to forecast.", default=0),
    particles: int = flag("N", "Particles of each P-EIS pass.", default=64),
    fit: str | None = options.FIT,
    out: Path | None = options.OUT,
    overwrite: bool = options.OVERWRITE,
    seed: int = options.SEED,
    jobs: int | None = options.JOBS,
    json: bool = options.JSON,
) -> None:
    """Estimate the smoothed and filtered states and volatility, and forecast them."""
    from peis_cli.reporting.states import latest

    kind, values = reading.model(model), options.parameter_values(param)
    if bool(values) == bool(posterior):
        raise InputError("give either --param for each parameter, or --from DIR, but not both.")
    given = kind(**values).values if values else None  # refuse before reading
    series, out = reading.series(data, kind), out or DEFAULT_FOLDER
    zeros = reading.zeros
    result = console.call(peis_cli.smooth, locals(), series, kind, given)
    console.show_run(result, {"fit": result.fit, **latest(result)} if json else None)
