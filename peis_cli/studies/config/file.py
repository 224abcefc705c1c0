"""A config file of any kind: where it is, what flags change in it, and which line is at fault."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

import peis_cli
from peis_cli.errors import InputError, unknown
from peis_cli.runs.files import Json
from peis_cli.studies.config.values import SYMBOLS
from peis_cli.studies.config.yaml_tree import Where, read_tree

Schema = TypeVar("Schema", bound=BaseModel)

_NEEDS = {
    "greater_than_equal": "it must be at least {ge:,}",
    "less_than_equal": "it may be at most {le:,}",
    "greater_than": "it must be above {gt:,}",
    "less_than": "it must be below {lt:,}",
    "too_short": "it must not be empty",
    "string_too_short": "it must not be empty",
    "too_long": "its length may be at most {max_length}",
    "string_too_long": "its length may be at most {max_length}",
    "bool_parsing": "it must be true or false",
    "bool_type": "it must be true or false",
    "list_type": "it must be a list, such as [a, b]",
    "dict_type": "it must be a mapping, such as {{name: value}}",
    "model_type": "it must be a mapping, such as {{name: value}}",
    "literal_error": "it must be {expected}",
    "value_error": "{error}",
}


def shipped_configs() -> Path:
    """A wheel has the configs inside the package, and a checkout has them beside it."""
    package = Path(peis_cli.__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def find_config(name: str) -> Path:
    """The path as given. A bare name may also be in ./configs, or one that ships with peis."""
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    if Path(name).name != name:
        raise InputError(f"there is no config file at {name}. Check the path.")
    folders = (Path(), Path("configs"), shipped_configs())
    for path in (folder / (name + suffix) for folder in folders for suffix in ("", ".yaml")):
        if path.is_file():
            return path
    known = sorted({path.name for folder in folders for path in folder.glob("*.yaml")})
    raise unknown("config", name, known)


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    values: dict[str, Json]
    """Dicts, lists, text and None. Numbers are still text."""
    lines: dict[Where, int]
    flags: frozenset[str] = frozenset()

    @property
    def default_folder(self) -> Path:
        return Path("results", self.path.stem)

    def override(self, **flags: object) -> Self:
        """The config with the flags that are not None in place of the keys of the same names."""
        given = {key: value for key, value in flags.items() if value is not None}
        kept = {
            key: item for key, item in self.values.items() if SYMBOLS.get(key, key) not in given
        }
        return replace(self, values=kept | given, flags=self.flags | set(given))

    def validate(self, schema: type[Schema]) -> Schema:
        """The values as a `values.Section`, or one message about the first fault."""
        try:
            return schema.model_validate(self.values)
        except ValidationError as faults:
            fault = faults.errors()[0]
        with self.at(*fault["loc"]):
            raise _explained(fault)

    @contextmanager
    def at(self, *where: str | int) -> Iterator[None]:
        """Give an `InputError` its place: its key's under `where` or at the top, else `where`."""
        try:
            yield
        except InputError as error:
            keyed = [(*where, error.key), (error.key,)] if error.key else []
            outwards = [where[:end] for end in range(len(where), 0, -1)]
            place = next(filter(None, map(self._place, [*keyed, *outwards])), self._name)
            raise InputError(f"{place}: {error}") from None

    @property
    def _name(self) -> str:
        return self.path.name if self.path.parent == shipped_configs() else str(self.path)

    def _place(self, where: Where) -> str | None:
        if where[0] in self.flags:
            return f"--{where[0]}".replace("_", "-") if len(where) == 1 else None
        spellings = [where[-1], *(symbol for symbol, key in SYMBOLS.items() if key == where[-1])]
        lines = (self.lines.get((*where[:-1], spelling)) for spelling in spellings)
        return next((f"{self._name}, line {line}" for line in lines if line), None)


def _explained(fault: ErrorDetails) -> InputError:
    context = fault.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        return context["error"]
    key = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "the config")
    if fault["type"] == "missing":
        return InputError(f"{key} is missing. Add `{key}: ...`.")
    needs = _NEEDS[fault["type"]].format(**context) if fault["type"] in _NEEDS else fault["msg"]
    given = "empty" if fault["input"] in (None, "") else str(fault["input"])
    shown = " ".join(given.split()) if len(given) <= 40 else f"{given[:30]!r}..."
    return InputError(f"{key} is {shown}, but {needs}.")


def read_config(name: str | Path) -> ConfigFile:
    path = find_config(str(name))
    return ConfigFile(path, *read_tree(path))
