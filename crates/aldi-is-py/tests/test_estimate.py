"""Models, methods and what goes wrong in them."""

import threading
import traceback

import aldi_is
import numpy as np
import pytest
import scipy.stats as st
from aldi_is import ConvergenceWarning, InputError, ModelError


def linear(u):
    return 3 - (u[..., 0] + u[..., 1]) / np.sqrt(2)


@pytest.mark.parametrize("method", ["auto", "paper", "ice", "subset", "mc"])
def test_each_method_finds_the_probability_and_counts_every_call(method):
    counts = {"values": 0, "gradients": 0}

    def model(u):
        counts["values"] += len(u)
        return linear(u)

    def gradient(u):
        counts["gradients"] += len(u)
        return np.full(u.shape, -np.sqrt(0.5))

    result = aldi_is.estimate(
        model, 2, gradient=gradient, vectorized=True, method=method, seed=1
    )
    assert (result.status, result.method, result.seed) == ("converged", method, 1)
    assert abs(result.probability - st.norm.sf(3)) < 4 * result.std_error
    assert result.to_dict()["calls"] == counts


def test_the_form_of_the_model_does_not_change_the_result():
    sizes = set()

    def sized(u):
        sizes.add(len(u))
        return linear(u)[:, None]

    plain = aldi_is.estimate(linear, 2, seed=2).to_dict()
    assert aldi_is.estimate(linear, 2, seed=2, vectorized=True).to_dict() == plain
    cut = aldi_is.estimate(sized, 2, seed=2, vectorized=True, batch_size=7)
    assert cut.to_dict() == plain
    assert max(sizes) == 7


def test_a_drawn_seed_repeats_the_run():
    first = aldi_is.estimate(linear, 2, method="mc", vectorized=True)
    again = aldi_is.estimate(linear, 2, method="mc", vectorized=True, seed=first.seed)
    assert again.to_dict() == first.to_dict()


def test_the_model_runs_on_the_callers_thread_and_may_change_its_argument():
    threads = set()

    def model(u):
        threads.add(threading.get_ident())
        value = linear(u)
        u[:] = np.nan
        return value

    def gradient(u):
        return 0 * u - np.sqrt(0.5)

    result = aldi_is.estimate(model, 2, gradient=gradient, method="form", seed=1)
    assert result.reliability_index == pytest.approx(3)
    assert threads == {threading.get_ident()}


def test_a_model_may_itself_estimate():
    def model(u):
        inner = aldi_is.estimate(lambda v: 5 - v[0], 1, method="form", seed=1)
        return inner.reliability_index - u[0]

    result = aldi_is.estimate(model, 1, method="form", seed=1)
    assert result.reliability_index == pytest.approx(5, abs=1e-3)


class Diverged(Exception):
    pass


def fragile(x):
    if np.any(x["F"] > 12):
        raise Diverged("no equilibrium")
    return 13 - x["F"]


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_comes_back_as_itself_with_traceback_and_point(vectorized):
    with pytest.raises(Diverged, match="no equilibrium") as caught:
        aldi_is.estimate(fragile, {"F": st.norm(10, 1)}, vectorized=vectorized, seed=1)
    assert np.max(caught.value.point["F"]) > 12
    assert "'F'" in caught.value.__notes__[0]
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "fragile"


def test_nan_stops_the_run_and_names_the_physical_point():
    with pytest.raises(ModelError, match="F = 1") as caught:
        aldi_is.estimate(
            lambda x: np.nan if x["F"] > 12 else 13 - x["F"],
            {"F": st.norm(10, 1)},
            seed=1,
        )
    assert caught.value.point["F"] > 12


def test_errors_can_be_bounded():
    def model(x):
        return fragile(x) - 1.5

    result = aldi_is.estimate(
        model,
        {"F": st.norm(10, 1)},
        on_error="bound",
        method="mc",
        target_cov=0.02,
        seed=1,
    )
    undefined, failed = st.norm.sf(2), st.norm.sf(1.5)
    assert abs(result.probability - failed) < 4 * result.std_error
    assert (
        abs(result.probability_errors_safe - failed + undefined) < 4 * result.std_error
    )
    assert "model_errors" in [notice.code for notice in result.warnings]


@pytest.mark.parametrize("on_error", ["stop", "bound"])
@pytest.mark.parametrize(
    ("model", "vectorized", "kind", "words"),
    [
        (
            lambda u: None,
            False,
            TypeError,
            "is NoneType, but it must be one real number",
        ),
        (lambda u: "1.5", False, TypeError, "is str"),
        (lambda u: 1j, False, TypeError, "is complex"),
        (lambda u: u[0] > 3, False, TypeError, "capacity - demand"),
        (lambda u: u, False, ValueError, r"shape \(2,\)"),
        (
            lambda u: 3 - u.sum(),
            True,
            ValueError,
            r"shape \(\), but it must be an array",
        ),
        (lambda u: u, True, ValueError, "must be an array of shape"),
    ],
)
def test_a_wrong_shape_or_type_is_explained(model, vectorized, kind, words, on_error):
    with pytest.raises(kind, match=words):
        aldi_is.estimate(
            model, 2, vectorized=vectorized, on_error=on_error, method="mc"
        )


@pytest.mark.parametrize(
    ("gradient", "words"),
    [(lambda x: [1.0], r"shape \(2,\)"), (lambda x: {"a": 1.0}, "one for each input")],
)
def test_a_wrong_gradient_is_explained(gradient, words):
    inputs = {"a": st.norm(), "b": st.norm()}
    with pytest.raises(ValueError, match=words):
        aldi_is.estimate(lambda x: 3 - x["a"], inputs, gradient=gradient, method="form")


def test_a_masked_value_is_no_value():
    with pytest.raises(ModelError, match="NaN"):
        aldi_is.estimate(lambda u: np.ma.sqrt(u[:, 0]), 1, vectorized=True, method="mc")


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"method": "best"}, InputError, "one of auto"),
        ({"target_cov": 10}, InputError, "between 0 and 1"),
        ({"target_cov": np.nan}, InputError, "target_cov"),
        ({"max_calls": 0}, InputError, "at least 1"),
        ({"max_calls": 1.5}, InputError, "whole number"),
        ({"max_calls": np.inf}, InputError, "whole number"),
        ({"seed": -1}, InputError, "seed"),
        ({"seed": "1"}, TypeError, "seed"),
        ({"particles": 50}, InputError, "paper"),
        ({"batch_size": 0}, InputError, "at least 1"),
        ({"on_error": "ignore"}, InputError, "bound"),
        ({"correlation_kind": "kendall"}, InputError, "spearman"),
        ({"executor": 4}, TypeError, "get_executor"),
        ({"gradient": True}, TypeError, "function"),
    ],
)
def test_bad_settings_are_refused(options, kind, words):
    with pytest.raises(kind, match=words):
        aldi_is.estimate(linear, 2, **options)


def test_an_unconverged_result_warns_at_the_callers_line():
    with pytest.warns(ConvergenceWarning, match="budget_exhausted") as caught:
        result = aldi_is.estimate(
            linear,
            2,
            vectorized=True,
            method="mc",
            max_calls=1e4,
            target_cov=0.01,
            seed=1,
        )
    assert caught[0].filename == __file__
    assert result.calls.total == 10_000
