"""Options of the commands that read a config. A number is text here, to be read as a config's."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = "table1.yaml"

Config = Annotated[
    str,
    typer.Option(
        "--config", metavar="FILE", help="A path, or a name in ./configs or among those that ship."
    ),
]
Sizes = Annotated[
    str | None, typer.Option("--n", metavar="N[,N...]", help="The lengths of the series.")
]
Trajectories = Annotated[
    str | None, typer.Option("--trajectories", metavar="K", help="Trajectories of each length.")
]
Seed = Annotated[
    str | None, typer.Option("--seed", metavar="S", help="The seed of every random stream.")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where to write.  [default: results/NAME]"),
]
