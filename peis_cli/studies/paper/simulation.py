"""The variances in Tables 1 to 4 of Scharth and Kohn (2013), and the studies that they are for."""

from typing import NamedTuple

from peis_cli.likelihood.methods import choose_method
from peis_cli.models.catalogue import find_model
from peis_cli.studies.config.common import MethodSettings
from peis_cli.studies.simulation.plan import StudyPlan

SIZES = (2500, 5000, 10000)
PARTICLES = 50


class PaperTable(NamedTuple):
    number: int
    model: str
    parameters: dict[str, float]
    printed: dict[str, tuple[str, str, str]]
    """Each method's variance at the three SIZES, as text, since its rounding matters."""


_TWO_FACTOR = {
    "c": 0,
    **{"phi_1": 0.995, "sigma2_1": 0.005, "rho_1": -0.2},
    **{"phi_2": 0.9, "sigma2_2": 0.03, "rho_2": -0.5},
}
_BIVARIATE = {
    **{"c_1": 0, "phi_1": 0.98, "sigma2_1": 0.0225},
    **{"c_2": 0, "phi_2": 0.98, "sigma2_2": 0.0225},
    **{"c_3": 1, "phi_3": 0.99, "sigma2_3": 0.0025},
}

TABLES = (
    PaperTable(
        1,
        "two-factor-sv",
        _TWO_FACTOR | {"nu": 10},
        {
            "bf": ("8.84", "17.45", "34.92"),
            "sisr2": ("7.45", "14.41", "29.19"),
            "apf0": ("8.41", "17.59", "34.06"),
            "eis": ("0.002", "0.007", "0.027"),
            "peis": ("0.001", "0.002", "0.004"),
        },
    ),
    PaperTable(
        2,
        "two-factor-sv",
        _TWO_FACTOR | {"nu": 100},
        {
            "bf": ("10.72", "20.98", "40.59"),
            "sisr2": ("8.65", "16.86", "33.41"),
            "apf0": ("10.34", "20.32", "41.17"),
            "eis": ("0.011", "0.039", "0.152"),
            "peis": ("0.003", "0.005", "0.011"),
        },
    ),
    PaperTable(
        3,
        "two-factor-sv",
        _TWO_FACTOR | {"nu": 10, "nu_state": 10},
        {
            "bf": ("8.77", "17.45", "35.96"),
            "apf0": ("8.77", "17.38", "34.20"),
            "eis-partial": ("0.075", "0.217", "0.644"),
            "eis-full": ("0.031", "0.089", "0.291"),
            "peis-partial": ("0.040", "0.079", "0.155"),
            "peis-full": ("0.016", "0.030", "0.056"),
        },
    ),
    PaperTable(
        4,
        "bivariate-sv",
        _BIVARIATE,
        {
            "bf": ("48.86", "97.41", "192"),
            "apf0": ("45.25", "91.47", "181"),
            "eis": ("0.087", "0.313", "1.003"),
            "peis": ("0.012", "0.023", "0.048"),
        },
    ),
)


def paper_table(plan: StudyPlan) -> PaperTable | None:
    """The table whose model and parameters are the plan's, if there is one."""
    wanted = (plan.model, plan.parameters)
    return next((table for table in TABLES if (table.model, table.parameters) == wanted), None)


def paper_variances(plan: StudyPlan) -> dict[tuple[int, str], str]:
    """The printed variances by n and label, for methods whose every setting is the paper's."""
    if (table := paper_table(plan)) is None:
        return {}
    model = find_model(table.model)(**table.parameters)
    found: dict[tuple[int, str], str] = {}
    for label, entry in plan.entries.items():
        name = entry.method if entry.method in table.printed else f"{entry.method}-full"
        if name in table.printed:
            fit = "regression" if entry.fit else None
            theirs = choose_method(model, entry.method, particles=PARTICLES, fit=fit)
            if entry == MethodSettings.of(label, theirs):
                printed = zip(SIZES, table.printed[name], strict=True)
                found |= {(n, label): text for n, text in printed if n in plan.n}
    return found
