"""The result's views, and equality with the command line."""

import json
import pickle
import shutil
from pathlib import Path

import aldi_is
import numpy as np
import pytest
import scipy.stats as st
from IPython.core.formatters import DisplayFormatter

# Users hold such files, so this one is never written anew.
FORMAT_1 = Path(__file__).with_name("result-format-1.pickle")


@pytest.fixture(scope="module")
def result():
    inputs = {"<b>R": st.norm(10, 2), "F": aldi_is.Vector(st.norm(), 3)}
    return aldi_is.estimate(
        lambda x: x["<b>R"] - 4,
        inputs,
        vectorized=True,
        target_cov=0.03,
        name="bar",
        seed=1,
    )


def test_the_views_show_the_result_and_keep_names_as_text(result, tmp_path):
    assert "converged" in repr(result)
    assert "bar" in repr(result)
    result.report(tmp_path / "report.html")
    notebook = DisplayFormatter().format(result)[0]["text/html"]
    for page in notebook, (tmp_path / "report.html").read_text(encoding="utf-8"):
        assert "&lt;b&gt;R" in page
        assert "<b>R" not in page


def test_failure_samples_follow_the_inputs_given_failure(result):
    points, weights = result.failure_samples()
    strength = points["<b>R"]
    assert points["F"].shape == (len(weights), 3)
    assert weights.sum() == pytest.approx(1)
    assert strength.max() <= 4
    given_failure = st.truncnorm(-np.inf, -3, 10, 2)
    std_error = given_failure.std() * np.linalg.norm(weights)
    assert abs(weights @ strength - given_failure.mean()) < 4 * std_error


def test_a_pickled_result_is_whole(result, tmp_path):
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), repr(copy)) == (result.to_dict(), repr(result))
    assert np.array_equal(copy.failure_samples()[1], result.failure_samples()[1])
    result.report(tmp_path / "a.html")
    copy.report(tmp_path / "b.html")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_a_pickle_in_format_1_still_loads(tmp_path):
    result = pickle.loads(FORMAT_1.read_bytes())
    assert (result.method, result.seed, result.calls.total) == ("mc", 1, 12)
    points, weights = result.failure_samples()
    assert result.probability == pytest.approx(len(weights) / 12)
    assert (points["R"] <= points["S"].sum(axis=1)).all()
    assert result.modes[0].point["R"] == pytest.approx(weights @ points["R"], rel=0.01)
    result.report(tmp_path / "report.html")
    assert "spearman" in (tmp_path / "report.html").read_text("utf-8").lower()


def test_a_pickle_in_a_newer_format_is_refused():
    newer = FORMAT_1.read_bytes().replace(b'"format":1', b'"format":9')
    with pytest.raises(aldi_is.InputError, match="format 9.*upgrade"):
        pickle.loads(newer)


def test_a_result_without_failures_can_be_used():
    with pytest.warns(aldi_is.ConvergenceWarning, match="no_failure_found"):
        result = aldi_is.estimate(lambda u: 1, 3, method="mc", max_calls=100, seed=1)
    points, weights = pickle.loads(pickle.dumps(result)).failure_samples()
    assert (points.shape, weights.shape) == ((0, 3), (0,))


@pytest.mark.filterwarnings("ignore::aldi_is.ConvergenceWarning")
@pytest.mark.parametrize("method", ["auto", "paper", "ice", "subset", "form", "mc"])
def test_run_equals_the_command_line(method, root, command):
    path = root / "tests/data/problems/short_column.toml"
    printed = command("run", path, "--json", "--seed", 7, "--method", method)
    assert aldi_is.run(path, method=method, seed=7).to_dict() == json.loads(
        printed.stdout
    )


def test_a_function_equals_the_same_problem_as_a_file(root):
    path = root / "tests/data/edge-cases/gumbel_scale.toml"
    inputs = {"x": aldi_is.Marginal("gumbel", location=10, scale=2)}
    result = aldi_is.estimate(
        lambda x: 30 - x["x"], inputs, gradient=lambda x: {"x": -1}, seed=3
    )
    from_file = aldi_is.run(path, seed=3, model_cost="expensive")
    assert result.to_dict() == from_file.to_dict()


def test_a_files_errors_match_the_exit_codes(root, command):
    cases = root / "tests/data/edge-cases"
    with pytest.raises(aldi_is.InputError, match=r"unreachable_correlation\.toml:\d+"):
        aldi_is.run(cases / "unreachable_correlation.toml")
    assert command("run", cases / "unreachable_correlation.toml").returncode == 2
    with pytest.raises(aldi_is.ModelError, match="x = "):
        aldi_is.run(cases / "undefined_beyond.toml", seed=1)


def test_the_report_never_overwrites_the_problem_or_the_journal(root, tmp_path):
    path = shutil.copy(root / "tests/data/edge-cases/gumbel_scale.toml", tmp_path)
    result = aldi_is.run(path, method="form", journal=tmp_path / "journal")
    for source in path, tmp_path / "journal":
        with pytest.raises(aldi_is.InputError, match="overwrite"):
            result.report(source)
