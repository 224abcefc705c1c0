"""YAML as dicts, lists and text, with the line of every value.

Scalars stay text, because YAML's own guesses are not what people mean: it reads 2e-2 as a word,
010 as eight and `no` as false. The setting that receives the text decides what it is.
"""

import json
import logging
from pathlib import Path

import yaml

from peis_cli.errors import InputError
from peis_cli.runs.files import Json
from peis_cli.studies.config.values import check_commas

MAX_BYTES = 100_000
MAX_DEPTH = 10
MAX_VALUES = 10_000

Where = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

log = logging.getLogger(__name__)

_HINTS = {
    "'\\t'": "Indent with spaces, not tabs.",
    "mapping values": "Check the indentation, and put 'quotes' round text that has a colon.",
    "escape": "Put text that has a backslash in 'single quotes'.",
    "expected ',' or": "Close the bracket, and put a comma between its items.",
    "expected ':'": "Write `key: value`, with a space after the colon.",
    "another document": "Keep one study in a file.",
}


class _Loader(yaml.BaseLoader):
    """Reads a file's nodes and then their values, within limits, and notes each value's line."""

    def __init__(self, path: Path, text: str) -> None:
        super().__init__(text)
        self.path, self.text = path, text
        self.lines: dict[Where, int] = {}
        self.count = self.depth = 0

    def refusal(self, place: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.path}, line {place.start_mark.line + 1}: {message}")

    def _check_depth(self, place: yaml.Node, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.refusal(place, f"a config may nest only {MAX_DEPTH} levels deep.")

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        self.depth += 1
        self._check_depth(self.peek_event(), self.depth)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def build(self, node: yaml.Node, where: Where) -> Json:
        # Aliases can make a short file endless, in breadth or in depth.
        self.count += 1
        self._check_depth(node, len(where))
        if self.count > MAX_VALUES:
            raise self.refusal(node, f"a config may hold only {MAX_VALUES:,} values.")
        self.lines.setdefault(where, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, where)
        if isinstance(node, yaml.SequenceNode):
            return self._sequence(node, where)
        plain = getattr(node, "style", None) is None
        return None if plain and node.value.lower() in ("", "~", "null") else node.value.strip()

    def _sequence(self, node: yaml.SequenceNode, where: Where) -> list[Json]:
        if node.flow_style and all(str(item.value).isdigit() for item in node.value[:1]):
            try:
                check_commas(self.text[node.start_mark.index : node.end_mark.index])
            except InputError as error:
                raise self.refusal(node, str(error)) from None
        return [self.build(item, (*where, i)) for i, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, where: Where) -> dict[str, Json]:
        built: dict[str, Json] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.refusal(key, "a key must be a word, not a list or a mapping.")
            name = key.value.strip()
            if node.flow_style and name.count(")") > name.count("("):
                raise self.refusal(
                    key, "a comma ends a value inside { }. Put 'quotes' round that one."
                )
            if name in built:
                first = self.lines[*where, name]
                raise self.refusal(key, f"{name} is given twice, first on line {first}. Keep one.")
            self.lines[*where, name] = key.start_mark.line + 1
            built[name] = self.build(value, (*where, name))
        return built.pop("<<") | built if isinstance(built.get("<<"), dict) else built


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, the limit for a config.")
    try:
        text = raw.decode(json.detect_encoding(raw))  # UTF-8, 16 or 32, marked or not
    except UnicodeDecodeError:
        log.warning(f"{path} is read as Windows-1252. If its text looks wrong, save it as UTF-8.")
        text = raw.decode("cp1252", errors="replace")
    # Word processors and web pages bring no-break spaces, and editors leave tabs at a line's end.
    lines = text.replace("\N{NO-BREAK SPACE}", " ").splitlines()
    return "".join(line.rstrip() + "\n" for line in lines)


def _broken(error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or ""
    hints = (hint for sign, hint in _HINTS.items() if sign in problem)
    hint = next(hints, "Check the indentation, the brackets and the quotes.")
    # An open bracket or quote is noticed lines later than it was typed.
    opened = any(sign in (error.context or "") for sign in ("flow", "quoted", "simple key"))
    mark = (opened and error.context_mark) or error.problem_mark
    return f"line {mark.line + 1 if mark else 1}: this is not valid YAML ({problem}). {hint}"


def read_tree(path: Path) -> tuple[dict[str, Json], dict[Where, int]]:
    """The file's top mapping, and the line of each value in it."""
    text = _decode(path)
    try:
        reader = _Loader(path, text)
        if not isinstance(root := reader.get_single_node(), yaml.MappingNode):
            line = root.start_mark.line + 1 if root else 1
            raise InputError(f"{path}, line {line}: a config is made of `key: value` lines.")
        return reader.build(root, ()), reader.lines
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_broken(error)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{path}, line {line}: this is not plain text. Save the config as a text file."
        ) from None
