"""How the parameters are typeset."""

import re

_SYMBOLS = {"c": "c", "phi": r"\phi", "sigma2": r"\sigma^2", "rho": r"\rho", "nu": r"\nu"}


def symbol(name: str) -> str | None:
    """The paper's symbol for a parameter, as LaTeX and matplotlib read it."""
    if (parts := re.fullmatch(r"([a-z]+2?)(_\d)?", name)) and parts[1] in _SYMBOLS:
        return f"${_SYMBOLS[parts[1]]}{parts[2] or ''}$"
    return None
