"""The covariates on which a simulation is conditioned."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from peis_cli.data.layout.source import load
from peis_cli.data.reader import parse
from peis_cli.errors import InputError
from peis_cli.models.covariates.design import Design


def read_covariates(path: str | Path, design: Design) -> tuple[Design, dict[str, np.ndarray]]:
    """The design's columns of a file, oldest first. If it names none, all are its covariates."""
    found = parse(*load(path), needed=0, covariates=design.columns or None).covariates
    if not found:
        raise InputError(f"{path} has no column that is clearly a covariate. Name them.")
    return design if design.columns else replace(design, covariates=tuple(found)), found


def for_simulation(design: Design, columns: Mapping[str, np.ndarray], n: int) -> np.ndarray:
    """The design's columns side by side, once their first n rows are seen to be whole."""
    for name in design.columns:
        if name not in columns:
            raise InputError(f"a simulation needs the values of {name}. Give a covariates_file.")
        if len(values := columns[name]) < n:
            raise InputError(f"{name} has {len(values):,} rows, but n is {n:,}. Add some.")
        negative = (values[:n] < 0) & (name == design.exposure)
        if (bad := np.flatnonzero(np.isnan(values[:n]) | negative)).size:
            problem = "a negative exposure" if negative[bad[0]] else "missing"
            raise InputError(
                f"the covariate {name} is {problem} in period {bad[0] + 1}, and a simulation "
                "needs every period's. Mend it in the covariates' file or DataFrame."
            )
    return np.column_stack([np.empty((n, 0)), *(columns[name][:n] for name in design.columns)])
