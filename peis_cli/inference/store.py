"""An inference's folder. `summary.json` is written last, and marks the run as finished."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from peis_cli.errors import InputError
from peis_cli.inference.result import Inference
from peis_cli.inference.sampling.samplers import TRIALS
from peis_cli.runs.files import strict_json, write_file
from peis_cli.runs.record import FORMAT_VERSION, SUMMARY, read_record

KIND = "inference"
KINDS = (KIND, "posterior")  # the folder of Table 6 is like an inference's
PROPOSAL, RESULT = "proposal.json", "summary.json"
DRAWS, WEIGHTED_DRAWS, CORRELATIONS = "draws.csv", "weighted_draws.csv", "correlations.csv"
FILES = (
    *(PROPOSAL, TRIALS, DRAWS, WEIGHTED_DRAWS, RESULT, SUMMARY, "table.tex", "report.html"),
    *("posterior.png", "posterior.pdf", "trace.png", "trace.pdf", CORRELATIONS),
)


def save(folder: Path, result: Inference) -> None:
    (folder / RESULT).unlink(missing_ok=True)
    for name, draws in ((DRAWS, result.draws), (WEIGHTED_DRAWS, result.weighted_draws)):
        if draws is not None:
            write_file(folder / name, draws.to_csv(index=False, lineterminator="\n"))
    write_file(folder / SUMMARY, result.summary.to_csv(lineterminator="\n"))
    stored = {
        "format_version": FORMAT_VERSION,
        "settings": result.settings,
        "statistics": result.statistics,
        "parameters": result.summary.to_dict("index"),
        "warnings": result.warnings,
    }
    write_file(folder / RESULT, strict_json(stored) + "\n")


def unfinished(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds an unfinished run. Run the command that began it again, to finish it."
    )


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{path} is missing or damaged. Run the command that made it again."
        ) from None


def _read_draws(path: Path, columns: list[str], count: int) -> pd.DataFrame:
    with reading(path):
        # Through text, since pandas' own parser may lose the last digit.
        draws = pd.read_csv(path, dtype=object)[columns].astype(float)
        if len(draws) != count or draws.isna().any(axis=None):
            raise ValueError
        return draws.astype({name: int for name in ("chain", "draw") if name in columns})


def load(folder: Path, *, need_draws: bool = True) -> Inference:
    """The finished inference in a folder. Unless they are needed, absent draws come as no rows."""
    record = read_record(folder) if folder.is_dir() else None
    if record is None or record.kind not in KINDS:
        raise InputError(f"{folder} holds no inference. Give the --out folder of `peis infer`.")
    if not (folder / RESULT).is_file():
        raise unfinished(folder)
    with reading(folder / RESULT) as path:
        stored = json.loads(path.read_bytes())
        settings, warnings = stored["settings"], list(stored["warnings"])
        statistics = {k: math.nan if v is None else v for k, v in stored["statistics"].items()}
        table = pd.DataFrame.from_dict(stored["parameters"], "index", float)
        count, weighted = settings["draws"] or 1, settings["algorithm"] == "is2"
    if settings["draws"] != record.config.get("draws"):
        raise unfinished(folder)
    columns = ["chain", "draw", *table.index]
    draws, raw = pd.DataFrame(columns=columns), None
    if need_draws or (folder / DRAWS).is_file():
        draws = _read_draws(folder / DRAWS, columns, count)
    if weighted and (folder / WEIGHTED_DRAWS).is_file():
        raw = _read_draws(folder / WEIGHTED_DRAWS, [*columns[1:], "log_weight"], count)
    summary = table.rename_axis("parameter")
    return Inference(summary, draws, statistics, settings, raw, warnings, folder)
