"""Running tasks through an executor, without losing those that finish."""

import itertools
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from ._layout import Floats

# The most tasks handed to an executor at once.
MAX_IN_FLIGHT = 4096

Answer = tuple[Floats, Floats | None]
Piece = tuple[int, Floats, Floats | None]
Part = tuple[int, Floats]


@dataclass(frozen=True)
class _Job:
    """What an executor sends to its workers."""

    work: Callable[[Floats], Answer]
    # The name of a Dask event. Once that is set, no further work starts.
    halt: str | None

    # What Dask calls the tasks.
    __name__ = "aldi_is_model"

    def __call__(self, points: Floats, ticket: str) -> Answer | None:
        """`ticket` keeps Dask from answering with what an equal task once gave."""
        if self.halt is not None and _event(self.halt).is_set():
            return None
        return self.work(points)


def _event(name: str, client: Any = None) -> Any:
    import distributed

    return distributed.Event(name, client)  # type: ignore[no-untyped-call]


def spread(
    executor: Executor,
    work: Callable[[Floats], Answer],
    parts: Iterator[Part],
    locate: Callable[[Exception, Floats], None],
    salvage: bool,
) -> Iterator[Piece]:
    """Yield the answers as they finish.

    With `salvage`, an exception waits for the tasks that have started, and their
    answers come before it.
    """
    # Dask's futures never say that they are running, and cancelling one drops its
    # work. So its tasks are told not to start, and then all are awaited.
    is_dask = any(
        c.__module__ == "distributed.cfexecutor" for c in type(executor).mro()
    )
    job = _Job(work, uuid.uuid4().hex if salvage and is_dask else None)
    in_flight: dict[Future[Answer | None], Part] = {}
    finished: SimpleQueue[Future[Answer | None]] = SimpleQueue()
    failure: Exception | None = None
    try:
        while True:
            room = MAX_IN_FLIGHT - len(in_flight) if failure is None else 0
            for start, points in itertools.islice(parts, room):
                future = executor.submit(job, points, uuid.uuid4().hex)
                in_flight[future] = start, points
                future.add_done_callback(finished.put)
            if not in_flight:
                break
            future = finished.get()
            start, points = in_flight.pop(future)
            try:
                answer = future.result()
            except Exception as error:
                if failure is None:
                    failure = error
                    locate(error, points)
                    if not salvage:
                        break
                    _start_no_more(executor, job, list(in_flight))
                continue
            if answer is not None:
                yield start, *answer
    finally:
        for future in in_flight:
            future.cancel()
    if failure is not None:
        raise failure


def _start_no_more(executor: Executor, job: _Job, futures: list[Future[Any]]) -> None:
    if job.halt is None:
        for future in futures:
            future.cancel()
    elif futures:
        # If the cluster is gone, the model's exception still says more than this one.
        with suppress(Exception):
            _event(job.halt, getattr(executor, "_client", None)).set()
