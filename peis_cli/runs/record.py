"""`run.json`: what a folder holds, and what computed it. It names no path and no host."""

import json
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, Field, ValidationError

from peis_cli import __version__
from peis_cli.errors import InputError
from peis_cli.runs.files import Json, write_file

FORMAT_VERSION = 2
"""Version 2 only adds keys, columns and kinds of run, so one reader opens version 1 too."""
RECORD = "run.json"
SUMMARY = "summary.csv"
"""The figures of a study, an experiment or an inference."""

Schema = TypeVar("Schema", bound=BaseModel)


def package_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"peis": __version__, "python": platform.python_version(), **libraries}


class RunRecord(BaseModel):
    """The contents of `run.json`."""

    format_version: int = FORMAT_VERSION
    kind: str
    config: dict[str, Json]
    versions: dict[str, str] = Field(default_factory=package_versions)
    cpu: list[str] = Field(default_factory=list)
    """Every kind of processor that has computed a part of the run."""
    files: list[str]
    """The names, as shell patterns, of the files that belong to the run."""


@cache
def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"^model name\s*: (.+)", info.read_text(), re.M) if info.exists() else None
    return " ".join((found[1] if found else platform.processor() or platform.machine()).split())


def read_record(folder: Path) -> RunRecord | None:
    """The folder's record, or None if it has none."""
    path = folder / RECORD
    if not path.is_file():
        return None
    try:
        stored = json.loads(path.read_bytes())
        if (found := stored["format_version"]) in range(1, FORMAT_VERSION + 1):
            return RunRecord.model_validate(stored)
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path} is damaged, or peis did not write it. Restore it, or use another folder."
        ) from None
    raise InputError(
        f"{path} has format version {found}, but peis {__version__} reads only "
        f"versions up to {FORMAT_VERSION}. Upgrade peis, or use another folder."
    )


def require_record(folder: Path) -> RunRecord:
    if (record := read_record(folder)) is None:
        raise InputError(
            f"{folder} holds no run: it has no {RECORD}. "
            "Name a folder that a command such as `peis benchmark` or `peis infer` wrote."
        )
    return record


def stored_plan(schema: type[Schema], folder: Path, config: dict[str, Json]) -> Schema:
    """Read the folder's config as a plan of that class, or say where it is damaged."""
    try:
        return schema.model_validate(config)
    except ValidationError as faults:
        key = ".".join(map(str, faults.errors()[0]["loc"]))
        raise InputError(
            f"{folder / RECORD} is damaged at config.{key}. Restore it, or use another folder."
        ) from None


def write_record(folder: Path, record: RunRecord) -> None:
    write_file(folder / RECORD, json.dumps(record.model_dump(), indent=2) + "\n")
