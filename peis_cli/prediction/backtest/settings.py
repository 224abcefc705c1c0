"""What `backtest` was asked. `peis backtest --help` describes each setting."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from peis_cli.errors import InputError, check_range
from peis_cli.runs.settings import Settings, kept
from peis_cli.seeds import DEFAULT_SEED

_LIMITS = {"draws": (16, 100_000), "particles": (16, 100_000)}
_MOST_PARTICLES = 2**24  # of all filters together


@dataclass(frozen=True, kw_only=True)
class BacktestSettings(Settings):
    fixed: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, str] = field(default_factory=dict)
    estimate: Collection[str] = ()
    draws: int | None = kept()
    particles: int | None = kept()
    fit: str | None = kept("auto")
    demean: bool = False
    zeros: str | None = kept("auto")
    seed: int = DEFAULT_SEED

    resolved_elsewhere = ("fixed", "priors", "estimate")

    def __post_init__(self) -> None:
        for key, (low, high) in _LIMITS.items():
            check_range(f"--{key}", vars(self)[key], low, high)

    def sizes(self, learning: bool) -> dict[str, int]:
        """The number of filters, and the particles of each."""
        draws, particles = (256, 512) if learning else (32, 4096)
        draws, particles = self.draws or draws, self.particles or particles
        if draws * particles > _MOST_PARTICLES:
            raise InputError(
                f"--draws times --particles is {draws * particles:,}, but may be at most "
                f"{_MOST_PARTICLES:,}. Lower either."
            )
        return {"draws": draws, "particles": particles}
