"""Which covariates a model has, and where each stands in a period's vector z."""

from dataclasses import dataclass

from peis_cli.errors import check_range

MAX_LAGS = 100


@dataclass(frozen=True)
class Design:
    """z holds the covariates, the lags, the variance covariates and the exposure, in that order.

    Only built-in models take the last two, so a user's z is the covariates and then the lags.
    """

    covariates: tuple[str, ...] = ()
    lags: int = 0
    variance_covariates: tuple[str, ...] = ()
    exposure: str | None = None

    def __post_init__(self) -> None:
        check_range("lags", self.lags, 0, MAX_LAGS, "lags")

    def __str__(self) -> str:
        """The flags that ask for it."""
        given = {key.replace("_", "-"): value for key, value in vars(self).items() if value}
        texts = (",".join(v) if isinstance(v, tuple) else v for v in given.values())
        return " ".join(map("--{} {}".format, given, texts)) or "no covariates"

    def __len__(self) -> int:
        return len(self.names)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each element of z."""
        lags = (f"lag{lag}" for lag in range(1, self.lags + 1))
        exposure = () if self.exposure is None else (self.exposure,)
        return (*self.covariates, *lags, *self.variance_covariates, *exposure)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the elements that the data must supply, which are all but the lags."""
        return self.names[: self.lagged.start] + self.names[self.lagged.stop :]

    @property
    def in_mean(self) -> slice:
        return slice(len(self.covariates) + self.lags)

    @property
    def lagged(self) -> slice:
        return slice(len(self.covariates), self.in_mean.stop)

    @property
    def in_variance(self) -> slice:
        return slice(self.in_mean.stop, self.in_mean.stop + len(self.variance_covariates))
