"""A study's simulated trajectories, and the files that `peis simulate` writes of them."""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.covariates.rows import observations
from peis_cli.models.observations import Observations
from peis_cli.models.simulation import Trajectory, as_columns, simulate
from peis_cli.runs.files import make_folder, replacing, write_csv
from peis_cli.runs.pool import Progress, no_progress
from peis_cli.seeds import generator
from peis_cli.studies.simulation.config import Study

MAX_NPZ_PERIODS = 200_000_000

log = logging.getLogger(__name__)


def trajectory(study: Study, n: int, index: int) -> Trajectory:
    return simulate(study.model, n, generator((study.plan.seed, n, index)), study.covariates)


def data_of(study: Study, n: int, index: int) -> Observations:
    """The trajectory as `loglik` would take it from its file."""
    return observations(study.model, trajectory(study, n, index).y, study.covariates[:n])


def write_npz(study: Study, folder: Path, progress: Progress = no_progress) -> list[Path]:
    """One file for each n, with `y` (trajectories, n, series) and `x` (trajectories, n, states)."""
    if (periods := max(study.plan.n) * study.plan.trajectories) > MAX_NPZ_PERIODS:
        raise InputError(
            f"an npz file may hold {MAX_NPZ_PERIODS:,} periods, not {periods:,}. "
            "Use --format csv, or fewer --trajectories."
        )
    make_folder(folder)
    paths = {n: folder / f"n{n}.npz" for n in study.plan.n}
    for n, path in paths.items():
        y, x = zip(*_all(study, n, progress), strict=True)
        with replacing(path) as file:
            np.savez(file, y=y, x=x)
    return list(paths.values())


def write_csvs(study: Study, folder: Path, progress: Progress = no_progress) -> list[Path]:
    """One folder for each n, with a file for each trajectory."""
    folders = {n: folder / f"n{n}" for n in study.plan.n}
    for n, place in folders.items():
        make_folder(place)
        for index, path in enumerate(_all(study, n, progress)):
            columns = as_columns(study.model, path, study.covariates[:n])
            table = np.column_stack(list(columns.values())).tolist()
            rows = ([t, *values] for t, values in enumerate(table, 1))
            write_csv(place / f"trajectory-{index:04d}.csv", ["t", *columns], rows)
        if (older := len(list(place.glob("trajectory-*.csv"))) - study.plan.trajectories) > 0:
            log.warning(f"{place} also holds {older:,} trajectories from an earlier command.")
    return list(folders.values())


WRITERS: dict[str, Callable[[Study, Path, Progress], list[Path]]] = {
    "npz": write_npz,
    "csv": write_csvs,
}


def _all(study: Study, n: int, progress: Progress) -> Iterable[Trajectory]:
    for index in range(study.plan.trajectories):
        yield trajectory(study, n, index)
        progress(f"n = {n:,}", index + 1, study.plan.trajectories)
