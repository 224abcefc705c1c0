"""Kernels: compiled on first use, and kept in a disk cache that is never stale.

numba's own cache looks only at the kernel's file, wants to write beside the package, and shares
one index between processes that may race. So each compiled variant gets a folder to itself in the
user's cache, named by a hash of everything that it depends on: this package's numerical sources,
the compiler and its settings, the processor and the argument types, which include a digest of the
model.
"""

import gc
import hashlib
import logging
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, cast

import llvmlite
import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from peis_cli.vector.bundles import as_argument
from peis_cli.vector.formula import Function

logger = logging.getLogger(__name__)

# Kernels allocate nothing, so they can do without numba's reference counts.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_COMPILED = ("vector", "models", "likelihood")  # the packages whose code ends up in kernels
_KEPT_SECONDS = 30 * 86_400  # since a kernel was last used


class _Clock(threading.local):
    compiling = 0.0


_clock = _Clock()


def inline(function: Function) -> Function:
    """A step that returns blocks, as a subroutine cannot. It is compiled anew at every call."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def subroutine(function: Function) -> Function:
    """A step of a kernel: loops and branches around formulas. It is compiled once, and inlined."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


@cache
def _timer() -> Callable[[], float]:
    """This thread's CPU clock, or the wall clock if that ticks too slowly to time a pass.

    The tick is measured, since Windows claims 100 ns for a clock that moves every 15.6 ms.
    """
    for _ in range(3):
        start = time.thread_time()
        while (now := time.thread_time()) == start:
            pass
        if now - start < 1e-4:
            return time.thread_time
    logger.info("The CPU clock here is too coarse, so times are elapsed times. Keep cores free.")
    return time.perf_counter


def cpu_seconds() -> float:
    """A clock of this thread's work that stands still during compilation."""
    return _timer()() - _clock.compiling


def _is_private(folder: Path) -> bool:
    """Whether a folder in a shared place is ours alone. The cache holds code that gets run."""
    status = folder.lstat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o22)


@cache
def cache_folder() -> Path | None:
    """The first that can be written: $PEIS_CACHE_DIR, the user's cache, a temporary folder."""
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    shared = Path(tempfile.gettempdir(), f"peis-{os.getuid() if hasattr(os, 'getuid') else ''}")
    chosen = os.environ.get("PEIS_CACHE_DIR")
    for folder in (Path(chosen).resolve() if chosen else Path(), Path(user, "peis"), shared):
        if folder.is_absolute():
            with suppress(OSError):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                if folder != shared or _is_private(folder):
                    return folder
    return None


@cache
def _toolchain_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted(path for part in _COMPILED for path in (package / part).rglob("*.py"))
    processor = cpu_target.target_context.codegen().magic_tuple()
    tools = (sys.version, numba.__version__, llvmlite.__version__, np.__version__, processor)
    return _digest(repr(tools).encode() + b"".join(path.read_bytes() for path in sources))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _settings() -> list[tuple[str, object]]:
    """All of numba's settings but those that cannot change a kernel, as a worker's threads."""
    numba.config.reload_config()
    names = filter(re.compile("(?!.*(CACHE|THREAD|CUDA))[A-Z_]+").fullmatch, dir(numba.config))
    return [(name, getattr(numba.config, name)) for name in names]


@cache
def _prune(root: Path) -> None:
    """Remove the kernels that have long lain unused. A process that misses one compiles it."""
    digest = "[0-9a-f]" * 24  # nothing else in the folder is ours
    with suppress(OSError):
        for folder in list(root.glob(f"{digest}/*-{digest}")):
            with suppress(OSError):
                if folder.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    shutil.rmtree(folder)
                    folder.parent.rmdir()  # if that was its last


@cache
def _announce() -> None:
    logger.info("Compiling for this model. It takes some seconds, and only the first time.")


def _stored(dispatcher: Any, signature: tuple[Any, ...]) -> Callable[..., Any] | None:
    """The kernel from the disk cache, if it is there.

    `compile` would find it too, but only after importing all that numba knows how to compile.
    """
    rtsys.initialize(dispatcher.targetctx)  # the symbols that the code may be linked to
    found = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
    return found and found.entry_point


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Callable[..., Any]:
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if root := cache_folder():
        variant = _digest(f"{function.__module__} {signature} {_settings()}".encode())
        folder = root / _toolchain_digest() / f"{function.__name__}-{variant}"
        with suppress(OSError):
            os.utime(folder)
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            if not any(folder.glob("*/*.nbi")):
                _announce()
                _prune(root)
            dispatcher.enable_caching()
            return _stored(dispatcher, signature) or dispatcher.compile(signature)
        except Exception:  # a damaged file or a full disk; any other error recurs below
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            numba.config.CACHE_DIR = usual
    _announce()
    return numba.njit(nogil=True, **_OPTIONS)(function).compile(signature)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes so many objects that collecting them would take a fifth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _variant(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.c_contiguous
    return getattr(argument, "_numba_type_", type(argument))


def kernel(function: Function) -> Function:
    """Compile a function of tables, bundles, arrays and numbers, to be called from Python."""
    compiled: dict[Hashable, Callable[..., Any]] = {}

    @wraps(function)
    def call(*given: object) -> object:
        arguments = tuple(map(as_argument, given))
        variant = tuple(map(_variant, arguments))
        if variant not in compiled:
            start = cpu_seconds()
            with global_compiler_lock, _without_collection():
                compiled[variant] = _compile(function, tuple(map(numba.typeof, arguments)))
            _clock.compiling += cpu_seconds() - start
        return compiled[variant](*arguments)

    return cast(Function, call)
