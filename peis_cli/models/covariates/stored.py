"""Covariates as a stored run records them."""

import hashlib
from collections.abc import Mapping

import numpy as np

from peis_cli.models.covariates.design import Design


def values_digest(values: np.ndarray) -> str:
    """A hash by which a stored run knows an array again, on any machine."""
    plain = np.where(np.isnan(values), np.nan, values).astype("<f8")
    return hashlib.sha256(plain.tobytes()).hexdigest()


def describe_covariates(design: Design, values: np.ndarray) -> dict[str, object]:
    """What a stored run records: each flag's value, and a hash of the columns."""
    flags = {key: list(v) if isinstance(v, tuple) else v for key, v in vars(design).items()}
    return flags | {"values_sha256": values_digest(values)}


def stored_design(described: Mapping[str, object] | None) -> Design:
    flags = {key: value for key, value in (described or {}).items() if key != "values_sha256"}
    return Design(**{key: tuple(v) if isinstance(v, list) else v for key, v in flags.items()})  # type: ignore[arg-type]
