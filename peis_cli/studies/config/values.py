"""The types of a config's settings, which read text the way that people type it.

A validator here raises `ValueError` with the end of a sentence that begins "n is 2.5, but".
"""

import math
import re
import unicodedata
from decimal import Decimal
from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from peis_cli.errors import InputError, unknown
from peis_cli.runs.files import Json

SYMBOLS = {"N": "particles", "S": "samples"}
"""The paper's symbols, which may stand for the keys."""

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ']\d{3})+")


def _digits(value: object) -> str:
    text = unicodedata.normalize("NFKC", str(value)).replace("_", "").strip()
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")


def _real(value: object) -> float:
    text = _digits(value)
    if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
        raise ValueError("it must be one finite number, such as 0.98 or 2e-2")
    return float(text)


def _whole(value: object) -> int:
    text = _digits(value)
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    if re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise ValueError(f"that could be {text[:-4]} or {text[:-4]}000: write one of those")
    if not (_NUMBER.fullmatch(text) and len(text) < 100 and Decimal(text) == int(Decimal(text))):
        raise ValueError("it must be a whole number")
    return int(Decimal(text))


def _line_of_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("it must be text: put it in 'quotes'")
    visible = (" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in value)
    return " ".join("".join(visible).split())


def as_word(value: object) -> str:
    return _line_of_text(value).lower()


def check_commas(text: str) -> None:
    """Refuse a list in which a comma may mark thousands, as in [2,500, 5,000]."""
    for found in re.finditer(r"(?<![\d.])(\d{1,3}),(\d{3})(?![\d.])", text):
        if len(found[1]) == 1 or found[2].startswith("0") or ", " in text:
            raise InputError(
                f"{found[0]} could be one number or two. Write {found[1]}{found[2]}, "
                "or put a space after the comma."
            )


def as_list(value: Json) -> Json:
    """One value stands for a list of one, and text with commas for a list of several."""
    if not isinstance(value, str):
        return [value] if isinstance(value, dict | int | float) else value
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})*,0\d\d", value):
        return [value]  # such as 10,000, whose last part could be no item
    check_commas(value)
    return [item.strip() for item in value.split(",") if item.strip()]


Item = TypeVar("Item")

Number = Annotated[float, BeforeValidator(_real)]
Whole = Annotated[int, BeforeValidator(_whole)]
Text = Annotated[str, Field(min_length=1, max_length=300), BeforeValidator(_line_of_text)]
Word = Annotated[str, BeforeValidator(as_word)]
Several = Annotated[list[Item], Field(min_length=1, max_length=100), BeforeValidator(as_list)]


class Section(BaseModel):
    """A mapping in a config. An unknown key is refused, with the nearest right spelling."""

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        named = {}
        for key, value in given.items():
            name = SYMBOLS.get(key, key)
            if name not in cls.model_fields:
                raise unknown("key", key, cls.model_fields, key=key)
            if name in named:
                raise InputError(f"{name} is given twice, once by its symbol. Keep one.", key)
            named[name] = value
        return named
