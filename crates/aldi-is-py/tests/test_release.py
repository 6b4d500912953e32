"""Programs written against release 2614b40, and the files that it stored."""

import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import aldi_is
import numpy as np
import pytest
import scipy.stats as st

STORED = Path(__file__).parents[3] / "tests/data/release"
MARGIN = {
    "R": aldi_is.Marginal("normal", mean=225, std=40),
    "S": aldi_is.Marginal("normal", mean=150, std=30),
}


def assert_meets(result, probability):
    assert abs(result.probability - probability) <= 4 * result.std_error


def journaled(model, path):
    with pytest.warns(aldi_is.ConvergenceWarning):
        return aldi_is.estimate(
            model,
            MARGIN,
            method="mc",
            max_calls=60,
            seed=1,
            journal=path,
            model_id="v1",
        )


def test_every_argument_of_estimate():
    seen = []
    with ThreadPoolExecutor(2) as executor:
        result = aldi_is.estimate(
            model=lambda x: x["R"] - x["F"].sum(axis=1),
            inputs={"R": st.norm(9, 1), "F": aldi_is.Vector(st.norm(1.5, 1), 2)},
            gradient=lambda x: {"R": 1, "F": -np.ones_like(x["F"])},
            vectorized=True,
            correlations={("F[1]", "F[2]"): 0.5},
            correlation_kind="normal",
            method="paper",
            target_cov=0.2,
            max_calls=1e5,
            seed=1,
            executor=executor,
            batch_size=500,
            on_error="bound",
            journal=None,
            model_id=None,
            progress=seen.append,
            name="title",
            particles=30,
            samples=1000,
            dbscan=True,
        )
    assert_meets(result, st.norm.cdf(-3))
    last = seen[-1]
    assert isinstance(last, aldi_is.Progress) and last.stage == "sampling"
    assert last.calls.total > 0 and last.probability > last.std_error
    assert "title" in repr(result) and "title" in result._repr_html_()


@pytest.mark.parametrize("inputs", [2, [st.norm(), st.norm()]])
def test_every_attribute_of_a_result(inputs, tmp_path):
    result = aldi_is.estimate(lambda x: 3 - x[1], inputs, seed=1)
    assert_meets(result, st.norm.cdf(-3))
    low, high = result.interval
    assert low < result.probability < high
    assert result.cov == pytest.approx(result.std_error / result.probability)
    assert result.reliability_index == pytest.approx(st.norm.isf(result.probability))
    assert (result.status, result.method, result.seed) == ("converged", "auto", 1)
    assert (result.probability_errors_safe, result.probability_sorm) == (None, None)
    assert result.version == aldi_is.__version__
    assert result.calls == aldi_is.Calls(values=result.calls.total, gradients=0)
    assert all(isinstance(notice, aldi_is.Notice) for notice in result.warnings)
    assert result.modes[0].point.keys() == result.modes[0].importance.keys()
    points, weights = result.failure_samples()
    assert (points[:, 1] >= 3).all() and weights.sum() == pytest.approx(1)
    result.report(tmp_path / "report.html")


def test_its_records_can_be_built_as_before():
    assert aldi_is.Mode(share=1.0, point={"R": 2.0}, importance={"R": 1.0}).share == 1
    assert aldi_is.Notice(code="code", message="text").code == "code"
    calls = aldi_is.Calls(values=2, gradients=1)
    now = aldi_is.Progress(
        stage="search", calls=calls, probability=None, std_error=None
    )
    assert now.calls.total == 3


def test_errors_keep_their_classes():
    with pytest.raises(ValueError) as refused:
        aldi_is.estimate(lambda x: 1, 1, target_cov=2)
    assert isinstance(refused.value, aldi_is.InputError)
    with pytest.raises(aldi_is.ModelError) as failed:
        aldi_is.estimate(lambda x: np.nan, MARGIN)
    assert failed.value.point.keys() == MARGIN.keys()


def test_run_replays_a_journal_of_the_command(tmp_path):
    journal = Path(shutil.copy(STORED / "margin-subset.journal", tmp_path))
    with pytest.warns(aldi_is.ConvergenceWarning):
        result = aldi_is.run(
            path=STORED / "margin.toml",
            method="subset",
            target_cov=0.1,
            max_calls=150,
            seed=1,
            no_gradient=False,
            jobs=1,
            journal=journal,
            progress=False,
            particles=None,
            samples=None,
            dbscan=False,
        )
    stored = json.loads((STORED / "margin-subset.json").read_text())
    assert result.to_dict().keys() >= stored.keys()
    assert result.probability == pytest.approx(stored["probability"])
    assert journal.read_bytes() == (STORED / journal.name).read_bytes()


def test_a_journal_and_a_pickle_of_a_function_give_its_result(tmp_path):
    journal = shutil.copy(STORED / "function-mc.journal", tmp_path)
    replayed = journaled(lambda x: pytest.fail("the journal has this point"), journal)
    stored = pickle.loads((STORED / "function-mc.pickle").read_bytes())
    assert_meets(stored, st.norm.cdf(-1.5))
    assert (stored.probability, stored.calls) == (replayed.probability, replayed.calls)
    points, _ = stored.failure_samples()
    assert points["R"] == pytest.approx(replayed.failure_samples()[0]["R"])
    assert stored.modes[0].point["R"] < stored.modes[0].point["S"]
    stored.report(tmp_path / "report.html")
