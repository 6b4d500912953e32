"""SciPy's distributions, and others with the same methods, as marginals."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._layout import Floats, numbers
from ._tails import Elementwise, Steps, Tail

# The two quantiles, the two tails and the spread: of a frozen distribution, and of the
# random variables of SciPy 1.15.
_METHODS = (
    ("ppf", "isf", "cdf", "sf", "std"),
    ("icdf", "iccdf", "cdf", "ccdf", "standard_deviation"),
)
_DISCRETE = {"rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"}
# The probability that the table of a discrete distribution may leave out.
_MOST_MISSING = 1e-4


def native(name: str, distribution: Any) -> _core.Marginal:
    """The engine's form of the distribution of the input `name`."""
    is_discrete = bool(_DISCRETE & {k.__name__ for k in type(distribution).__mro__})
    density = "pmf" if is_discrete else "logpdf"
    for methods in _METHODS:
        if all(hasattr(distribution, method) for method in (*methods[:2], density)):
            break
    else:
        raise TypeError(
            f"the input {name!r} is {distribution!r}, but it must be an "
            "aldi_is.Marginal, an aldi_is.Vector, or a frozen SciPy distribution of "
            "one variable such as scipy.stats.norm(10, 2). Constants belong in the "
            "model."
        )
    lower, upper, below, above = (getattr(distribution, m, None) for m in methods[:4])
    assert lower is not None and upper is not None
    median = _median(name, lower)
    ends = getattr(distribution, "support", lambda: (-math.inf, math.inf))()
    support = [np.asarray(end, dtype=np.float64).item() for end in ends]
    if is_discrete:
        steps = _steps(name, distribution, median, support)
        lower, upper, log_density, reach = steps.lower, steps.upper, None, steps.reach
    else:
        log_density = _on_buffers(distribution.logpdf, "logpdf")
        reach = [
            Tail(-1, support[0], lower, below, distribution.logpdf).reach(),
            Tail(1, support[1], upper, above, distribution.logpdf).reach(),
        ]
    return _core.Marginal.custom(
        _describe(distribution),
        (_on_buffers(lower, methods[0]), _on_buffers(upper, methods[1]), log_density),
        _moment(distribution, "mean"),
        _moment(distribution, methods[4]),
        reach,
        support,
    )


def _steps(name: str, distribution: Any, median: float, support: list[float]) -> Steps:
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        values = np.asarray(family.xk, dtype=np.float64) + (support[0] - family.xk[0])
        return Steps(values, np.asarray(family.pk, dtype=np.float64), (True, True))
    # Its pmf would miss the values at which subtracting `loc` rounds.
    if median * 1024 % 1:
        raise InputError(
            f"the input {name!r} has a `loc` that is not whole: add it in the model"
        )
    steps = Steps.around(distribution.pmf, median, support)
    if steps.missing > _MOST_MISSING:
        raise InputError(
            f"the input {name!r} is not within a million whole steps of its median: "
            "give a continuous distribution, and round it in the model"
        )
    return steps


def _median(name: str, quantile: Any) -> float:
    try:
        median = np.asarray(quantile(0.5))
    except TypeError as error:
        raise TypeError(
            f"the input {name!r} lacks its parameters: freeze the distribution, as in "
            "scipy.stats.lognorm(0.1, scale=300)"
        ) from error
    if median.size != 1:
        raise InputError(
            f"the input {name!r} has arrays as parameters: give each element its own "
            "distribution, or use aldi_is.Vector for equal ones"
        )
    if not np.isfinite(median).all():
        raise InputError(f"the input {name!r} has no median: check its parameters")
    return float(median.item())


def _describe(distribution: Any) -> str:
    family = getattr(getattr(distribution, "dist", None), "name", None)
    if family is None:
        has_text = str(distribution) != object.__repr__(distribution)
        return str(distribution) if has_text else type(distribution).__name__
    keywords = (f"{key}={value}" for key, value in sorted(distribution.kwds.items()))
    return f"{family}({', '.join([*map(str, distribution.args), *keywords])})"


def _on_buffers(function: Elementwise, method: str) -> Callable[[bytearray], Floats]:
    def call(buffer: bytearray) -> Floats:
        x = np.frombuffer(buffer, dtype=np.float64)
        with np.errstate(all="ignore"):
            return numbers(function(x), x.shape, f"the result of {method}")

    return call


def _moment(distribution: Any, method: str) -> float | None:
    """A moment for the report. The run does not need it, so it may be unknown."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return float(getattr(distribution, method)())
        except (AttributeError, TypeError, ValueError, ArithmeticError, RuntimeError):
            return None
