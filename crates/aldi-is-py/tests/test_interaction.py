"""Ctrl-C, the GIL and progress."""

import os
import pty
import signal
import threading

import aldi_is
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

# Each of these would run for hours, so a test that ends has been interrupted.
ENDLESS = {
    "the engine": "aldi_is.run(sys.argv[1], progress=say, **endless)",
    "a slow model": "aldi_is.estimate(slow, 1, **endless)",
    "an executor": "aldi_is.estimate(slow, 1, executor=pool, **endless)",
}


@pytest.mark.parametrize("place", ENDLESS)
def test_ctrl_c_interrupts_and_keeps_the_result_so_far(place, script, root):
    source = f"""
        import os, sys, time
        from concurrent.futures import ThreadPoolExecutor
        import aldi_is

        def say(_):
            print("running")

        def slow(u):
            say(u)
            time.sleep(3600)

        pool = ThreadPoolExecutor(1)
        endless = dict(method="mc", target_cov=1e-6, max_calls=1e15)
        try:
            {ENDLESS[place]}
        except KeyboardInterrupt as interrupt:
            print(interrupt.result.status)
            os._exit(0)
    """
    process = script(source, root / "tests/data/problems/four_branch.toml")
    assert process.stdout.readline() == "running\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[0].endswith("interrupted\n")


class Enough(Exception):
    pass


def test_other_threads_run_while_the_engine_works(root):
    """The other thread only starts to count once the run is under way."""
    started, counted = threading.Event(), threading.Event()

    def count():
        started.wait()
        sum(x for x in range(200_000))
        counted.set()

    def watch(_):
        if counted.is_set():
            raise Enough
        started.set()

    threading.Thread(target=count, daemon=True).start()
    path = root / "tests/data/problems/four_branch.toml"
    with pytest.raises(Enough):
        aldi_is.run(path, method="mc", target_cov=1e-6, max_calls=1e9, progress=watch)


def quick(**options):
    return aldi_is.estimate(
        lambda u: 2 - u[:, 0], 1, vectorized=True, method="mc", seed=1, **options
    )


def test_a_progress_function_sees_the_run_to_its_end():
    seen = []
    result = quick(progress=seen.append)
    assert (seen[-1].stage, seen[-1].calls) == ("sampling", result.calls)
    assert seen[-1].probability == result.probability


def test_progress_is_silent_without_a_terminal_unless_asked_for(capsys):
    quick()
    assert capsys.readouterr() == ("", "")
    quick(progress=True)
    assert "calls, p = " in capsys.readouterr().err


def test_progress_appears_by_itself_in_a_terminal(script):
    ours, theirs = pty.openpty()
    source = """
        import time, aldi_is

        def model(u):
            time.sleep(0.6)
            return 2 - u[:, 0]

        aldi_is.estimate(model, 1, vectorized=True, method="mc", max_calls=100, seed=1)
    """
    assert script(source, stderr=theirs).wait(timeout=60) == 0
    assert b"calls, " in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_progress_is_one_updated_display_in_a_notebook(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setattr(InteractiveShell.instance(), "kernel", None, raising=False)
    with capture_output() as captured:
        quick(progress=True)
    InteractiveShell.clear_instance()
    assert any("calls, p = " in shown.data["text/plain"] for shown in captured.outputs)
    assert [shown.update for shown in captured.outputs].count(False) == 1
    assert captured.stderr == ""
