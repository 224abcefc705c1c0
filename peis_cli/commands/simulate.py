"""`peis simulate`."""

from typing import Annotated

import typer

from peis_cli.commands import console
from peis_cli.commands import study_options as shared
from peis_cli.errors import InputError, unknown

Format = Annotated[
    str, typer.Option("--format", metavar="npz|csv", help="A file for each n, or each trajectory.")
]


def simulate(
    config: shared.Config = shared.DEFAULT_CONFIG,
    file_format: Format = "npz",
    n: shared.Sizes = None,
    trajectories: shared.Trajectories = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
) -> None:
    """Write the trajectories that a study evaluates."""
    from peis_cli.studies.config.file import read_config
    from peis_cli.studies.simulation.config import read_study
    from peis_cli.studies.simulation.trajectories import WRITERS

    if (write := WRITERS.get(file_format.lower())) is None:
        raise unknown("--format", file_format, WRITERS)
    file = read_config(config).override(n=n, trajectories=trajectories, seed=seed)
    with file.at("kind"):
        if "kind" in file.values:
            raise InputError("this config is for one data set. Use a study's, such as table1.yaml.")
    study = read_study(file)
    with console.progress_bar() as progress:
        paths = write(study, out or file.default_folder, progress)
    print(*paths, sep="\n")
