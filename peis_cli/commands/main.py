"""The `peis` command: its subcommands, and the one place where errors become exit statuses."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from peis_cli import __version__
from peis_cli.commands import (
    backtest,
    benchmark,
    compare,
    console,
    infer,
    loglik,
    models,
    report,
    simulate,
    smooth,
)
from peis_cli.errors import InputError, RunError, blame_user_code

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"peis {__version__}")
        raise typer.Exit


@app.callback()
def _peis(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Particle Efficient Importance Sampling: fast, unbiased likelihoods for state space models."""


app.command()(simulate.simulate)
app.command()(benchmark.benchmark)
app.command()(report.report)
app.command()(loglik.loglik)
app.command()(infer.infer)
app.command()(smooth.smooth)
app.command()(backtest.backtest)
app.command()(compare.compare)
app.command()(models.models)
for _command in app.registered_commands:  # or the list of commands would cut each to one line
    _command.short_help = " ".join(str(_command.callback.__doc__).split("\n\n")[0].split())


def _fail(message: object, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    # Our matrices are tiny: BLAS threads would only take cores from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # We only save figures, and matplotlib fails on a notebook's backend that is not installed here.
    os.environ.pop("MPLBACKEND", None)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a title may be beyond the locale's alphabet
    # The last collections would go through all of numba's objects, for a quarter of a short run.
    atexit.register(gc.freeze)
    console.show_log()
    try:
        app(prog_name="peis")
    except InputError as error:
        _fail(error, 2)
    except (RunError, OSError) as error:
        _fail(error, 1)
    except MemoryError:
        _fail("out of memory. Use fewer particles, fewer jobs or a shorter series.", 1)
    except Exception as error:
        if mistake := blame_user_code(error):
            _fail(mistake, 2)
        raise
