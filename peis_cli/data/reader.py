"""A file or an array, read into the series that a model takes."""

import hashlib
import io
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from peis_cli.models.base import Model


@dataclass(frozen=True)
class Series:
    y: np.ndarray
    columns: tuple[str, ...]
    dates: np.ndarray | None
    source: str
    sha256: str


def read_series(
    source: str | Path,
    model: type[Model],
    *,
    column: str | None = None,
    input: str = "auto",
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    demean: bool = False,
) -> Series:
    import pandas as pd

    raw = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    frame = pd.read_csv(io.BytesIO(raw), float_precision="round_trip")
    days = pd.to_datetime(frame.pop("date")).to_numpy() if "date" in frame else None
    names = column.split(",") if column else [n for n in frame if n != "t" and n[:2] != "x_"]
    y = as_series(frame[names], model, input=input, demean=demean).y
    days = None if days is None else days[-len(y) :]
    return Series(y, tuple(names), days, Path(source).name, hashlib.sha256(raw).hexdigest())


def as_series(
    data: Any, model: type[Model], *, input: str = "returns", demean: bool = False
) -> Series:
    if isinstance(data, Series):
        return data
    y = np.array(data, dtype=float, order="C").reshape(len(data), model.series)
    y = 100 * np.diff(np.log(y), axis=0) if input == "prices" else y
    y = y - np.nanmean(y, axis=0) if demean else y
    names = tuple(f"y_{i + 1}" for i in range(model.series))
    return Series(y, names, None, "array", hashlib.sha256(y.tobytes()).hexdigest())
