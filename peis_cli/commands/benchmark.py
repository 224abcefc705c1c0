"""`peis benchmark`."""

import logging
from functools import partial
from pathlib import Path

from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.commands.report import show_report
from peis_cli.errors import InputError

log = logging.getLogger(__name__)


@with_reading_flags
def benchmark(
    reading: Reading,
    config: str = options.CONFIG,
    methods: str | None = flag("A[,B...]", "Methods, or labels from the config."),
    particles: str | None = flag("N", "The number of particles."),
    evaluations: str | None = flag("J", "Estimates for each trajectory or draw."),
    n: str | None = options.LENGTHS,
    trajectories: str | None = options.TRAJECTORIES,
    seed: str | None = options.STUDY_SEED,
    out: Path | None = options.STUDY_OUT,
    jobs: int | None = options.JOBS,
    shard: str | None = flag("I/K", "Run only part I of K, from 1."),
    scheduler: str | None = options.SCHEDULER,
    overwrite: bool = options.OVERWRITE,
    covariates_file: str | None = options.COVARIATES_FILE,
    data: str | None = flag("FILE", "Tables 5-8: the returns.  [default: simulated]"),
    draws: str | None = flag("M", "Tables 5-7: draws of the parameters."),
    replications: str | None = flag("R", "Table 7: runs of IS squared."),
    iterations: str | None = flag("I", "Table 8: each chain's length."),
) -> None:
    """Run a study, and write its tables.

    Flags override the config. The same command goes on from what is stored.
    """
    from peis_cli.runs.locks import WHOLE, Shard
    from peis_cli.runs.runner import Workspace
    from peis_cli.studies.config.file import read_config

    file = read_config(config).override(
        n=n, particles=particles, evaluations=evaluations, seed=seed
    )
    reading, of_the_model = reading.split()
    file = file.override(covariates_file=covariates_file, **of_the_model)
    folder = out or file.default_folder
    sizes = {"draws": draws, "replications": replications, "iterations": iterations}
    if data is None:
        _refuse("is for reading --data", **reading.given)
    part = WHOLE if shard is None else Shard.parse(shard)
    if "kind" in file.values:
        from peis_cli.studies.application.config import read_experiment
        from peis_cli.studies.application.run import run_experiment

        _refuse("is for a study of many trajectories", trajectories=trajectories, shard=shard)
        if reading.zeros in ("auto", "rounded"):
            raise InputError("the paper's methods take --zeros as exact or missing. Choose one.")
        reading = reading._replace(zeros=reading.zeros or "exact")
        read = None if data is None else partial(reading.series, data)
        run = partial(run_experiment, read_experiment(file.override(**sizes), methods, read))
    else:
        from peis_cli.studies.simulation.config import read_study

        _refuse("is for a config of one data set, such as table6.yaml", data=data, **sizes)
        study = read_study(file.override(trajectories=trajectories), methods)
        if part.number > study.plan.trajectories:
            log.info(f"Shard {part} has nothing to do: there are fewer trajectories than shards.")
            return
        from peis_cli.studies.simulation.run import run_study  # loads numba, so after the checks

        run = partial(run_study, study)
    try:
        with console.progress_bar() as progress:
            run(folder, Workspace.among(locals() | {"shard": part, "progress": progress}))
    except KeyboardInterrupt:
        log.info(
            f"Interrupted. To go on, run the command again{' without --overwrite' * overwrite}."
        )
        raise
    show_report(folder)


def _refuse(reason: str, **flags: object) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name} {reason}. Leave it out.")
