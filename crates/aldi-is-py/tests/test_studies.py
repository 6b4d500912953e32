"""Parameters, sensitivities, curves and designs."""

import math
import pickle

import aldi_is
import pytest
from scipy.stats import norm

# beta = (300 - load) / 50.
LOADED = """
variables = [
  { name = "R", distribution = "normal", mean = 300, std = 40, characteristic = 240 },
  { name = "S", distribution = "normal", mean = "load", std = 30 },
]
definitions = { load = 150 }
limit_state = { expression = "R - S" }
"""


@pytest.fixture
def loaded(tmp_path):
    path = tmp_path / "loaded.toml"
    path.write_text(LOADED)
    return path


def test_set_alpha_and_sensitivities_survive_a_pickle(loaded):
    result = pickle.loads(pickle.dumps(aldi_is.run(loaded, set={"load": 100}, seed=1)))
    assert result.reliability_index == pytest.approx(4, abs=0.1)
    mode = result.modes[0]
    assert mode.alpha == pytest.approx({"R": 0.8, "S": -0.6}, abs=0.15)
    assert mode.partial_factors["S"] is None
    found = result.sensitivities["R"]["mean"]
    assert found["value"] == pytest.approx(0.02, abs=4 * found["std_error"])
    with pytest.raises(aldi_is.InputError, match="choose one of load"):
        aldi_is.run(loaded, set={"lode": 1})


def assert_meets(found, index):
    assert found.status == "converged"
    assert found.probability == pytest.approx(norm.sf(index), abs=4 * found.std_error)


def test_a_curve_of_a_file_survives_a_pickle(loaded, tmp_path):
    curve = aldi_is.curve(loaded, parameter="load", between=(50, 150), points=3, seed=1)
    curve = pickle.loads(pickle.dumps(curve))
    assert [point.value for point in curve.points] == [50, 100, 150]
    for point in curve.points:
        assert_meets(point, (300 - point.value) / 50)
    assert curve.to_csv().count("converged") == 3
    curve.report(tmp_path / "curve.html")
    assert "against load" in (tmp_path / "curve.html").read_text(encoding="utf-8")


def test_a_curve_of_a_function_shares_its_calls_and_resumes(tmp_path):
    calls = []

    def model(x, load):
        calls.append(load)
        return {"first": 300 - x["S"], "second": 500 - load - x["S"]}

    def inputs(load):
        return {"S": aldi_is.Marginal("normal", mean=load, std=50)}

    options = {"values": range(60, 181, 20), "system": "series", "model_id": "m"}
    curve = aldi_is.curve(model, inputs, journal=tmp_path / "j", seed=1, **options)
    for point in curve.points:
        assert_meets(point, min(300 - point.value, 500 - 2 * point.value) / 50)
    assert any(point.shared for point in curve.points)
    again = aldi_is.curve(model, inputs, journal=tmp_path / "j", **options)
    assert again.points == curve.points
    assert len(calls) == curve.calls.total


def test_a_design_of_a_function_and_a_target_out_of_range(loaded):
    design = aldi_is.design(
        lambda u, size: size - u[0], 2, between=(2, 6), target_beta=3.8, seed=1
    )
    design = pickle.loads(pickle.dumps(design))
    low, high = design.value_interval
    assert design.value == pytest.approx(3.8, abs=high - low) and high - low < 0.2
    assert_meets(design.result, design.value)

    with pytest.warns(aldi_is.ConvergenceWarning, match="not between the ends"):
        design = aldi_is.design(
            loaded, parameter="load", between=(150, 200), target_beta=4, seed=1
        )
    assert design.value is None and design.result is None
    assert_meets(design.ends[200], 2)


def test_a_function_is_reused_under_another_distribution(tmp_path):
    def estimate(model, mean, **options):
        inputs = {"R": norm(300, 40), "S": norm(mean, 30)}
        return aldi_is.estimate(model, inputs, seed=1, **options)

    def margin(x):
        return x["R"] - x["S"]

    estimate(margin, 100, journal=tmp_path / "j")
    with pytest.raises(aldi_is.InputError, match="reuse="):
        estimate(margin, 110, journal=tmp_path / "j")
    result = estimate(margin, 110, reuse=tmp_path / "j")
    assert_meets(result, 3.8)
    assert "were reused" in result.checked
    with pytest.raises(aldi_is.InputError, match="different model"):
        estimate(lambda x: x["R"] - 2 * x["S"], 110, reuse=tmp_path / "j")


def test_bad_studies_are_refused_and_exceptions_come_through(loaded):
    for arguments in [{}, {"values": []}, {"between": (1, 1)}, {"values": [math.inf]}]:
        with pytest.raises(aldi_is.InputError):
            aldi_is.curve(loaded, parameter="load", **arguments)
    with pytest.raises(TypeError, match="executor"):
        aldi_is.curve(loaded, parameter="load", values=[1], executor=None)
    with pytest.raises(ZeroDivisionError):
        aldi_is.curve(lambda u, size: 1 / (size - 3) - u[0], 1, values=[3.3, 3])
