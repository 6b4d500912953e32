"""Points without a value, and failures that are not the point's."""

import math
from concurrent.futures import ThreadPoolExecutor

import aldi_is
import numpy as np
import pytest
import scipy.stats as st


class Licensed:
    """Diverges beyond 3, and has no licence during the calls `outage`."""

    def __init__(self, outage=(), nan=False):
        self.outage, self.nan, self.calls = outage, nan, []

    def __call__(self, u):
        self.calls.append(u[0])
        down = len(self.calls) in self.outage
        if not (down or u[0] > 3):
            return 3.5 - u[0]
        if self.nan:
            return math.nan
        raise OSError("no licence" if down else "diverged")


def estimate(model, **options):
    return aldi_is.estimate(model, 1, **{"on_error": "fail", "seed": 1, **options})


def test_divergence_can_be_the_failure():
    model = Licensed()
    result = estimate(model)
    assert abs(result.probability - st.norm.sf(3)) < 4 * result.std_error
    assert result.probability_errors_safe is None
    assert result.interval[0] > st.norm.sf(3) / 2
    assert result.calls.values == len(model.calls)

    with ThreadPoolExecutor(3) as pool:
        spread = estimate(Licensed(), executor=pool)
    batched = estimate(
        lambda u: np.where(u[:, 0] > 3, np.nan, 3.5 - u[:, 0]), vectorized=True
    )
    for other in spread, batched:
        assert (other.probability, other.calls) == (result.probability, result.calls)


@pytest.mark.parametrize("on_error", ["bound", "fail"])
@pytest.mark.parametrize(
    ("nan", "kind"), [(False, OSError), (True, aldi_is.ModelError)]
)
def test_an_outage_stops_the_run_which_then_resumes(tmp_path, on_error, nan, kind):
    calm = estimate(Licensed(), on_error=on_error, model_id="m", journal=tmp_path / "c")
    options = {"on_error": on_error, "model_id": "m", "journal": tmp_path / "j"}
    for onset in 1, calm.calls.values // 2:
        with pytest.raises(kind, match="not in the inputs") as caught:
            estimate(hit := Licensed(range(onset, 10**9), nan), **options)
        assert nan or "no licence" in str(caught.value)
    finished = {x for x in hit.calls[: onset - 1] if x <= 3}
    assert estimate(mended := Licensed(), **options).to_dict() == calm.to_dict()
    # Only the control runs again.
    assert len(finished) > 1 >= len(finished & set(mended.calls))


@pytest.mark.filterwarnings("ignore::aldi_is.ConvergenceWarning")
def test_an_outage_that_ends_leaves_no_failure_and_keeps_the_budget():
    model = Licensed(range(3, 40))
    result = estimate(model, method="mc", max_calls=300)
    points = np.unique(model.calls)
    assert result.probability == pytest.approx(np.mean(points > 3))
    assert result.calls.values == len(model.calls) <= 300


def test_failures_in_a_journal_can_be_retried(tmp_path):
    options = {"model_id": "m", "journal": tmp_path / "j"}
    first = estimate(Licensed(), **options)
    assert estimate(pytest.fail, **options).to_dict() == first.to_dict()
    mended = estimate(lambda u: 3.5 - u[0], retry_failed=True, **options)
    assert abs(mended.probability - st.norm.sf(3.5)) < 4 * mended.std_error
    assert estimate(pytest.fail, **options).probability == mended.probability
    with pytest.raises(aldi_is.InputError, match="no journal"):
        estimate(Licensed(), retry_failed=True)


@pytest.mark.parametrize("method", ["auto", "form", "mc"])
def test_going_on_is_not_advised_for_a_model_that_never_works(method):
    with pytest.raises(aldi_is.ModelError, match="any point") as caught:
        estimate(lambda u: math.nan, on_error="stop", method=method)
    assert caught.value.point.shape == (1,)
    assert "on_error" not in str(caught.value)
