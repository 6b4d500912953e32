"""Distributions, vectors and correlations. Expected values are closed forms."""

import pickle

import aldi_is
import numpy as np
import pytest
import scipy.stats as st
from aldi_is import InputError, Marginal, Vector


def form(model, inputs, **options):
    return aldi_is.estimate(model, inputs, method="form", seed=1, **options)


@pytest.mark.parametrize(
    "distribution",
    [st.lognorm(0.1, scale=300), st.gumbel_r(120, 15), st.t(5), st.genpareto(0.1)],
)
@pytest.mark.parametrize("p", [1e-4, 1e-20])
def test_the_upper_tail_of_a_scipy_distribution_stays_exact(distribution, p):
    limit = distribution.isf(p)
    result = form(lambda x: np.arcsinh(limit) - np.arcsinh(x["X"]), {"X": distribution})
    assert result.reliability_index == pytest.approx(st.norm.isf(p), abs=2e-3)
    assert result.modes[0].point["X"] == pytest.approx(limit, rel=0.01)


def test_the_lower_tail_and_the_newer_scipy_classes():
    result = form(lambda x: x[0] + 8, [st.Normal(mu=10, sigma=2)])
    assert result.reliability_index == pytest.approx(9, abs=1e-3)


def test_our_marginal_equals_scipys():
    ours = Marginal("Log-Normal", mean=300, cov=0.1)
    native = ours.parameters
    theirs = st.lognorm(native["sigma_log"], scale=np.exp(native["mu_log"]))
    assert (theirs.mean(), theirs.std()) == pytest.approx((300, 30))
    assert (ours.mean, ours.std) == pytest.approx((300, 30))
    assert ours.quantile(1e-9) == pytest.approx(theirs.ppf(1e-9), rel=1e-12)
    copy = pickle.loads(pickle.dumps(ours))
    assert repr(copy) == "Marginal('lognormal', mean=300, cov=0.1)"


@pytest.mark.parametrize("vectorized", [False, True])
def test_vectors_and_gradients_in_physical_units(vectorized):
    inputs = {"R": st.norm(50, 3), "F": Vector(Marginal("normal", mean=5, std=2), 4)}
    result = form(
        lambda x: x["R"] - x["F"].sum(axis=-1),
        inputs,
        gradient=lambda x: {"R": 1, "F": -np.ones_like(x["F"])},
        vectorized=vectorized,
    )
    assert result.reliability_index == pytest.approx(6, abs=1e-4)
    assert result.calls.gradients > 0
    assert result.modes[0].importance["R"] == pytest.approx(9 / 25)
    assert result.modes[0].importance["F"] == pytest.approx([4 / 25] * 4)


@pytest.mark.parametrize(
    ("options", "rho"),
    [
        ({"correlations": {("x1", "x2"): 0.5}}, np.log2(1.5)),
        ({"correlations": [[1, 0.5], [0.5, 1]]}, np.log2(1.5)),
        ({"correlations": {("x2", "x1"): 0.5}, "correlation_kind": "normal"}, 0.5),
        (
            {"correlations": {("x1", "x2"): 0.5}, "correlation_kind": "spearman"},
            2 * np.sin(np.pi / 12),
        ),
    ],
)
def test_correlations(options, rho):
    s = np.sqrt(np.log(2))
    inputs = [st.lognorm(s), Marginal("lognormal", mu_log=0, sigma_log=s)]
    result = form(lambda x: 3 - np.log(x[0] / x[1]), inputs, **options)
    assert result.reliability_index == pytest.approx(
        3 / s / np.sqrt(2 - 2 * rho), abs=1e-3
    )


TWO = {"a": st.lognorm(np.sqrt(np.log(2))), "b": Marginal("lognormal", mean=1, std=1)}


@pytest.mark.parametrize(
    ("inputs", "correlations", "kind", "words"),
    [
        (0, None, InputError, "at least 1"),
        (-3, None, InputError, "number of inputs"),
        (10**9, None, InputError, "more than"),
        (True, None, TypeError, "whole number"),
        ("bar.toml", None, TypeError, "dict of distributions"),
        ({}, None, InputError, "no variables"),
        ({1: st.norm()}, None, TypeError, "string"),
        ({"a": 3.0}, None, TypeError, "Constants belong in the model"),
        ({"a": st.poisson(3, loc=0.1)}, None, InputError, "add it in the model"),
        ({"a": st.geom(1e-9)}, None, InputError, "a million whole steps"),
        ({"a": Marginal("rayleigh", scale="b")}, None, InputError, "`b` is not"),
        ({"a": st.lognorm}, None, TypeError, "freeze"),
        ({"a": st.norm(0, -1)}, None, InputError, "check its parameters"),
        ({"a": st.norm([0, 1], 1)}, None, InputError, "arrays as parameters"),
        ({"a": st.multivariate_normal([0, 0])}, None, TypeError, "of one variable"),
        (TWO, {("a", "b"): -0.6}, InputError, "-0.5000 to 1.0000"),
        (TWO, {("a", "c"): 0.1}, InputError, "no variable `c`"),
        (TWO, {"a": 0.1}, TypeError, "two names"),
        (TWO, np.eye(3), InputError, "2 by 2"),
        (TWO, [[4, 1], [1, 4]], InputError, "covariance"),
        (TWO, [[1, 0.1], [0.2, 1]], InputError, "symmetric"),
        (2, {("u[0]", "u[1]"): 0.1}, InputError, "from 1 to 2"),
        ([st.cauchy(), st.norm()], {("x1", "x2"): 0.1}, InputError, "Spearman"),
    ],
)
def test_bad_inputs_are_refused_with_a_remedy(inputs, correlations, kind, words):
    with pytest.raises(kind, match=words):
        aldi_is.estimate(lambda x: 1.0, inputs, correlations=correlations)


def test_bad_marginals_are_refused():
    with pytest.raises(InputError, match="did you mean `weibull`"):
        Marginal("wiebull", mean=1, std=1)
    with pytest.raises(InputError, match="both `std` and `cov`"):
        Marginal("normal", mean=1, std=1, cov=1)
    with pytest.raises(TypeError, match="`mean`"):
        Marginal("normal", mean="1", std=1)


def test_an_exception_in_a_distribution_comes_back_as_itself():
    class Broken:
        ppf, logpdf = st.norm.ppf, st.norm.logpdf

        def isf(self, p):
            raise LookupError("no upper tail")

    with pytest.raises(LookupError, match="no upper tail"):
        aldi_is.estimate(lambda x: 3 - x[0], [Broken()], seed=1)
