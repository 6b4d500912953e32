"""Resuming a Python model."""

import functools
import json
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import aldi_is
import pytest

KILLED = """
    import itertools, json, os, signal, sys
    import aldi_is

    count = itertools.count(1)

    def model(u):
        if next(count) == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        return 3 - u[0] + 0.1 * u[1] ** 2

    result = aldi_is.estimate(model, 2, journal="journal", target_cov=0.2)
    print(json.dumps([next(count) - 1, result.to_dict()]))
"""


@pytest.mark.filterwarnings("ignore::aldi_is.ConvergenceWarning")
def test_a_killed_run_resumes_and_repeats_only_what_was_in_flight(script):
    for _ in range(2):
        assert script(KILLED, "21").wait() == -signal.SIGKILL
    calls, resumed = json.loads(script(KILLED, "0").communicate()[0])
    whole = aldi_is.estimate(
        lambda u: 3 - u[0] + 0.1 * u[1] ** 2, 2, target_cov=0.2, seed=resumed["seed"]
    )
    assert resumed == whole.to_dict()
    assert calls == whole.calls.values - 40


ORPHANS = """
    import multiprocessing, os, signal, time
    from concurrent.futures import ProcessPoolExecutor
    import aldi_is

    def model(u):
        print(os.getpid(), flush=True)
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)

    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        aldi_is.estimate(model, 1, journal="journal", model_id="v1", executor=pool)
"""


def test_workers_that_outlive_their_parent_do_not_hold_the_lock(script, tmp_path):
    parent = script(ORPHANS, stderr=subprocess.DEVNULL)
    worker = int(parent.stdout.readline())
    try:
        assert parent.wait() == -signal.SIGKILL
        options = {"journal": tmp_path / "journal", "model_id": "v1", "method": "form"}
        result = aldi_is.estimate(lambda u: 3 - u[0], 1, **options)
        assert result.reliability_index == pytest.approx(3)
    finally:
        os.kill(worker, signal.SIGKILL)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_journal_from_an_executor_replays_without_one(tmp_path, vectorized):
    options = {
        "journal": tmp_path / "j",
        "model_id": "v1",
        "vectorized": vectorized,
        "target_cov": 0.2,
    }
    with ThreadPoolExecutor(3) as pool:
        first = aldi_is.estimate(
            lambda u: 3 - u[..., 0],
            1,
            gradient=lambda u: 0 * u - 1,
            executor=pool,
            seed=1,
            **options,
        )
    again = aldi_is.estimate(pytest.fail, 1, gradient=pytest.fail, **options)
    assert again.to_dict() == first.to_dict()


def test_what_was_running_when_the_model_failed_is_kept(tmp_path):
    together, finished = threading.Barrier(3, timeout=60), []
    tickets = iter(range(3))

    def failing(u):
        if next(tickets, None) is not None and together.wait() == 0:
            raise OSError("licence server down")
        finished.append(u[0])
        return -1.0

    def mended(u):
        assert u[0] not in finished
        return -1.0

    options = {"journal": tmp_path / "j", "model_id": "v1", "method": "mc"}
    with ThreadPoolExecutor(3) as pool, pytest.raises(OSError, match="licence"):
        aldi_is.estimate(failing, 1, executor=pool, **options)
    assert len(finished) >= 2
    assert aldi_is.estimate(mended, 1, **options).probability == 1


def shifted(u, limit):
    return limit - u[0]


def closure(settings):
    return lambda u: settings["limit"] - u[0]


class Beam:
    def __init__(self, limit):
        self.limit = limit

    def __call__(self, u):
        return self.limit - u[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda limit: functools.partial(shifted, limit=limit),
        lambda limit: closure({"limit": limit}),
        lambda limit: eval(f"lambda u: {limit} - u[0]"),
        lambda limit: eval("lambda u: limit - u[0]", {"limit": limit}),
        Beam,
        lambda limit: Beam(limit).__call__,
    ],
)
def test_a_changed_model_is_refused(make, tmp_path):
    journal = tmp_path / "journal"
    for _ in range(2):
        aldi_is.estimate(make(3), 1, method="form", journal=journal)
    before = journal.read_bytes()
    with pytest.raises(aldi_is.InputError, match="different problem"):
        aldi_is.estimate(make(4), 1, method="form", journal=journal)
    with pytest.raises(aldi_is.InputError, match="different problem"):
        aldi_is.estimate(make(3), 2, method="form", journal=journal)
    assert journal.read_bytes() == before
