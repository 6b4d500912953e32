"""Showing how far a run has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

from ._result import Calls

# Seconds before progress that was not asked for appears.
QUIET_START = 0.5


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a run, as a `progress` function receives it."""

    stage: Literal["search", "sampling"]
    calls: Calls
    """Values and gradients so far."""
    probability: float | None
    std_error: float | None

    def __str__(self) -> str:
        text = f"{self.stage}: {self.calls.total:,} calls"
        if self.probability and self.std_error is not None:
            cov = self.std_error / self.probability
            text += f", p = {self.probability:.2e}, CoV {cov:.2g}"
        return text


def _from_engine(
    stage: Literal["search", "sampling"],
    values: int,
    gradients: int,
    probability: float | None,
    std_error: float | None,
) -> Progress:
    calls = Calls(values=values, gradients=gradients)
    return Progress(
        stage=stage, calls=calls, probability=probability, std_error=std_error
    )


class _TerminalLine:
    def __init__(self) -> None:
        self.width = 0

    def show(self, text: str) -> None:
        print("\r" + text.ljust(self.width), end="", file=sys.stderr, flush=True)
        self.width = len(text)

    def clear(self) -> None:
        if self.width:
            self.show("")
            self.show("")


class _NotebookLine:
    def __init__(self) -> None:
        self.handle: Any = None

    def show(self, text: str) -> None:
        content = {"text/plain": text}
        if self.handle is None:
            display = sys.modules["IPython.display"].display
            self.handle = display(content, raw=True, display_id=True)
        else:
            self.handle.update(content, raw=True)

    def clear(self) -> None:
        if self.handle is not None:
            self.show("")


def _in_notebook() -> bool:
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def watcher(
    progress: bool | Callable[[Progress], object] | None,
) -> Iterator[Callable[..., object] | None]:
    """The function that the engine reports to, for the `progress` argument."""
    if callable(progress):
        yield lambda *state: progress(_from_engine(*state))
        return
    notebook = _in_notebook()
    seen = notebook or (sys.stderr is not None and sys.stderr.isatty())
    if not (seen if progress is None else progress):
        yield None
        return

    line = _NotebookLine() if notebook else _TerminalLine()
    start = time.monotonic()

    def show(*state: Any) -> None:
        elapsed = time.monotonic() - start
        if progress or elapsed > QUIET_START:
            line.show(f"{_from_engine(*state)}, {elapsed:.0f} s")

    try:
        yield show
    finally:
        line.clear()
