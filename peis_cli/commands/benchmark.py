"""`peis benchmark`."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from peis_cli.commands import console, options
from peis_cli.commands import study_options as shared
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.commands.report import show_report
from peis_cli.errors import InputError

if TYPE_CHECKING:
    from peis_cli.runs.pool import Pool, Progress
    from peis_cli.studies.config.file import ConfigFile

log = logging.getLogger(__name__)

Work = Callable[[Path, "Pool", bool, "Progress"], None]
"""`work(folder, pool, overwrite, progress)`."""

Methods = Annotated[
    str | None,
    typer.Option("--methods", metavar="A[,B...]", help="Methods, or labels from the config."),
]
Particles = Annotated[
    str | None, typer.Option("--particles", metavar="N", help="The number of particles.")
]
Evaluations = Annotated[
    str | None,
    typer.Option("--evaluations", metavar="J", help="Estimates for each trajectory or draw."),
]
ShardText = Annotated[
    str | None, typer.Option("--shard", metavar="I/K", help="Run only part I of K, from 1.")
]
Data = Annotated[
    str | None,
    typer.Option("--data", metavar="FILE", help="Tables 5-8: the returns.  [default: simulated]"),
]
Draws = Annotated[
    str | None, typer.Option("--draws", metavar="M", help="Tables 5-7: draws of the parameters.")
]
Replications = Annotated[
    str | None, typer.Option("--replications", metavar="R", help="Table 7: runs of IS squared.")
]
Iterations = Annotated[
    str | None, typer.Option("--iterations", metavar="I", help="Table 8: each chain's length.")
]


@with_reading_flags
def benchmark(
    reading: Reading,
    config: shared.Config = shared.DEFAULT_CONFIG,
    methods: Methods = None,
    particles: Particles = None,
    evaluations: Evaluations = None,
    n: shared.Sizes = None,
    trajectories: shared.Trajectories = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
    jobs: options.Jobs = None,
    shard: ShardText = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    data: Data = None,
    draws: Draws = None,
    replications: Replications = None,
    iterations: Iterations = None,
) -> None:
    """Run a study, and write its tables.

    Flags override the config. The same command goes on from what is stored.
    """
    from peis_cli.studies.config.file import read_config

    file = read_config(config).override(
        n=n, particles=particles, evaluations=evaluations, seed=seed
    )
    folder = out or file.default_folder
    sizes = {"draws": draws, "replications": replications, "iterations": iterations}
    if data is None:
        _refuse("is for reading --data", **reading.given)
    if "kind" in file.values:
        _refuse("is for a study of many trajectories", trajectories=trajectories, shard=shard)
        work: Work | None = _experiment(file.override(**sizes), methods, data, reading)
    else:
        _refuse("is for a config of one data set, such as table6.yaml", data=data, **sizes)
        work = _study(file.override(trajectories=trajectories), methods, shard)
    if work is None:
        return
    from peis_cli.runs.pool import Pool

    try:
        with Pool(jobs, scheduler) as pool, console.progress_bar() as progress:
            work(folder, pool, overwrite, progress)
    except KeyboardInterrupt:
        log.info(
            f"Interrupted. To go on, run the command again{' without --overwrite' * overwrite}."
        )
        raise
    show_report(folder)


def _refuse(reason: str, **flags: object) -> None:
    for flag, value in flags.items():
        if value is not None:
            raise InputError(f"--{flag} {reason}. Leave it out.")


def _study(file: "ConfigFile", methods: str | None, shard: str | None) -> Work | None:
    from peis_cli.runs.locks import WHOLE, Shard
    from peis_cli.studies.simulation.config import read_study

    part = WHOLE if shard is None else Shard.parse(shard)
    study = read_study(file, methods)
    if part.number > study.plan.trajectories:
        log.info(f"Shard {part} has nothing to do: the study has fewer trajectories than shards.")
        return None

    from peis_cli.studies.simulation.work import (  # loads numba, so after the checks
        complete,
        open_study,
    )

    def work(folder: Path, pool: "Pool", overwrite: bool, progress: "Progress") -> None:
        with open_study(study, folder, part, overwrite) as run:
            complete(study, run, pool, part, progress)

    return work


def _experiment(
    file: "ConfigFile", methods: str | None, data: str | None, reading: Reading
) -> Work:
    from peis_cli.studies.application.config import read_experiment
    from peis_cli.studies.application.run import run_experiment

    read = None if data is None else partial(reading.series, data)
    return partial(run_experiment, read_experiment(file, methods, read))
