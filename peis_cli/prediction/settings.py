"""What `smooth` was asked. `peis smooth --help` describes each setting."""

from dataclasses import dataclass

from peis_cli.errors import InputError
from peis_cli.runs.settings import Settings, added
from peis_cli.seeds import DEFAULT_SEED

MAX_HORIZON = 10_000


@dataclass(frozen=True, kw_only=True)
class SmoothSettings(Settings):
    particles: int = 64
    fit: str | None = added(default="auto", implied="auto")
    horizon: int = 0
    seed: int = DEFAULT_SEED
    zeros: str | None = added(default="auto", implied="exact")

    def __post_init__(self) -> None:
        if self.horizon > MAX_HORIZON:
            raise InputError(f"horizon is {self.horizon}, but may be at most {MAX_HORIZON:,}.")
