"""`peis backtest`: how a model would have forecast, period by period."""

from pathlib import Path

import typer

import peis_cli
from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.runs.files import DEFAULT_FOLDER


@with_reading_flags
def backtest(
    reading: Reading,
    data: str = options.DATA,
    model: str = options.MODEL,
    start: str = typer.Option(
        metavar="T|DATE", help="The first period to predict: its number from 1, or its date."
    ),
    param: list[str] | None = options.FIXED,
    estimate: list[str] | None = options.ESTIMATE,
    prior: list[str] | None = options.PRIOR,
    draws: int | None = flag(
        "M", "Draws of the parameters.  [default: 256, or 32 if all are fixed]"
    ),
    particles: int | None = flag(
        "N", "Particles of each draw's filter.  [default: 512, or 4096 if all are fixed]"
    ),
    fit: str | None = options.FIT,
    out: Path | None = options.OUT,
    overwrite: bool = options.OVERWRITE,
    seed: int = options.SEED,
    jobs: int | None = options.JOBS,
    json: bool = options.JSON,
) -> None:
    """Predict each period from those before it, and test the scores and the value at risk.

    Parameters that --param does not fix are learnt as the data arrive. The same command resumes a
    run that was stopped, and extends it when the file has grown.
    """

    kind, values = reading.model(model), options.parameter_values(param)
    priors = options.assignments("--prior", prior)
    # The mean is that of the periods before the start, so the reader must leave it.
    series, demean = reading._replace(demean=False).series(data, kind), reading.demean
    out, estimate, zeros = out or DEFAULT_FOLDER, estimate or [], reading.zeros
    result = console.call(peis_cli.backtest, locals(), series, kind, values)
    console.show_run(result, result.as_dict() if json else None)
