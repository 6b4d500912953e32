"""Keeping a journal's lock out of forked processes.

A lock lasts until every copy of its descriptor is closed. The workers of a process pool
outlive a parent that is killed, and would keep its journal from being resumed.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_journals: list[str] = []


@contextmanager
def not_inherited(journal: str | os.PathLike[str] | None) -> Iterator[None]:
    """Meanwhile, a forked child lets go of `journal`."""
    if journal is None:
        yield
        return
    path = os.path.join(os.getcwd(), journal)
    _journals.append(path)
    try:
        yield
    finally:
        _journals.remove(path)


def _let_go() -> None:
    for path in _journals:
        with suppress(OSError), open(os.devnull) as null:
            journal = os.stat(path)
            for descriptor in map(int, os.listdir("/dev/fd")):
                # The listing's own descriptor is closed by now.
                with suppress(OSError):
                    if os.path.samestat(os.fstat(descriptor), journal):
                        # Its number stays taken, since the engine still owns it.
                        os.dup2(null.fileno(), descriptor, inheritable=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
