"""An inference's folder. `summary.json` is written last, and marks the run as finished."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peis_cli.data.reader import Series
from peis_cli.errors import InputError
from peis_cli.inference.result import Inference
from peis_cli.inference.space import Space
from peis_cli.inference.trials import TRIALS
from peis_cli.models.base import Model, parameter
from peis_cli.runs.files import write_file
from peis_cli.runs.folder import Changed, Config, open_run, unchanged
from peis_cli.runs.record import FORMAT_VERSION, cpu_name, read_record

KIND = "inference"
PROPOSAL, SUMMARY = "proposal.json", "summary.json"
DRAWS, WEIGHTED_DRAWS = "draws.csv", "weighted_draws.csv"
FILES = (
    *(PROPOSAL, TRIALS, DRAWS, WEIGHTED_DRAWS, SUMMARY, "summary.csv", "table.tex", "report.html"),
    *("posterior.png", "posterior.pdf", "trace.png", "trace.pdf"),
)


def describe_space(space: Space) -> dict[str, Any]:
    """The model, what is free in it and under which priors, as a run records them."""
    cuts = {
        axis.name: parameter(axis.low, axis.high).range(axis.name)
        for axis in space.axes
        if axis.prior and (axis.low, axis.high) != axis.prior.support
    }
    order = [f"{axis.below} > {axis.name}" for axis in space.axes if axis.below]
    return {
        "model": space.model.name,
        "model_digest": space.model.source_digest,
        "free": space.names,
        "fixed": space.fixed,
        "priors": {name: str(prior) for name, prior in space.priors.items()},
        "constraints": [*cuts.values(), *order],
    }


def describe_data(data: Series) -> Config:
    """Enough to know the data again: never a path, and never the values."""
    values = np.where(np.isnan(data.y), np.nan, data.y).astype("<f8")
    return {
        "source": data.source,
        "sha256": data.sha256,
        "columns": list(data.columns),
        "observations": int((~np.isnan(data.y)).any(axis=1).sum()),
        "values_sha256": hashlib.sha256(values.tobytes()).hexdigest(),
    }


def same_values(stored: Config, wanted: Config) -> Config:
    """`stored` with the data as `wanted` names them, unless their values differ."""
    was, now = stored.get("data", {}), wanted["data"]
    if was.get("values_sha256") != now["values_sha256"]:
        shown = (f"{d.get('source')} (values {d.get('values_sha256', ''):.8})" for d in (was, now))
        raise Changed("data", *shown)
    return stored | {"data": now}


def _merge(stored: Config, wanted: Config) -> Config:
    """The number of draws may change: a longer run begins with the shorter one."""
    return unchanged(same_values(stored, wanted) | {"draws": wanted["draws"]}, wanted)


@contextmanager
def claim(folder: Path | None, settings: Config, overwrite: bool) -> Iterator[None]:
    """Hold the folder, if there is one, for a new run or for the rest of the one that is there."""
    if folder is None:
        yield
        return
    if (record := read_record(folder)) and record.kind == KIND:
        # A run that stopped before it stored anything has nothing to protect.
        overwrite = overwrite or not any((folder / name).exists() for name in FILES)
    with open_run(folder, KIND, settings, FILES, overwrite=overwrite, merge=_merge) as run:
        run.note_cpu(cpu_name())
        yield


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def save_summary(folder: Path, result: Inference) -> None:
    write_file(folder / "summary.csv", result.summary.to_csv(lineterminator="\n"))
    stored = {
        "format_version": FORMAT_VERSION,
        "settings": result.settings,
        "statistics": result.statistics,
        "parameters": result.summary.to_dict("index"),
        "warnings": result.warnings,
    }
    write_file(folder / SUMMARY, json.dumps(_strict(stored), indent=2) + "\n")


def save(folder: Path, result: Inference) -> None:
    (folder / SUMMARY).unlink(missing_ok=True)
    for name, draws in ((DRAWS, result.draws), (WEIGHTED_DRAWS, result.weighted_draws)):
        if draws is not None:
            write_file(folder / name, draws.to_csv(index=False, lineterminator="\n"))
    save_summary(folder, result)


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{path} is missing or damaged. Run the command that made it again."
        ) from None


def _read_draws(path: Path, columns: list[str], count: int) -> pd.DataFrame:
    with _reading(path):
        # Through text, since pandas' own parser may lose the last digit.
        draws = pd.read_csv(path, dtype=object)[columns].astype(float)
        if len(draws) != count or draws.isna().any(axis=None):
            raise ValueError
        return draws.astype({name: int for name in ("chain", "draw") if name in columns})


def load(folder: Path, *, need_draws: bool = True) -> Inference:
    """The finished inference in a folder. Unless they are needed, absent draws come as no rows."""
    record = read_record(folder) if folder.is_dir() else None
    if record is None or not ((folder / SUMMARY).is_file() or record.kind == KIND):
        raise InputError(f"{folder} holds no inference. Give the --out folder of `peis infer`.")
    unfinished = InputError(
        f"{folder} holds an unfinished run. Run the command that began it again, to finish it."
    )
    if not (folder / SUMMARY).is_file():
        raise unfinished
    with _reading(folder / SUMMARY) as path:
        stored = json.loads(path.read_bytes())
        settings, warnings = stored["settings"], tuple(stored["warnings"])
        statistics = {k: math.nan if v is None else v for k, v in stored["statistics"].items()}
        table = pd.DataFrame.from_dict(stored["parameters"], "index", float)
        count, weighted = settings["draws"] or 1, settings["algorithm"] == "is2"
    if settings["draws"] != record.config.get("draws"):
        raise unfinished
    columns = ["chain", "draw", *table.index]
    draws, raw = pd.DataFrame(columns=columns), None
    if need_draws or (folder / DRAWS).is_file():
        draws = _read_draws(folder / DRAWS, columns, count)
    if weighted and (folder / WEIGHTED_DRAWS).is_file():
        raw = _read_draws(folder / WEIGHTED_DRAWS, [*columns[1:], "log_weight"], count)
    return Inference(table.rename_axis("parameter"), draws, statistics, settings, raw, warnings)


def models_of(result: Inference, model: type[Model]) -> list[Model]:
    """The model at each equally weighted draw, or at the one estimate of `ml`."""
    if (name := result.settings["model"]) != model.name:
        raise InputError(f"that is an inference on {name}, not {model.name}. Change --model.")
    if result.settings["model_digest"] != model.source_digest:
        raise InputError(f"the file of {name} has changed since that inference. Run it again.")
    rows = result.draws[list(result.summary.index)].to_numpy().tolist()
    free = (dict(zip(result.summary.index, row, strict=True)) for row in rows)
    return [model(**result.settings["fixed"], **values) for values in free]


def other_data(result: Inference, data: Series) -> list[str]:
    """A caution, if the inference was not made on these data."""
    fitted = result.settings["data"]
    if fitted["values_sha256"] == describe_data(data)["values_sha256"]:
        return []
    return [
        f"the parameters were estimated on other data: {fitted['observations']:,} observations of "
        f"{fitted['source']}. Make sure that they are the same series, in the same units."
    ]
