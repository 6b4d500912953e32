"""The distribution of one input: ours, or SciPy's."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._layout import Floats, numbers


class Marginal:
    """A distribution with the name and parameters that it has in a problem file.

        Marginal("lognormal", mean=300, cov=0.1)

    The distributions are normal, lognormal, uniform, gumbel, gumbel_min, weibull,
    frechet, gamma, exponential, beta, truncated_normal, triangular and student_t.
    Most take `mean` with `std` or `cov`; an error lists the other sets of parameters.
    """

    def __init__(self, distribution: str, /, **parameters: float):
        for name, value in parameters.items():
            if isinstance(value, bool) or not isinstance(value, Real):
                raise TypeError(f"`{name}` is {value!r}, but it must be a number")
        self._native = _core.Marginal.built_in(distribution, list(parameters.items()))
        self._given = parameters

    @property
    def name(self) -> str:
        """The distribution's name."""
        return self._native.name()

    @property
    def parameters(self) -> dict[str, float]:
        """The native parameters, such as shape and scale."""
        return dict(self._native.parameters())

    @property
    def mean(self) -> float | None:
        """The mean, or None if it is not finite."""
        return self._native.mean()

    @property
    def std(self) -> float | None:
        """The standard deviation, or None if it is not finite."""
        return self._native.std()

    def quantile(self, probability: float) -> float:
        """The value that the variable stays below with this probability."""
        return self._native.quantile(probability)

    def __repr__(self) -> str:
        given = "".join(f", {name}={value}" for name, value in self._given.items())
        return f"Marginal({self.name!r}{given})"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Marginal, **self._given), (self.name,)


@dataclass(frozen=True)
class Vector:
    """`size` copies of a distribution, which reach the model as one array."""

    distribution: Any
    size: int


def native(name: str, distribution: Any) -> _core.Marginal:
    """The engine's form of the distribution of the input `name`."""
    if isinstance(distribution, Marginal):
        return distribution._native
    kinds = {kind.__name__ for kind in type(distribution).__mro__}
    if kinds & {"rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"}:
        raise InputError(
            f"the input {name!r} is discrete: give a continuous one, such as a "
            "uniform, and round it in the model"
        )
    # Frozen distributions, then the random variables of SciPy 1.15.
    for lower, upper, std in (
        ("ppf", "isf", "std"),
        ("icdf", "iccdf", "standard_deviation"),
    ):
        if all(hasattr(distribution, f) for f in (lower, upper, "logpdf")):
            _check_single(name, getattr(distribution, lower))
            wrap = functools.partial(_on_buffers, distribution)
            return _core.Marginal.custom(
                _describe(distribution),
                (wrap(lower), wrap(upper), wrap("logpdf")),
                _moment(distribution, "mean"),
                _moment(distribution, std),
            )
    raise TypeError(
        f"the input {name!r} is {distribution!r}, but it must be an aldi_is.Marginal, "
        "an aldi_is.Vector, or a frozen SciPy distribution of one variable such as "
        "scipy.stats.norm(10, 2). Constants belong in the model."
    )


def _check_single(name: str, quantile: Any) -> None:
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


def _describe(distribution: Any) -> str:
    family = getattr(getattr(distribution, "dist", None), "name", None)
    if family is None:
        has_text = str(distribution) != object.__repr__(distribution)
        return str(distribution) if has_text else type(distribution).__name__
    keywords = (f"{key}={value}" for key, value in sorted(distribution.kwds.items()))
    return f"{family}({', '.join([*map(str, distribution.args), *keywords])})"


def _on_buffers(distribution: Any, method: str) -> Callable[[bytearray], Floats]:
    function = getattr(distribution, method)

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
