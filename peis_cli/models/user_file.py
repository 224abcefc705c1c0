"""A user's model, from a Python file. The file is code, and loading it runs it."""

import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from peis_cli.errors import USER_MODULE, InputError, blame_user_code, check_choice
from peis_cli.models.base import Model
from peis_cli.models.checks import check_definition

_folders: list[str] = []  # those that model files added to the path
_imported: dict[str, bytes | None] = {}  # the text of each module that they took from there


def _text_beside(name: str, folder: Path) -> bytes | None:
    """The text on disk of an imported module, if it came from that folder."""
    file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    top = name.partition(".")[0]
    beside = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
    ours = top != "peis_cli" and file.suffix == ".py"
    return file.read_bytes() if beside and ours and file.is_file() else None


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let the file import its neighbours as they are now, and not another model's namesakes."""
    others = [each for each in sys.path if each in _folders and each != str(folder)]
    if str(folder) not in sys.path:
        _folders.append(str(folder))
        sys.path.append(str(folder))
    sys.path[:] = [*(each for each in sys.path if each not in others), *others]
    if any(_text_beside(name, folder) != text for name, text in _imported.items()):
        while _imported:
            sys.modules.pop(_imported.popitem()[0], None)
    importlib.invalidate_caches()
    # Cached bytecode would hide an edit of the same length within the same second.
    before, setting, sys.dont_write_bytecode = set(sys.modules), sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = setting
        texts = {name: _text_beside(name, folder) for name in set(sys.modules) - before}
        _imported.update({name: text for name, text in texts.items() if text is not None})


def _run(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(USER_MODULE)
    module.__file__ = str(path)
    # Registered only while it runs. Its classes then travel to workers whole, not by name.
    sys.modules[USER_MODULE] = module
    try:
        with _importing_from(path.resolve().parent):
            exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        if isinstance(error, SyntaxError) and error.lineno:
            raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}.") from None
        unreadable = InputError(f"{path} is not Python saved as UTF-8 ({error}).")
        raise blame_user_code(error) or unreadable from None
    finally:
        del sys.modules[USER_MODULE]
    return module


def _read(path: Path) -> bytes:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the model file {path}: {error.strerror}.", "model") from None
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):  # as Windows PowerShell saves it
        return source.decode("utf-16", errors="replace").encode()
    return source


def load_model(path: Path, name: str) -> type[Model]:
    source = _read(path)
    models = {
        key: item
        for key, item in vars(_run(path, source)).items()
        if isinstance(item, type) and issubclass(item, Model) and item.__module__ == USER_MODULE
    }
    if not models:
        raise InputError(f"{path} defines no subclass of peis_cli.Model.", "model")
    if not name:
        raise InputError(f"name the model's class too, as in {path}:{next(iter(models))}.", "model")
    check_choice(f"class in {path}", name, models, key="model")
    check_definition(models[name])
    models[name].source_digest = hashlib.sha256(source).hexdigest()
    return models[name]
