"""Telling whether a journal belongs to this model.

A journal of another model would give a wrong answer without a sign. So the fingerprint
takes in what can be seen of a function: its code, and the plain data and functions of
its own module that it refers to. It cannot see files, other modules or solvers.
"""

import functools
import hashlib
from collections.abc import Iterator
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

MAX_DEPTH = 12


def fingerprint(inputs: str, *functions: object) -> str:
    """A digest of the inputs' description and of functions, or of a name for them."""
    digest = hashlib.sha256(inputs.encode())
    for function in functions:
        for part in _Walk(function).parts(function, 0):
            data = part if isinstance(part, bytes) else part.encode(errors="replace")
            digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()


class _Walk:
    def __init__(self, model: Any):
        while isinstance(model, functools.partial):
            model = model.func
        self.home = getattr(model, "__module__", None)
        # Holding the objects keeps their ids from being used again.
        self.seen: dict[int, object] = {}

    def parts(self, value: Any, depth: int) -> Iterator[str | bytes]:
        if value is None or isinstance(
            value, str | bytes | int | float | complex | PurePath
        ):
            yield repr(value)
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            yield f"{value.dtype}{value.shape}"
            yield value.tobytes()
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif depth < MAX_DEPTH and id(value) not in self.seen:
            if not isinstance(value, tuple):
                self.seen[id(value)] = value
            name = getattr(value, "__name__", None)
            yield name if isinstance(name, str) else type(value).__name__
            for member in self._members(value):
                yield from self.parts(member, depth + 1)

    def _members(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if callable(value) and hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if getattr(value, "__module__", None) != self.home:
            return []
        if isinstance(value, FunctionType):
            names = sorted(_names(value.__code__) & value.__globals__.keys())
            return [
                value.__code__,
                value.__defaults__,
                value.__kwdefaults__,
                *(_content(cell) for cell in value.__closure__ or ()),
                *(value.__globals__[name] for name in names),
            ]
        attributes = getattr(value, "__dict__", {}).items()
        if isinstance(value, type):
            own = [m for name, m in attributes if name[:2] != "__" or callable(m)]
            return [*value.__bases__, *own]
        slots = (getattr(value, name, None) for name in getattr(value, "__slots__", ()))
        return [type(value), *attributes, *slots]


def _names(code: CodeType) -> set[str]:
    inner = (_names(c) for c in code.co_consts if isinstance(c, CodeType))
    return set(code.co_names).union(*inner)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None
