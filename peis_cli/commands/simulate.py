"""`peis simulate`."""

from pathlib import Path

from peis_cli.commands import console, options
from peis_cli.commands.options import flag
from peis_cli.commands.reading import Covariates, Exposure, Lags, VarianceCovariates
from peis_cli.errors import InputError, unknown


def simulate(
    config: str = options.CONFIG,
    file_format: str = flag(
        "npz|csv", "A file for each n or trajectory.", "--format", default="npz"
    ),
    n: str | None = options.LENGTHS,
    trajectories: str | None = options.TRAJECTORIES,
    seed: str | None = options.STUDY_SEED,
    out: Path | None = options.STUDY_OUT,
    covariates_file: str | None = options.COVARIATES_FILE,
    covariates: Covariates = None,
    variance_covariates: VarianceCovariates = None,
    lags: Lags = None,
    exposure: Exposure = None,
) -> None:
    """Write the trajectories that a study evaluates."""
    from peis_cli.studies.config.file import read_config
    from peis_cli.studies.simulation.config import read_study
    from peis_cli.studies.simulation.trajectories import WRITERS

    if (write := WRITERS.get(file_format.lower())) is None:
        raise unknown("--format", file_format, WRITERS)
    file = read_config(config).override(n=n, trajectories=trajectories, seed=seed)
    file = file.override(covariates_file=covariates_file, covariates=covariates, lags=lags)
    file = file.override(variance_covariates=variance_covariates, exposure=exposure)
    with file.at("kind"):
        if "kind" in file.values:
            raise InputError("this config is for one data set. Use a study's, such as table1.yaml.")
    study = read_study(file)
    with console.progress_bar() as progress:
        paths = write(study, out or file.default_folder, progress)
    print(*paths, sep="\n")
