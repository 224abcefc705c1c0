"""Options that several commands share."""

import math
from typing import Any

import typer

from peis_cli.errors import InputError
from peis_cli.seeds import DEFAULT_SEED


def flag(metavar: str, text: str, *name: str, default: object = None) -> Any:
    """Declare an option, as its parameter's default. It has the parameter's name unless given."""
    return typer.Option(default, *name, metavar=metavar, help=text)


DATA = typer.Argument(metavar="DATA", help="A file, - for standard input, or example:NAME.")
MODEL = typer.Option(help="A name from `peis models`, or FILE.py:NAME for your own.")
PARAM = flag("NAME=VALUE", "A parameter's value. Repeat for each.")
FIXED = flag("NAME=VALUE", "Fix a parameter. Repeat for each.")
PRIOR = flag("NAME=PRIOR", 'A prior, such as "phi=beta(20,1.5)". Repeat for each.')
ESTIMATE = flag("A[,B]", "Optional parameters to estimate, such as nu,rho.")
SEED = typer.Option(DEFAULT_SEED, help="The seed of every random stream.")
JOBS = flag("W", "Worker processes.  [default: the usable cores]")
SCHEDULER = flag("ADDRESS", "Run on a Dask cluster.")
FIT = flag(
    "auto|quartic|quadrature|regression|grid",
    "How the particles' density is fitted to the data.  [default: auto]",
)
OUT = flag("DIR", "Where to write.  [default: a folder under results]")
OVERWRITE = typer.Option(False, "--overwrite", help="Discard the run that the folder holds.")
JSON = typer.Option(False, "--json", help="Print one JSON object.")

# For the commands that read a config. A number is text there, to be read as a config's would be.
CONFIG = flag(
    "FILE", "A path, or a name in ./configs or among those that ship.", default="table1.yaml"
)
LENGTHS = flag("N[,N...]", "The lengths of the series.", "--n")
TRAJECTORIES = flag("K", "Trajectories of each length.")
COVARIATES_FILE = flag("FILE", "The covariates' values, a row for each period.")
STUDY_SEED = flag("S", "The seed of every random stream.")
STUDY_OUT = flag("DIR", "Where to write.  [default: results/NAME]")


def assignments(option: str, items: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated flag."""
    pairs: dict[str, str] = {}
    for item in items or []:
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value):
            raise InputError(f"{option} {item!r} is not of the form NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{option} gives {name} twice. Keep one.")
        pairs[name] = value
    return pairs


def parameter_values(items: list[str] | None) -> dict[str, float]:
    """The numbers that `--param` gives."""
    values = {}
    for name, text in assignments("--param", items).items():
        try:
            values[name] = float(text)
        except ValueError:
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise InputError(f"--param {name}={text}: give one finite number, such as {name}=0.5.")
    return values
