"""`peis benchmark`."""

import logging
from typing import Annotated

import typer

from peis_cli.commands import console, options
from peis_cli.commands import study_options as shared
from peis_cli.commands.report import show_report

log = logging.getLogger(__name__)

Methods = Annotated[
    str | None,
    typer.Option("--methods", metavar="A[,B...]", help="Methods, or labels from the config."),
]
Particles = Annotated[
    str | None, typer.Option("--particles", metavar="N", help="The number of particles.")
]
Evaluations = Annotated[
    str | None, typer.Option("--evaluations", metavar="J", help="Estimates for each trajectory.")
]
ShardText = Annotated[
    str | None, typer.Option("--shard", metavar="I/K", help="Run only part I of K, from 1.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Discard the stored run, and start afresh.")
]


def benchmark(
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
    overwrite: Overwrite = False,
) -> None:
    """Run a study, and write its tables.

    Flags override the config. The same command goes on from what is stored.
    """
    from peis_cli.runs.locks import WHOLE, Shard
    from peis_cli.runs.pool import Pool
    from peis_cli.study.config import read_study
    from peis_cli.study.config_file import read_config

    part = WHOLE if shard is None else Shard.parse(shard)
    file = read_config(config).override(
        n=n, particles=particles, trajectories=trajectories, evaluations=evaluations, seed=seed
    )
    folder = out or file.default_folder
    study = read_study(file, methods)

    from peis_cli.study.work import complete, open_study  # loads numba, so after the checks

    if part.number > study.plan.trajectories:
        log.info(f"Shard {part} has nothing to do: the study has fewer trajectories than shards.")
        return
    try:
        with (
            Pool(jobs, scheduler) as pool,
            open_study(study, folder, part, overwrite) as run,
            console.progress_bar() as progress,
        ):
            complete(study, run, pool, part, progress)
    except KeyboardInterrupt:
        log.info(
            f"Interrupted. To go on, run the command again{' without --overwrite' * overwrite}."
        )
        raise
    show_report(folder)
