"""The manual's examples run, and the stubs describe the extension."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import scipy.stats as st
from scipy.integrate import quad


def snippets(path):
    return re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.S)


ROOT = Path(__file__).parents[3]
PAGES = [
    page
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    if any("import aldi_is" in snippet for snippet in snippets(page))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, root, script, tmp_path):
    shutil.copytree(root / "docs/examples", tmp_path / "docs/examples")
    source = "\n".join(s for s in snippets(page) if "Client(" not in s)
    process = script(source)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, errors) == (0, "")


def test_both_sides_of_the_comparison_meet_the_integral(root):
    ours, theirs = {}, {}
    guide = snippets(root / "docs/python.md")
    exec(guide[0], ours)
    exec(next(s for s in guide if "openturns" in s), theirs)
    strength, load = st.lognorm(0.1, scale=300), st.gumbel_r(120, 15)
    exact = quad(lambda r: strength.pdf(r) * load.sf(r), 100, 600, epsabs=0)[0]
    assert abs(ours["result"].probability - exact) < 4 * ours["result"].std_error
    peer = theirs["sampling"].getResult()
    assert abs(peer.getProbabilityEstimate() - exact) < 4 * peer.getStandardDeviation()


def test_the_stubs_match_the_extension(tmp_path):
    words = [sys.executable, "-m", "mypy.stubtest", "aldi_is._core"]
    checked = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
