"""A Python object as a kernel's argument.

The floats anywhere inside it are passed at run time. All else (classes, None, flags, integers,
text, shapes) is its *structure*, which is compiled in: a formula gets the object back with symbols
for the floats. So one compiled kernel serves every value of a model's parameters.
"""

import hashlib
from collections.abc import Hashable, Iterator
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np
from numba import types
from numba.extending import models, register_model, unbox

Contents = TypeVar("Contents")

_STRUCTURES: dict[str, Hashable] = {}


class BundleType(types.Type):
    """Named by a digest of the structure, so that the disk cache can tell structures apart."""

    def __init__(self, digest: str, size: int) -> None:
        self.digest, self.size = digest, size
        super().__init__(f"Bundle{digest}")

    @property
    def floats(self) -> types.UniTuple:
        return types.UniTuple(types.float64, self.size)

    def rebuild(self, floats: Iterator[Any]) -> Any:
        return _rebuild(_STRUCTURES[self.digest], floats)


class Bundle:
    def __init__(self, contents: object) -> None:
        floats: list[float] = []
        [structure] = _take_items([contents], floats)[2]
        self.floats = tuple(floats) or (0.0,)  # LLVM has no use for an empty array
        self.kind = self._numba_type_ = _type_of(structure, len(self.floats))
        _STRUCTURES[self.kind.digest] = structure  # every time, as two classes may share a name


class Bundled:
    """An object that is given to kernels as it is. It must not change after the first."""

    __slots__ = ("_bundle",)  # outside `vars`, and so no part of what is bundled


class Aside(Generic[Contents]):
    """A part of a bundled object that stays in Python. A formula finds None in its place."""

    def __init__(self, value: Contents) -> None:
        self.value = value


def as_argument(value: object) -> object:
    """What a kernel gets for the value: a Bundle for a class or a Bundled, else the value."""
    if isinstance(value, Bundled):
        if not hasattr(value, "_bundle"):
            object.__setattr__(value, "_bundle", Bundle(value))
        return value._bundle  # type: ignore[attr-defined]
    return _of_class(value) if isinstance(value, type) else value


_of_class = cache(Bundle)


@cache
def _type_of(structure: Hashable, size: int) -> BundleType:
    return BundleType(hashlib.sha256(repr(structure).encode()).hexdigest()[:24], size)


def _take_items(items: list[Any] | tuple[Any, ...], floats: list[float]) -> Any:
    """Most items are numbers or None, and are dealt with here to save a call."""
    parts: list[Hashable] = []
    for item in items:
        if isinstance(item, float):
            floats.append(item)
            parts.append((float,))
        elif item is None or isinstance(item, int):
            parts.append((None, item))
        else:
            parts.append(_take_apart(item, floats))
    return tuple, type(items), tuple(parts)


def _take_apart(value: Any, floats: list[float]) -> Any:
    if isinstance(value, np.ndarray):
        return np.ndarray, value.shape, _take_items(value.ravel().tolist(), floats)
    if isinstance(value, (list, tuple)):
        return _take_items(value, floats)
    if isinstance(value, dict):
        return dict, tuple(value), _take_items(list(value.values()), floats)
    if hasattr(value, "__dict__") and not callable(value):
        if isinstance(value, Aside):
            return None, None
        return object, type(value), _take_apart(vars(value), floats)
    return None, value


def _rebuild(structure: Any, floats: Iterator[Any]) -> Any:
    kind, *parts = structure
    if kind is float:
        return next(floats)
    if kind is np.ndarray:
        return np.array(_rebuild(parts[1], floats), dtype=object).reshape(parts[0])
    if kind is tuple:
        make = getattr(parts[0], "_make", parts[0])
        return make([_rebuild(item, floats) for item in parts[1]])
    if kind is dict:
        return dict(zip(parts[0], _rebuild(parts[1], floats), strict=True))
    if kind is object:
        instance = object.__new__(parts[0])
        vars(instance).update(_rebuild(parts[1], floats))
        return instance
    return parts[0]


@register_model(BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BundleType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.floats).get_value_type())


@unbox(BundleType)
def _unbox(kind: BundleType, bundle: Any, context: Any) -> Any:
    floats = context.pyapi.object_getattr_string(bundle, "floats")
    native = context.unbox(kind.floats, floats)
    context.pyapi.decref(floats)
    return native
