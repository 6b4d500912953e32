"""The result does not depend on where the model runs."""

import contextlib
import json
import multiprocessing
import os
import signal
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import aldi_is
import pytest
import scipy.stats as st
from distributed import Client, LocalCluster

INPUTS = {"R": st.norm(10, 1), "S": aldi_is.Marginal("gumbel", mean=5, std=1)}
OPTIONS = {"seed": 1, "target_cov": 0.2}


def margin(x):
    return x["R"] - x["S"]


def slopes(x):
    return {"R": 1, "S": -1}


def fragile(x):
    if x["S"] > 6:
        raise ZeroDivisionError("singular stiffness")
    return margin(x)


@pytest.fixture(params=["threads", "processes"])
def executor(request):
    if request.param == "threads":
        pool = ThreadPoolExecutor(3)
    else:
        pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
    with pool:
        yield pool


@pytest.mark.parametrize(
    "options", [{}, {"vectorized": True}, {"gradient": slopes, "batch_size": 5}]
)
def test_pools_give_the_same_result(executor, options):
    alone = aldi_is.estimate(margin, INPUTS, **OPTIONS, **options)
    pooled = aldi_is.estimate(margin, INPUTS, **OPTIONS, **options, executor=executor)
    assert pooled.to_dict() == alone.to_dict()


def test_an_exception_in_a_worker_keeps_its_type_traceback_and_point(executor):
    with pytest.raises(ZeroDivisionError, match="singular") as caught:
        aldi_is.estimate(fragile, INPUTS, **OPTIONS, executor=executor, batch_size=4)
    assert caught.value.point["S"] > 6
    assert "in fragile" in "".join(traceback.format_exception(caught.value))


def test_evaluations_run_at_the_same_time():
    together = threading.Barrier(4, timeout=60)

    def model(x):
        together.wait()
        return -1.0

    with ThreadPoolExecutor(4) as pool:
        result = aldi_is.estimate(model, 1, method="mc", max_calls=400, executor=pool)
    assert result.probability == 1


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    loopback = {
        "host": "127.0.0.1",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**options, **loopback) as cluster, Client(cluster) as client:
        yield client


def test_dask_survives_a_worker_killed_in_mid_run(client, tmp_path):
    marker = tmp_path / "killed"

    def model(x):
        if x["R"] < x["S"]:
            try:
                with marker.open("x") as file:
                    file.write(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        return x["R"] - x["S"]

    workers = set(client.run(os.getpid).values())
    spread = aldi_is.estimate(
        model, INPUTS, **OPTIONS, executor=client.get_executor(), batch_size=10
    )
    assert int(marker.read_text()) in workers
    assert spread.to_dict() == aldi_is.estimate(margin, INPUTS, **OPTIONS).to_dict()


def test_dask_returns_an_exception_with_its_point(client):
    with pytest.raises(ZeroDivisionError) as caught:
        aldi_is.estimate(
            lambda x: (x["R"] - x["S"]) / (x["S"] < 6),
            INPUTS,
            **OPTIONS,
            executor=client.get_executor(),
        )
    assert caught.value.point["S"] >= 6


def test_dask_keeps_what_was_running_and_forgets_a_mended_error(client, tmp_path):
    def model(u):
        def enter(name):
            with contextlib.suppress(FileExistsError):
                (tmp_path / name).mkdir()
                return True

        # The first task raises while the second runs, which ends some time later.
        if enter("first"):
            while not (tmp_path / "second").exists():
                time.sleep(0.01)
            raise OSError("licence server down")
        if enter("second"):
            time.sleep(1)
        with (tmp_path / "finished").open("a") as log:
            print(float(u[0]), file=log)
        time.sleep(0.02)
        return -1.0

    def finished():
        return sorted(map(float, (tmp_path / "finished").read_text().split()))

    journal = tmp_path / "journal"
    options = {"journal": journal, "model_id": "v1", "method": "mc", "seed": 1}
    options["executor"] = client.get_executor()
    with pytest.raises(OSError, match="licence") as caught:
        aldi_is.estimate(model, 1, **options)
    records = map(json.loads, journal.read_text().splitlines()[1:])
    kept = sorted(record["x"][0] for record in records)
    assert kept == finished()

    # The traceback still holds the failed task's future.
    result = aldi_is.estimate(model, 1, **options)
    assert caught.value.point[0] in finished()
    assert 0 < len(kept) < result.calls.values / 2
    assert len(finished()) == result.calls.values
