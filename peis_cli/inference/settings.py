"""What `infer` was asked. `peis infer --help` describes each setting."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from peis_cli.data.series import Series
from peis_cli.errors import InputError, check_choice
from peis_cli.runs.comparison import Config
from peis_cli.runs.settings import Settings, added, kept
from peis_cli.seeds import DEFAULT_SEED

MIN_DRAWS, MAX_DRAWS, MAX_CHAINS = 20, 1_000_000, 1000
_SHORTEST_CHAIN = 4
# With few parameters and a fitted density, so many Sobol points match 10,000 independent draws
# for a quantile, and beat them by far for a mean.
_FEW_PARAMETERS, _FEW_DRAWS = 3, 4000
_SIZES = {  # the sizes that apply to each algorithm, with their defaults
    "is2": {"draws": 10_000},
    "pimh": {"draws": 10_000, "chains": 4, "burn_in": 100},
    "pmmh": {"draws": 10_000, "chains": 4, "burn_in": 500},
    "ml": {},
}


@dataclass(frozen=True, kw_only=True)
class InferSettings(Settings):
    fixed: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, str] = field(default_factory=dict)
    estimate: Collection[str] = ()
    algorithm: str = "is2"
    method: str = "peis"
    fit: str | None = kept()
    draws: int | None = None
    chains: int | None = kept()
    burn_in: int | None = kept()
    particles: int | None = kept()
    sequence: str | None = added(default="sobol", implied="independent")
    seed: int = DEFAULT_SEED
    zeros: str | None = added(default="auto", implied="exact")

    growing = ("draws",)
    resolved_elsewhere = ("fixed", "priors", "estimate")

    def __post_init__(self) -> None:
        object.__setattr__(self, "algorithm", self.algorithm.strip().lower())
        check_choice("algorithm", self.algorithm, _SIZES)
        if self.algorithm == "ml" and self.priors:
            raise InputError("ml uses no prior. To free an optional parameter, use --estimate.")
        if self.sequence is not None:
            check_choice("sequence", self.sequence, ("sobol", "independent"))
        if self.sequence == "sobol" and self.algorithm != "is2":
            raise InputError(f"--sequence sobol does not apply to {self.algorithm}. Leave it out.")
        most = min(MAX_CHAINS, self.sizes.get("draws", 0) // _SHORTEST_CHAIN)
        limits = {"draws": (MIN_DRAWS, MAX_DRAWS), "chains": (1, most), "burn_in": (0, MAX_DRAWS)}
        for key, (low, high) in limits.items():
            flag, value = f"--{key.replace('_', '-')}", vars(self)[key]
            if value is not None and key not in self.sizes:
                raise InputError(f"{flag} does not apply to {self.algorithm}. Leave it out.")
            if value is not None and not low <= value <= high:
                raise InputError(f"{flag} is {value}, but here it must be from {low} to {high:,}.")

    @property
    def sizes(self) -> dict[str, int]:
        """The sizes that apply to the algorithm. `draws` counts all chains, after the burn-in."""
        defaults = _SIZES[self.algorithm]
        return defaults | {key: vars(self)[key] for key in defaults if vars(self)[key] is not None}

    def recorded(self) -> Config:
        sequence = {} if self.algorithm == "is2" else {"sequence": "independent"}
        return super().recorded() | self.sizes | sequence

    def sized(self, config: Config) -> Config:
        """The config with the draws that suit the rest of it, unless they are set."""
        few = (
            config["sequence"] == "sobol"
            and config["fit"]
            and len(config["free"]) <= _FEW_PARAMETERS
        )
        draws = _FEW_DRAWS if few and self.draws is None else self.sizes.get("draws")
        return config | {"draws": draws}

    def merge(self, stored: Config, wanted: Config) -> Config:
        return self.sized(super().merge(stored, wanted))

    def default_name(self, model: str, data: Series, digest: str) -> str:
        """What is hashed here is fixed for good, so that a command finds its old folder."""
        asked = {"fixed": self.fixed, "priors": self.priors, "estimate": sorted(self.estimate)}
        rest = ("particles", "method", "fit", "chains", "burn_in", "seed")
        identity = asked | {key: vars(self)[key] for key in rest}, digest, data.y.tobytes()
        covariates = (str(data.design), data.z.tobytes()) if data.design else ()
        return self.folder_name(data.source, model, self.algorithm, *identity, *covariates)
