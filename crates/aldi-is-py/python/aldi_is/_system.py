"""Reading the margins that a model of a system returns."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._layout import Floats, numbers


@dataclass(frozen=True)
class Margins:
    """How a model's margins make g, and their names once those are known."""

    is_series: bool
    names: tuple[str, ...] = ()

    def read(
        self, returned: Any, points: tuple[int, ...]
    ) -> tuple[tuple[str, ...], Floats, Floats]:
        """The names, g and the margins. `points` is () or the length of a batch."""
        groups = returned if isinstance(returned, Mapping) else {"margin": returned}
        columns = [_columns(key, entry, points) for key, entry in groups.items()]
        names = _names(tuple(map(str, groups)), tuple(c.shape[-1] for c in columns))
        if not names:
            raise ValueError(
                "the model gave no margin, but a system needs at least one"
            )
        if self.names and names != self.names:
            raise ValueError(
                f"the model gave the margins {_listed(names)}, but at first "
                f"{_listed(self.names)}: give the same ones, in the same order"
            )
        margins = np.concatenate(columns, axis=-1)
        return names, margins.min(-1) if self.is_series else margins.max(-1), margins


def _columns(key: object, entry: Any, points: tuple[int, ...]) -> Floats:
    what = f"the model's {key!r}"
    try:
        shape = np.shape(entry)
    except ValueError:
        raise ValueError(f"{what} is ragged, but it must be an array") from None
    size = shape[-1] if len(shape) > len(points) else 1
    return numbers(entry, (*points, size), what)


@functools.lru_cache(maxsize=4)
def _names(keys: tuple[str, ...], sizes: tuple[int, ...]) -> tuple[str, ...]:
    return tuple(
        key if size == 1 else f"{key}[{index + 1}]"
        for key, size in zip(keys, sizes, strict=True)
        for index in range(size)
    )


def _listed(names: tuple[str, ...]) -> str:
    shown = ", ".join(names[:4])
    return shown if len(names) <= 4 else f"{shown} and {len(names) - 4} more"
