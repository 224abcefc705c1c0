"""A task as it travels to a worker, with the user's own modules that it may import.

A worker may be older than the model, or on another machine. So it is sent the source of those
modules, and it unpickles the task only once it can import them.
"""

import os
import pickle
import sys
import sysconfig
import threading
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from peis_cli.errors import RunError

Sources = dict[str, tuple[str, bytes]]
"""The file and the text of each module, by its name."""

_received: Sources = {}
_receiving = threading.Lock()


def own_code() -> tuple[list[str], Sources]:
    """The folders on the path that hold no installed packages, and what was imported from them."""
    python = sysconfig.get_path("stdlib")
    paths = (Path(entry).absolute() for entry in sys.path)
    folders = [
        str(p) for p in paths if not (p.is_relative_to(python) or any(p.glob("*.dist-info")))
    ]
    sources = {}
    for name, module in sys.modules.copy().items():
        if type(module) is ModuleType and name.partition(".")[0] not in ("peis_cli", "__main__"):
            file, place = str(vars(module).get("__file__")), os.sep + name.replace(".", os.sep)
            folder = file.removesuffix(f"{place}.py").removesuffix(f"{place}{os.sep}__init__.py")
            if folder in folders and Path(file).is_file():
                sources[name] = file, Path(file).read_bytes()
    return folders, sources


class _Importer(SourceFileLoader):
    """Imports a module from the text that was received, whatever the worker's disk holds."""

    @classmethod
    def find_spec(cls, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name not in _received:
            return None
        file = _received[name][0]
        return spec_from_file_location(name, file, loader=cls(name, file))

    def get_code(self, name: str) -> CodeType:
        return compile(_received[name][1], self.path, "exec")


def deliver(folders: list[str], sources: Sources, call: bytes) -> object:
    """In a worker, run a pickled function on its task."""
    with _receiving:
        sys.path += [folder for folder in folders if folder not in sys.path]
        if _Importer not in sys.meta_path:
            sys.meta_path.insert(0, _Importer)
        if not sources.items() <= _received.items():  # an edit, or another model's namesake
            for name in _received:
                if isinstance(getattr(sys.modules.get(name), "__loader__", None), _Importer):
                    del sys.modules[name]
            _received.update(sources)
    function = None
    try:
        function, task = pickle.loads(call)
        return function(task)
    except Exception as error:
        if function and not isinstance(error, ImportError):
            raise
        raise RunError(
            f"a worker could not import what the model needs ({type(error).__name__}: {error}). "
            "Provide it where the workers run, or use --jobs 1 without --scheduler."
        ) from error
