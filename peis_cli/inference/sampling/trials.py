"""Every trial of a run, in named sequences. On disk they are what a resumed run goes on from."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from peis_cli.inference.target import Trial
from peis_cli.runs.journal import Journal

TRIALS = "trials.csv"

_COLUMNS = {"sequence": str, "index": int, "status": str} | dict.fromkeys(
    ("seconds", "log_likelihood", "log_prior"), float
)


class Ledger:
    """Without a folder it only remembers."""

    def __init__(self, names: Sequence[str], folder: Path | None = None) -> None:
        columns = _COLUMNS | {f"unconstrained_{name}": float for name in names}
        self._journal = Journal(folder / TRIALS, columns) if folder else None
        self._trials: dict[str, list[Trial]] = defaultdict(list)
        for sequence, index, *cells in self._journal.rows() if self._journal else ():
            if index == len(self[sequence]):  # what follows a deleted row is computed again
                status, seconds, log_likelihood, log_prior, *point = cells
                trial = Trial(status, seconds, log_likelihood, log_prior, tuple(point))
                self[sequence].append(trial)

    def __getitem__(self, sequence: str) -> list[Trial]:
        return self._trials[sequence]

    def add(self, sequence: str, trials: Sequence[Trial]) -> None:
        if self._journal:
            numbered = enumerate(trials, len(self[sequence]))
            self._journal.append((sequence, i, *t[:-1], *t.point) for i, t in numbered)
        self[sequence].extend(trials)
