"""The figures in Tables 5 to 8 of Scharth and Kohn (2013), and the runs that they are for."""

from peis_cli.likelihood.methods import METHODS
from peis_cli.studies.application.plan import (
    IS2,
    LIKELIHOOD,
    MARGINAL,
    MCMC,
    Column,
    ExperimentPlan,
)

OBSERVATIONS = 5797
SAMPLES = 32
PARAMETERS = [f"{stem}_{i}" for i in (1, 2, 3) for stem in ("c", "phi", "sigma2")]
PRIORS = dict(
    zip(PARAMETERS, ["normal(0,1)", "uniform(0,1)", "inverse_gamma(2.5,0.035)"] * 3, strict=True)
) | {"sigma2_3": "inverse_gamma(2.5,0.0075)"}

POSTERIOR = {  # mean, sd, skewness, kurtosis, and the ends of the 90% interval
    "c_1": "0.687 0.229 -0.469 4.188 0.299 1.048",
    "phi_1": "0.993 0.002 -0.465 3.237 0.989 0.997",
    "sigma2_1": "0.013 0.003 0.647 3.753 0.009 0.017",
    "c_2": "0.736 0.093 0.008 3.152 0.585 0.886",
    "phi_2": "0.961 0.007 -0.288 3.079 0.950 0.972",
    "sigma2_2": "0.069 0.011 0.415 3.246 0.052 0.089",
    "c_3": "0.987 0.078 -0.124 3.270 0.855 1.110",
    "phi_3": "0.975 0.011 -0.764 3.866 0.955 0.990",
    "sigma2_3": "0.019 0.010 1.145 5.277 0.006 0.037",
}

_ROWS = {
    LIKELIHOOD: [
        *("variance", "variance_ratio", "density_seconds", "likelihood_seconds"),
        *("efficiency", "optimal_particles"),
    ],
    IS2: [*(f"relative_{name}" for name in (*PARAMETERS, MARGINAL)), "seconds"],
    MCMC: ["acceptance_rate", *(f"inefficiency_{name}" for name in PARAMETERS), "hours"],
}
# A column is known by its proposal's training (or "walk"), its method and its particles.
_COLUMNS = {
    LIKELIHOOD: {
        "eis bf 1000": "14.786 9.349 - 1.039 12.858 14,800",  # printed as N = 100
        "eis eis 100": "1.582 1.000 0.567 0.188 1.000 310",
        "eis peis 100": "0.055 0.035 0.567 0.205 0.038 42",
    },
    IS2: {
        "eis bf 5000": "14.951 18.504 16.773 17.712 14.109 12.829 15.212 25.558 26.736 6.720 5,603",
        "eis eis 150": "1.000 1.000 1.000 1.000 1.000 1.000 1.000 1.000 1.000 1.000 285",
        "eis eis 300": "1.824 1.381 1.528 1.686 1.442 1.616 1.517 1.111 0.875 1.075 430",
        "eis peis 10": "0.359 0.228 0.131 0.145 0.088 0.082 0.182 0.125 0.116 0.042 154",
        "eis peis 50": "0.210 0.202 0.098 0.083 0.076 0.056 0.087 0.106 0.107 0.032 194",
        "peis peis 10": "0.122 0.170 0.051 0.082 0.068 0.051 0.091 0.077 0.066 0.033 167",
        "peis peis 50": "0.136 0.131 0.039 0.062 0.051 0.046 0.087 0.062 0.050 0.018 204",
    },
    MCMC: {
        "walk bf 5000": "0.082 107.4 96.4 82.6 91.9 85.9 85.6 99.0 85.8 77.6 79.6",
        "walk eis 300": "0.116 94.3 89.4 83.8 97.3 78.8 85.4 89.3 99.7 100.2 8.5",
        "walk peis 50": "0.241 37.1 32.9 31.4 31.9 32.3 32.7 32.9 33.1 32.9 5.1",
        "eis bf 5000": "0.119 44.2 62.8 54.5 43.1 53.0 56.7 52.5 43.4 48.5 79.5",
        "eis eis 300": "0.199 60.4 62.6 68.8 47.7 87.3 69.1 63.7 75.6 74.3 8.2",
        "eis peis 50": "0.423 16.4 9.5 7.0 13.3 7.5 8.4 7.3 10.0 9.8 4.8",
        "peis peis 50": "0.588 11.1 6.0 4.7 7.1 4.2 5.7 4.7 5.4 5.0 4.4",
    },
}


def is_comparable(plan: ExperimentPlan) -> bool:
    """Whether the model, the priors and the length of the series are the paper's."""
    ours = (plan.model, plan.priors, plan.data["observations"])
    return ours == ("bivariate-sv", PRIORS, OBSERVATIONS)


def printed_column(kind: str, column: Column) -> dict[str, str]:
    """The paper's figures by their names in summary.csv, if it has a column with these settings."""
    entry = column.entry
    usual = (METHODS[entry.method].threshold, bool(entry.fit), "forward")
    if (entry.threshold, entry.antithetic, entry.weights) != usual:
        return {}
    if entry.fit and entry.samples != SAMPLES:
        return {}
    proposal = "walk" if column.algorithm == "pmmh" else column.training
    printed = _COLUMNS[kind].get(f"{proposal} {entry.method} {entry.particles}")
    return dict(zip(_ROWS[kind], printed.split(), strict=True)) if printed else {}
