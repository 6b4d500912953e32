"""Between flat points and what a model takes: an array, or a dict by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Layout:
    """Where each variable lies in a point. A size of None means a single number."""

    def __init__(self, variables: Sequence[tuple[str, int | None]], by_name: bool):
        self.by_name = by_name
        self.places: dict[str, int | slice] = {}
        self.dim = 0
        for name, size in variables:
            end = self.dim + (size or 1)
            self.places[name] = self.dim if size is None else slice(self.dim, end)
            self.dim = end

    def rows(self, buffer: bytes | bytearray) -> Floats:
        """The points in a buffer, one in each row."""
        return np.frombuffer(buffer, dtype=np.float64).reshape(-1, self.dim)

    def unpack(self, points: Floats) -> Any:
        """A copy of one point, or of rows of points, in the form that a model takes."""
        if not self.by_name:
            return points.copy()
        if points.ndim == 2:
            return {name: points[:, at].copy() for name, at in self.places.items()}
        return {
            name: points.item(at) if isinstance(at, int) else points[at].copy()
            for name, at in self.places.items()
        }

    def pack_gradient(self, gradient: object, out: Floats) -> None:
        """Check what a gradient function returned, and write it to `out`."""
        if not isinstance(gradient, Mapping):
            out[...] = numbers(gradient, out.shape, "the gradient")
            return
        if gradient.keys() != self.places.keys():
            raise ValueError(
                f"the gradient has the keys {list(gradient)}, but it must have one "
                f"for each input: {list(self.places)}"
            )
        for name, at in self.places.items():
            entry = gradient[name]
            # A constant derivative needs no array.
            shape = () if np.isscalar(entry) else out[..., at].shape
            out[..., at] = numbers(entry, shape, f"the gradient for {name!r}")


def numbers(returned: object, shape: tuple[int, ...], what: str) -> Floats:
    """What a user's function returned, as real numbers of this shape.

    Axes of length 1 may be added or missing; nothing is broadcast.
    """
    wanted = f"an array of shape {shape}" if shape else "one real number"
    try:
        array = np.asanyarray(returned)
    except ValueError:
        raise ValueError(f"{what} is ragged, but it must be {wanted}") from None
    if array.dtype.kind == "b":
        raise TypeError(
            f"{what} is True or False, but it must be {wanted}: return a margin that "
            "is <= 0 at failure, such as `capacity - demand`"
        )
    if array.dtype.kind not in "fiu":
        kind = f"an array of {array.dtype}" if array.ndim else type(returned).__name__
        raise TypeError(f"{what} is {kind}, but it must be {wanted}")
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise ValueError(f"{what} has shape {array.shape}, but it must be {wanted}")
    array = array.astype(np.float64, copy=False)
    if type(array) is not np.ndarray:
        array = np.asarray(np.ma.filled(array, np.nan))
    return array.reshape(shape)
