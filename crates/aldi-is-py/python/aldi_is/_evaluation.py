"""Calling the user's model on batches of points, here or through an executor."""

import functools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._executors import Answer, Piece, spread
from ._layout import Floats, Layout, numbers
from ._system import Margins

# The tasks that a batch of a vectorised model is cut into.
VECTORIZED_TASKS = 64


@dataclass(frozen=True)
class Task:
    """Evaluates rows of points. An executor sends it to its workers."""

    model: Callable[[Any], Any]
    gradient: Callable[[Any], Any] | None
    layout: Layout
    vectorized: bool
    # Whether an exception at a single point only leaves it without a value.
    tolerant: bool
    margins: Margins | None = None

    def __call__(self, points: Floats, with_gradients: bool) -> Answer:
        values = np.full(len(points), np.nan)
        # The gradients if they are wanted, else any margins.
        rows: Floats | None = np.full(points.shape, np.nan) if with_gradients else None
        if self.margins is not None and not with_gradients:
            rows = np.full((len(points), len(self.margins.names)), np.nan)
        places: Iterable[int | slice] = range(len(points))
        for at in [slice(None)] if self.vectorized else places:
            try:
                self._evaluate(points[at], at, values, rows, with_gradients)
            except Exception as error:
                self.locate(error, points[at])
                raise
        return values, rows

    def name_margins(self, points: Floats) -> tuple[tuple[str, ...], float]:
        """What the margins are called, and g, from a batch of one point."""
        assert self.margins is not None
        x = points if self.vectorized else points[0]
        try:
            returned = self.model(self.layout.unpack(x))
            names, value, _ = self.margins.read(returned, x.shape[:-1])
        except Exception as error:
            self.locate(error, x)
            raise
        return names, float(value.item())

    def _evaluate(
        self,
        x: Floats,
        at: int | slice,
        values: Floats,
        rows: Floats | None,
        with_gradients: bool,
    ) -> None:
        value = self._call(self.model, x)
        if value is _FAILED:
            return
        if self.margins is not None:
            _, value, margins = self.margins.read(value, x.shape[:-1])
            if rows is not None and not with_gradients:
                rows[at] = margins
        elif self.vectorized or not isinstance(value, float):
            value = numbers(value, x.shape[:-1], "the model's result")
        values[at] = value
        if rows is not None and with_gradients and self.gradient is not None:
            gradient = self._call(self.gradient, x)
            if gradient is not _FAILED:
                self.layout.pack_gradient(gradient, rows[at])

    def _call(self, function: Callable[[Any], Any], x: Floats) -> Any:
        try:
            return function(self.layout.unpack(x))
        except Exception:
            # An exception from a whole batch does not say which points have no value.
            if self.tolerant and not self.vectorized:
                return _FAILED
            raise

    def locate(self, error: BaseException, x: Floats) -> None:
        """Add the point, or the rows of points, to an exception."""
        point = self.layout.unpack(x)
        where = "at" if x.ndim == 1 else f"on a batch of {len(x)} points:"
        with np.printoptions(threshold=100 if x.ndim == 1 else 12, floatmode="unique"):
            note = f"{_NOTE} {where} {point!r}"
        # Some exceptions are read-only.
        with suppress(AttributeError, TypeError):
            error.add_note(note if len(note) < 2000 else note[:2000] + " ...")
            error.point = point  # type: ignore[attr-defined]


_FAILED = object()
_NOTE = "aldi_is was evaluating the model"
_OUTAGE = (
    "That point was a control, where the model should work, after failures elsewhere. "
    "So the fault is not in the inputs. Mend it and run again: with a journal, the "
    "same call resumes, and tries the points that this hit afresh."
)


@dataclass(frozen=True)
class Evaluator:
    """What the engine calls with each batch. It yields pieces as they finish.

    A piece is the index of its first point, its values, and its gradients or margins.
    """

    task: Task
    executor: Executor | None
    batch_size: int | None
    journaled: bool

    def __call__(
        self, buffer: bytearray, with_gradients: bool, is_control: bool
    ) -> Iterator[Piece]:
        if is_control:
            return self._control(buffer)
        return self._pieces(buffer, with_gradients)

    def name_margins(self, buffer: bytearray) -> tuple[tuple[str, ...], float]:
        """What the margins are called, and g, at one point."""
        points = self.task.layout.rows(buffer)
        if self.executor is None:
            return self.task.name_margins(points)
        return self.executor.submit(self.task.name_margins, points).result()

    def with_names(self, names: list[str]) -> "Evaluator":
        """The evaluator that expects these margins."""
        assert self.task.margins is not None
        margins = replace(self.task.margins, names=tuple(names))
        return replace(self, task=replace(self.task, margins=margins))

    def _control(self, buffer: bytearray) -> Iterator[Piece]:
        strict = replace(self, task=replace(self.task, tolerant=False))
        try:
            yield from strict._pieces(buffer, False)
        except Exception as error:
            with suppress(AttributeError, TypeError):
                error.add_note(_OUTAGE)
            raise

    def _pieces(self, buffer: bytearray, with_gradients: bool) -> Iterator[Piece]:
        points = self.task.layout.rows(buffer)
        size = self.batch_size or self._default_size(len(points))
        parts = ((at, points[at : at + size]) for at in range(0, len(points), size))
        work = functools.partial(self.task, with_gradients=with_gradients)
        if self.executor is not None:
            yield from spread(
                self.executor, work, parts, self._relocate, self.journaled
            )
            return
        for start, part in parts:
            yield start, *work(part)

    def _default_size(self, count: int) -> int:
        if self.task.vectorized:
            return count if self.executor is None else -(-count // VECTORIZED_TASKS)
        return count if self.executor is None and not self.journaled else 1

    def _relocate(self, error: Exception, part: Floats) -> None:
        """Add the point if it was lost on the way, or if the worker died."""
        if not any(_NOTE in note for note in getattr(error, "__notes__", [])):
            single = len(part) == 1 and not self.task.vectorized
            self.task.locate(error, part[0] if single else part)
