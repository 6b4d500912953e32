import pickle
from concurrent.futures import ThreadPoolExecutor

import aldi_is
import numpy as np
import pytest
from scipy.special import ndtr


def wall(u):
    return {"sliding": 3 - u[..., 0], "drift": 1000 * (3.5 - u[..., 1:])}


WALL = 1 - ndtr(3) * ndtr(3.5) ** 2


def assert_meets(result, probability):
    assert abs(result.probability - probability) < 4 * result.std_error


@pytest.mark.parametrize("vectorized", [False, True])
def test_parts_have_names_and_their_closed_forms(vectorized):
    result = aldi_is.estimate(
        wall, 3, system="series", vectorized=vectorized, target_cov=0.02, seed=1
    )
    assert_meets(result, WALL)
    assert [part.name for part in result.parts] == ["sliding", "drift[1]", "drift[2]"]
    found = [part.probability for part in result.parts]
    assert found == pytest.approx(ndtr([-3, -3.5, -3.5]), rel=0.08)
    assert "margins" in result.checked and "sliding" in repr(result)
    assert pickle.loads(pickle.dumps(result)).parts == result.parts


def test_a_parallel_system_with_an_executor():
    with ThreadPoolExecutor(2) as pool:
        result = aldi_is.estimate(
            lambda u: 2 - u, 3, system="parallel", executor=pool, seed=1
        )
    assert_meets(result, ndtr(-2) ** 3)
    assert result.parts == []


@pytest.mark.filterwarnings("ignore::aldi_is.ConvergenceWarning")
@pytest.mark.parametrize("method", ["auto", "form", "subset", "mc"])
def test_every_call_is_counted_and_a_journal_resumes(method, tmp_path):
    seen = []

    def model(u):
        seen.append(u)
        return wall(u)

    settings = {"method": method, "journal": tmp_path / "j", "model_id": "wall"}
    first = aldi_is.estimate(model, 3, system="series", max_calls=400, **settings)
    assert first.calls.total == len(seen) <= 400
    again = aldi_is.estimate(model, 3, system="series", max_calls=400, **settings)
    assert again.to_dict() == first.to_dict() and len(seen) == first.calls.total
    with pytest.raises(aldi_is.InputError, match="journal"):
        aldi_is.estimate(model, 3, system="parallel", **settings)


def test_a_black_box_has_no_parts_and_a_cheap_model_gets_more_calls():
    hidden = aldi_is.estimate(
        lambda u: [3 - u[0], 3 - u[1]], 2, system="series", black_box=True, seed=1
    )
    assert_meets(hidden, 1 - ndtr(3) ** 2)
    assert hidden.parts == []
    cheap, expensive = (
        aldi_is.estimate(wall, 3, system="series", model_cost=cost, seed=1).calls.total
        for cost in ("cheap", "expensive")
    )
    assert cheap > 2 * expensive


def test_points_without_a_value_can_count_as_failures():
    def model(u):
        if u[1] > 3:
            raise ArithmeticError("diverged")
        return [3 - u[0], 3 - u[1]]

    result = aldi_is.estimate(model, 2, system="series", on_error="fail", seed=1)
    assert_meets(result, 1 - ndtr(3) ** 2)


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        (wall, {"system": "serial"}, '"series" or "parallel"'),
        (wall, {"model_cost": "free"}, '"cheap" or "expensive"'),
        (wall, {"max_calls": 1}, "at least 2"),
        (lambda u: [], {}, "no margin"),
        (lambda u: np.ones((2, 2)), {}, "has shape"),
        (lambda u: [1.0] * (2 if u.any() else 3), {}, "the same ones"),
    ],
)
def test_refusals(model, settings, words):
    with pytest.raises(ValueError, match=words):
        aldi_is.estimate(model, 3, **{"system": "series", **settings})
