import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest


@pytest.fixture
def root():
    return Path(__file__).parents[3]


@pytest.fixture
def command():
    """Runs the `aldi-is` that the wheel installed."""

    def run(*arguments):
        program = Path(sys.executable).with_name("aldi-is")
        words = [program, *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, timeout=120)

    return run


@pytest.fixture
def script(tmp_path):
    """Starts Python on a script, and ends it with the test."""
    started = []

    def start(source, *arguments, **options):
        path = tmp_path / "script.py"
        path.write_text(textwrap.dedent(source))
        process = subprocess.Popen(
            [sys.executable, "-u", path, *arguments],
            cwd=tmp_path,
            text=True,
            # A shell starts background jobs with Ctrl-C ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.communicate()
