"""Calling the user's model on batches of points, here or through an executor."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import numpy as np

from ._layout import Floats, Layout, numbers

# The most tasks handed to an executor at once, and the tasks that a batch of a
# vectorised model is cut into.
MAX_IN_FLIGHT = 4096
VECTORIZED_TASKS = 64

Answer = tuple[Floats, Floats | None]
Piece = tuple[int, Floats, Floats | None]


@dataclass(frozen=True)
class Task:
    """Evaluates rows of points. An executor sends it to its workers."""

    model: Callable[[Any], Any]
    gradient: Callable[[Any], Any] | None
    layout: Layout
    vectorized: bool
    bounded: bool

    # What Dask calls the tasks.
    __name__ = "aldi_is_model"

    def __call__(self, points: Floats, with_gradients: bool) -> Answer:
        values = np.full(len(points), np.nan)
        gradients = np.full(points.shape, np.nan) if with_gradients else None
        places: Iterable[int | slice] = range(len(points))
        for at in [slice(None)] if self.vectorized else places:
            try:
                self._evaluate(points[at], at, values, gradients)
            except Exception as error:
                self.locate(error, points[at])
                raise
        return values, gradients

    def _evaluate(
        self, x: Floats, at: int | slice, values: Floats, gradients: Floats | None
    ) -> None:
        value = self._call(self.model, x)
        if value is _FAILED:
            return
        if self.vectorized or not isinstance(value, float):
            value = numbers(value, x.shape[:-1], "the model's result")
        values[at] = value
        if gradients is not None and self.gradient is not None:
            gradient = self._call(self.gradient, x)
            if gradient is not _FAILED:
                self.layout.pack_gradient(gradient, gradients[at])

    def _call(self, function: Callable[[Any], Any], x: Floats) -> Any:
        try:
            return function(self.layout.unpack(x))
        except Exception:
            # An exception from a whole batch does not say which points have no value.
            if self.bounded and not self.vectorized:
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


@dataclass(frozen=True)
class Evaluator:
    """What the engine calls with each batch. It yields pieces as they finish.

    A piece is the index of its first point, its values, and its gradients.
    """

    task: Task
    executor: Executor | None
    batch_size: int | None
    journaled: bool

    def __call__(self, buffer: bytearray, with_gradients: bool) -> Iterator[Piece]:
        points = self.task.layout.rows(buffer)
        size = self.batch_size or self._default_size(len(points))
        parts = ((at, points[at : at + size]) for at in range(0, len(points), size))
        if self.executor is not None:
            yield from self._submit(self.executor, parts, with_gradients)
            return
        for start, part in parts:
            yield start, *self.task(part, with_gradients)

    def _default_size(self, count: int) -> int:
        if self.task.vectorized:
            return count if self.executor is None else -(-count // VECTORIZED_TASKS)
        return count if self.executor is None and not self.journaled else 1

    def _submit(
        self,
        executor: Executor,
        parts: Iterator[tuple[int, Floats]],
        with_gradients: bool,
    ) -> Iterator[Piece]:
        in_flight: dict[Future[Answer], tuple[int, Floats]] = {}
        finished: SimpleQueue[Future[Answer]] = SimpleQueue()
        try:
            while True:
                for start, part in itertools.islice(
                    parts, MAX_IN_FLIGHT - len(in_flight)
                ):
                    future = executor.submit(self.task, part, with_gradients)
                    in_flight[future] = start, part
                    future.add_done_callback(finished.put)
                if not in_flight:
                    return
                future = finished.get()
                start, part = in_flight.pop(future)
                try:
                    answer = future.result()
                except Exception as error:
                    self._relocate(error, part)
                    if self.journaled:
                        yield from _salvage(in_flight)
                    raise
                yield start, *answer
        finally:
            for future in in_flight:
                future.cancel()

    def _relocate(self, error: Exception, part: Floats) -> None:
        """Add the point if it was lost on the way, or if the worker died."""
        if not any(_NOTE in note for note in getattr(error, "__notes__", [])):
            single = len(part) == 1 and not self.task.vectorized
            self.task.locate(error, part[0] if single else part)


def _salvage(in_flight: dict[Future[Answer], tuple[int, Floats]]) -> Iterator[Piece]:
    """Wait for the tasks that have started, so that the journal keeps their results."""
    started = [future for future in in_flight if not future.cancel()]
    for future in started:
        if future.exception() is None:
            yield in_flight[future][0], *future.result()
