"""Parameters, sensitivities, curves and designs."""

import pickle

import pytest

import aldi_is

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
