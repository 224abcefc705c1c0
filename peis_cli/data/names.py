"""What a column's name says about it."""

import re
from enum import Enum, auto


class Role(Enum):
    ADJUSTED = auto()
    CLOSE = auto()
    PRICE = auto()
    QUOTE = auto()  # A price that is never the first choice, such as the open.
    RETURN = auto()
    VOLUME = auto()
    DATE = auto()
    SECURITY = auto()
    COUNTER = auto()
    OTHER = auto()


PRICES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.QUOTE)

_CLOSE = (
    "close|closing|last|schluss|schlusskurs|letzter|zuletzt|cl[oô]ture|dernier|cierre|[uú]ltimo"
    "|chiusura|fechamento|slot|zamkni[eę]cie"
)

# The first pattern that matches the name's words decides.
_PATTERNS = {
    Role.DATE: r"^(\w+ )?(date|datetime|timestamp|datum|fecha|caldt|dlycaldt|datadate)\b"
    r"|^(time|time period|period|day|week|month|quarter|year|yyyymm|yyyymmdd)$",
    Role.SECURITY: r"^(permno|permco|gvkey|n?cusip|isin|sedol|ric|tic|ticker|symbol|id)$",
    Role.COUNTER: r"^(t|i|index|obs|row|no|unnamed 0|rownames)$",
    Role.RETURN: r"\b((log|dly)?(returns?|retx?)|rendite|change|chg|pct|diff)\b|^y( \d)?$",
    Role.VOLUME: r"\b(volume|volumen|turnover|umsatz|shrout|open ?int(erest)?)\b",
    Role.QUOTE: r"\b(open|opening|high|low|bid|ask|prev|previous|prc)\b",
    Role.ADJUSTED: rf"\b(adj|adjusted) ?({_CLOSE}|price)\b|\b({_CLOSE}) adj|\badjusted$",
    Role.CLOSE: rf"\b({_CLOSE})\b",
    Role.PRICE: r"\b(prices?|kurs|preis|prix|cours|precio|prezzo)\b",
}


def role(name: str) -> Role:
    """The role of a name such as `Adj Close`, `PX_LAST`, `GE.Adjusted` or `logReturn`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = " ".join(re.findall(r"[^\W_]+", spaced.lower()))
    return next(
        (key for key, words_of in _PATTERNS.items() if re.search(words_of, words)), Role.OTHER
    )
