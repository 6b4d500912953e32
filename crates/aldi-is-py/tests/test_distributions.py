"""Modified, discrete and dependent inputs, and the tails of SciPy's distributions."""

import pickle

import aldi_is
import numpy as np
import pytest
import scipy.stats as st
from aldi_is import ConvergenceWarning, InputError, Marginal, Vector
from scipy.integrate import quad

NORMAL = Marginal("normal", mean=0, std=1)


def subset(model, inputs, **options):
    options = {"method": "subset", "seed": 1, "vectorized": True} | options
    return aldi_is.estimate(model, inputs, **options)


def assert_meets(result, exact):
    assert result.status == "converged"
    assert abs(np.log(result.probability / exact)) < 4 * result.cov


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Marginal("gev", location=4, scale=6, shape=0.1), st.genextreme(-0.1, 4, 6)),
        (
            Marginal("generalized_pareto", location=1, scale=2, shape=0.2),
            st.genpareto(0.2, 1, 2),
        ),
        (Marginal("pareto", scale=2, shape=3), st.pareto(3, scale=2)),
        (Marginal("loguniform", lower=1, upper=9), st.loguniform(1, 9)),
        (Marginal("weibull", shape=2, scale=3, shift=1), st.weibull_min(2, 1, 3)),
        (Marginal("exponential", rate=1, truncate=(0, 3)), st.truncexpon(3)),
        (Marginal("exponential", rate=1, maximum_of=7), st.exponweib(7, 1)),
        (Marginal("binomial", n=30, p=0.2), st.binom(30, 0.2)),
        (
            Marginal("histogram", edges=np.array([1, 2, 3]), probabilities=[0.2, 0.8]),
            st.rv_histogram(([2, 8], [1, 2, 3])),
        ),
        (
            Marginal("mixture", components=[(0.25, NORMAL), (0.75, NORMAL)]),
            st.norm(),
        ),
    ],
)
def test_our_marginals_equal_scipys(ours, theirs):
    ours = pickle.loads(pickle.dumps(ours))
    for p in (1e-9, 0.3, 0.999):
        assert ours.quantile(p) == pytest.approx(theirs.ppf(p), rel=1e-9)
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()))


# The model of each file, its inputs, and further arguments.
FILES = {
    "period_given_height": (
        lambda x: 26 - x["Hs"] / np.hypot(1 - (7 / x["Tp"]) ** 2, 2.1 / x["Tp"]),
        {
            "Hs": Marginal("weibull", shape=1.5, scale=3, shift=1),
            "Tp": Marginal(
                "lognormal",
                mu_log="0.1 + 1.5 * Hs^0.2",
                sigma_log="0.05 + 0.2 * exp(-0.2 * Hs)",
            ),
        },
        {},
    ),
    "clayton_pair": (
        lambda x: 3.8 + x.max(axis=1),
        [NORMAL, st.norm()],
        {"copulas": [{"between": ("x1", "x2"), "family": "clayton", "tau": 0.5}]},
    ),
    "correlation_matrix": (
        lambda x: 16 - x @ [1, 2, 3],
        [NORMAL] * 3,
        {
            "correlations": {
                ("x3", "x1", "x2"): [[1, 0.2, -0.3], [0.2, 1, 0.5], [-0.3, 0.5, 1]]
            }
        },
    ),
    "field_smooth_average": (
        lambda x: x.mean(axis=1) - 38,
        Vector(st.norm(50, 5), 101, {"kernel": "gaussian", "length": 20, "spacing": 1}),
        {},
    ),
    "unequal_elements": (
        lambda x: 16 - x.sum(axis=1),
        Vector(Marginal("normal", mean=[1, 2, 3], std=[0.5, 1, 2]), 3),
        {},
    ),
    "poisson_count": (
        lambda x: x[:, 0] - 2.2 * x[:, 1],
        [Marginal("lognormal", mean=40, std=4), st.poisson(4)],
        {},
    ),
    "discrete_states": (
        lambda x: x[:, 0] * x[:, 1] - x[:, 2],
        [
            Marginal("lognormal", mean=100, std=8),
            st.rv_discrete(values=([1, 0.85, 0.55], [0.95, 0.049, 0.001])),
            st.norm(50, 5),
        ],
        {},
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_function_meets_the_reference_of_the_file(name, root, tmp_path):
    table = (root / "tests/data/inputs/references.tsv").read_text().splitlines()
    model, inputs, options = FILES[name]
    result = subset(model, inputs, **options)
    assert_meets(result, float(dict(row.split("\t") for row in table)[name]))
    result.report(tmp_path / "report.html")


def test_a_discrete_tail_is_exact_where_scipys_quantile_is_not():
    count = st.poisson(4)
    result = subset(lambda x: 34.5 - x[:, 0] + 0.1 * np.tanh(x[:, 1]), [count, NORMAL])
    assert_meets(result, count.pmf(np.arange(35, 200)).sum())


def test_form_does_not_vouch_for_a_discrete_input():
    inputs = [Marginal("bernoulli", p=0.01), NORMAL]
    with pytest.warns(ConvergenceWarning, match="other states of `x1`"):
        aldi_is.estimate(lambda x: 6 - 5 * x[0] - x[1], inputs, method="form")


def test_a_parameter_that_leaves_its_range_is_refused_with_the_point():
    inputs = {"a": NORMAL, "b": Marginal("normal", mean=0, std="2 + a")}
    with pytest.raises(InputError, match=r"`b` has no distribution where `a` = -\d"):
        subset(lambda x: 9 - x["b"], inputs)
    with pytest.raises(InputError, match="not one distribution"):
        inputs["b"].quantile(0.5)


def test_a_journal_is_refused_once_a_rare_state_changes(tmp_path):
    def run(rare):
        inputs = [Marginal("bernoulli", p=rare), NORMAL]
        return subset(lambda x: 1 - x.sum(axis=1), inputs, journal=tmp_path / "j")

    assert run(1e-6).probability == run(1e-6).probability
    with pytest.raises(InputError, match="journal"):
        run(2e-6)


def tail(distribution, limit):
    return quad(distribution.pdf, limit, limit + 30, epsabs=0)[0]


@pytest.mark.parametrize("options", [{"target_cov": 0.2}, {"method": "form"}])
@pytest.mark.parametrize(("law", "limit"), [(st.rice(1), 9.9), (st.pearson3(1), 23.7)])
def test_a_result_beyond_the_exact_tail_is_not_converged(law, limit, options):
    with pytest.warns(ConvergenceWarning, match="depends on `x1` above"):
        result = subset(lambda x: limit - x[:, 0], [law], **options)
    assert result.status == "unreliable"
    assert "inexact_tail" in [notice.code for notice in result.warnings]
    assert 0.3 < result.probability / tail(law, limit) < 3


def test_a_result_within_it_is():
    law = st.rice(1)
    assert_meets(subset(lambda x: 7.5 - x[:, 0], [law], target_cov=0.2), tail(law, 7.5))
    # The inexact tail is likelier than failure, but has no part in it.
    beside = subset(lambda x: 9 - x[:, 1], [st.pearson3(1), NORMAL], target_cov=0.2)
    assert_meets(beside, st.norm.sf(9))
