"""`peis backtest`: how a model would have forecast, period by period."""

import logging
from pathlib import Path

import typer

from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.runs.files import DEFAULT_FOLDER

log = logging.getLogger(__name__)


@with_reading_flags
def backtest(
    reading: Reading,
    data: str = options.DATA,
    model: str = options.MODEL,
    start: str = typer.Option(
        metavar="T|DATE", help="The first period to predict, counted from 1."
    ),
    param: list[str] | None = options.FIXED,
    estimate: list[str] | None = options.ESTIMATE,
    prior: list[str] | None = options.PRIOR,
    draws: int | None = flag("M", "Of the parameters.  [default: 256, or 32 if all are fixed]"),
    particles: int | None = flag("N", "Of each draw's filter.  [default: 512, or 4096]"),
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
    from peis_cli import api
    from peis_cli.reporting.backtest import backtest_table
    from peis_cli.reporting.render.table import as_text

    kind, values = reading.model(model), options.parameter_values(param)
    priors = options.assignments("--prior", prior)
    # The mean is that of the periods before the start, so the reader must leave it.
    series, demean = reading._replace(demean=False).series(data, kind), reading.demean
    out, estimate, zeros = out or DEFAULT_FOLDER, estimate or [], reading.zeros
    with console.progress_bar() as progress:
        result = api.backtest(series, kind, values, **options.forwarded(api.backtest, locals()))
    if json:
        console.print_json({"out": str(result.out), **result.as_dict()})
    else:
        print(as_text(backtest_table(result)))
    log.info(f"The results are in {result.out}.")
