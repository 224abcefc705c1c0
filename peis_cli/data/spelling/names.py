"""What a column's name says about it."""

import re
from enum import Enum, auto


class Role(Enum):
    ADJUSTED = auto()
    CLOSE = auto()
    PRICE = auto()
    SETTLEMENT = auto()
    LOG_PRICE = auto()
    QUOTE = auto()  # A price that is never the first choice, such as the open.
    RETURN = auto()
    VOLUME = auto()
    DATE = auto()
    TIME = auto()  # A name such as `ts` or `close_time`, which a duration may have too.
    SECURITY = auto()
    COUNTER = auto()
    OTHER = auto()


CHOSEN_PRICES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.SETTLEMENT)
"""The prices that are taken for the series unasked, the best first."""
PRICES = (*CHOSEN_PRICES, Role.LOG_PRICE, Role.QUOTE)

_CLOSE = (
    "close|closing|last|schluss|schlusskurs|letzter|zuletzt|cl[oô]ture|dernier|cierre|[uú]ltimo"
    "|chiusura|fechamento|slot|zamkni[eę]cie"
)
_PRICE = "prices?|kurs|preis|prix|cours|precio|prezzo"
_SETTLEMENT = "settle|settlement"
_LOG = r"\blog( ?(10|2))?\b|^ln\b|(?<=close |price )ln$"  # After a ticker, LN is London.

# The first pattern that matches the name's words decides.
_PATTERNS = {
    Role.DATE: r"^(\w+ )?(date|datetime|timestamp|datum|fecha|caldt|dlycaldt|datadate)\b"
    r"|^(time|time period|period|day|week|month|quarter|year|yyyymm|yyyymmdd)$",
    Role.TIME: r"(\b(ts|dt|epoch|unix|at|hour|updated?|heure|hora)|\bdate|time|stamp|zeit)"
    r"( (utc|gmt|local|[mun]?s))?$",
    Role.SECURITY: r"^(permno|permco|gvkey|n?cusip|isin|sedol|ric|tic|ticker|symbol|id)$",
    Role.COUNTER: r"^(t|i|index|obs|row|no|unnamed 0|rownames)$",
    Role.RETURN: r"\b((log|dly)?(returns?|retx?)|rendite|change|chg|pct|diff)\b|^y( \d)?$",
    Role.VOLUME: r"\b(volume|volumen|turnover|umsatz|shrout|open ?int(erest)?|size|qty|quantity)\b",
    # What is computed from a price is none.
    Role.OTHER: r" (ma ?\d|[es]ma|mean|std|ratio|rank|flag|earnings|target) ?\d*\b"
    r"| (id|factor|yield|spread|vol)$",
    Role.QUOTE: r"\b(open|opening|high|low|bid|ask|prc|pre|prev|previous|prior|yesterday|next)\b"
    r"|\b(lag|lagged|lead|shift|shifted|vortag|ago)\d*\b| old$",
    Role.LOG_PRICE: rf"(?=.*{_LOG}).*\b({_CLOSE}|{_PRICE}|{_SETTLEMENT})\b",
    Role.ADJUSTED: rf"\b(adj|adjusted) ?({_CLOSE}|price)\b|\b({_CLOSE}) adj|\badjusted$",
    Role.CLOSE: rf"\b({_CLOSE})\b",
    Role.SETTLEMENT: rf"\b({_SETTLEMENT})( price)?( \d+)?$",
    Role.PRICE: rf"\b({_PRICE})\b",
}


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    spaced = re.sub(r"- ?\d[)\]]?$", " lag", spaced) if "close" in spaced else spaced  # close(t-1)
    fused = rf"^(log|ln|prev?|open|high|low|close|last)(?=adj|p$|{_CLOSE}|{_PRICE})"
    spaced = re.sub(fused, r"\1 ", spaced)
    return " ".join(re.findall(r"[^\W_]+", spaced))


def role(name: str) -> Role:
    """The role of a name such as `Adj Close`, `PX_LAST`, `GE.Adjusted` or `logReturn`."""
    words = _words(name)
    return next((key for key, known in _PATTERNS.items() if re.search(known, words)), Role.OTHER)


def logarithm(name: str) -> str:
    """The word by which a name says that it is a logarithm, such as "ln" or "log10", or ""."""
    match = re.search(_LOG, _words(name))
    return match[0] if match else ""


def is_plain_price(name: str) -> bool:
    """Whether a name says no more than which price it is, as `Closing price (USD)` does."""
    words = _words(re.sub(r"\([A-Z]{3}\)", "", name))
    plain = rf"{_CLOSE}|{_PRICE}|{_SETTLEMENT}|px|\d+"
    return all(re.fullmatch(plain, word) for word in words.split())
