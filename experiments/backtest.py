"""The time and the precision of a backtest: `python -m experiments.backtest`."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from peis_cli.data.reader import read_series
from peis_cli.models.factor_sv import SV

_DATA, _DAYS = "example:eur-usd", 1000


def _command(*arguments: str) -> tuple[dict, float]:
    """A command's JSON, and its seconds by the clock, its start and its workers' included."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "peis_cli", *arguments, "--jobs=2", "--json"]
    out = subprocess.run(line, capture_output=True, check=True, text=True).stdout
    return json.loads(out), time.perf_counter() - start


def timed_backtest() -> Iterator[tuple[object, ...]]:
    """The dollar's last 1,000 days, learning five parameters. The first run also compiles."""
    yield "seed", "seconds on two cores", "log score", "its standard error", "times drawn"
    start = len(read_series(_DATA, SV)) - _DAYS + 1
    for seed in (1, 2, 3):
        with tempfile.TemporaryDirectory() as folder:
            flags = f"--model=sv --estimate=nu,rho --start={start} --seed={seed}".split()
            found, seconds = _command("backtest", _DATA, *flags, f"--out={folder}")
        score, error = f"{found['log_score']:.2f}", found["log_score_se"]
        yield seed, seconds, score, error, len(found["refreshes"])


if __name__ == "__main__":
    for row in timed_backtest():
        print(*row, sep="\t", flush=True)
