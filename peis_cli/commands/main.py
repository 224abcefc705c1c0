"""The `peis` command: its subcommands, and the one place where errors become exit statuses."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from peis_cli import __version__
from peis_cli.commands import console
from peis_cli.errors import InputError, RunError, blame_user_code

_COMMANDS = "simulate benchmark report loglik infer smooth backtest compare models"
"""Each is the function of that name, in the file of that name."""

_YOUNG_OBJECTS = 100_000  # between collections, which would otherwise slow the imports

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


for _name in _COMMANDS.split():
    _command = getattr(import_module(f"peis_cli.commands.{_name}"), _name)
    # Its whole first paragraph, which the list of commands would cut to one line.
    app.command(short_help=" ".join(_command.__doc__.split("\n\n")[0].split()))(_command)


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
    gc.set_threshold(_YOUNG_OBJECTS)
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
