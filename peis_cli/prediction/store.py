"""A smoothing's folder. `states.json` is written last, and holds what the tables do not."""

import json
from pathlib import Path

from peis_cli.inference.store import reading, unfinished
from peis_cli.models.catalogue import BUILT_IN
from peis_cli.prediction.quantities import read_table, write_table
from peis_cli.prediction.states import States
from peis_cli.runs.files import strict_json, write_file
from peis_cli.runs.ledger import ArrayLedger
from peis_cli.runs.record import require_record

KIND = "smooth"
STATES, FORECAST, RESULT = "states.csv", "forecast.csv", "states.json"
FILES = (
    *(STATES, FORECAST, RESULT, "table.tex", "report.html", ArrayLedger.FILES),
    *("states.png", "states.pdf", "residuals.png", "residuals.pdf"),
)
_BESIDE_THE_TABLES = ("failures", "warnings", "fit", "settings")


def save(folder: Path, result: States) -> None:
    (folder / RESULT).unlink(missing_ok=True)
    write_table(folder / STATES, result.states)
    if result.forecast is not None:
        write_table(folder / FORECAST, result.forecast)
    rest = {key: getattr(result, key) for key in _BESIDE_THE_TABLES}
    write_file(folder / RESULT, strict_json(rest) + "\n")


def load(folder: Path) -> States:
    """The finished smoothing in a folder, which does not hold the data."""
    record = require_record(folder)
    if not (folder / (RESULT if RESULT in record.files else STATES)).is_file():
        raise unfinished(folder)
    with reading(folder / RESULT) as path:
        if RESULT in record.files:
            rest = json.loads(path.read_bytes())
        else:
            model = BUILT_IN.get(record.config["model"])
            rest = {
                "failures": None,
                "warnings": ["peis 1.0 stored no warnings or failures with a smoothing."],
                "fit": None,
                "settings": record.config | {"returns": bool(model and model.takes_returns)},
            }
        kept, horizon = {key: rest[key] for key in _BESIDE_THE_TABLES}, rest["settings"]["horizon"]
    with reading(folder / STATES) as path:
        states = read_table(path, "t")
        if len(states) < kept["settings"]["data"]["observations"]:
            raise ValueError
    with reading(folder / FORECAST) as path:
        forecast = read_table(path, "horizon") if horizon else None
        if forecast is not None and len(forecast) != horizon:
            raise ValueError
    return States(states, forecast, out=folder, **kept)
