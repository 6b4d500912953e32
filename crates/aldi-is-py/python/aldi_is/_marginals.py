"""The distribution of one input or of a vector, as a problem file gives it."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError

_DEEPEST = 40


class Marginal:
    """A distribution with the name and the keys that it has in a problem file.

        Marginal("lognormal", mean=300, cov=0.1)
        Marginal("gumbel", location=10, scale=2, truncate=[0, 30], maximum_of=50)
        Marginal("lognormal", quantile={"probability": 0.05, "value": 235}, cov=0.07)
        Marginal("lognormal", mu_log="0.1 + 1.5 * Hs^0.2", sigma_log=0.1)
        Marginal("mixture", components=[(0.99, calm), (0.01, storm)])

    The continuous distributions are normal, lognormal, uniform, loguniform, gumbel,
    gumbel_min, weibull, frechet, gev, pareto, generalized_pareto, gamma, exponential,
    rayleigh, beta, truncated_normal, triangular, student_t, logistic, laplace and
    histogram; the others bernoulli, binomial, poisson, discrete, constant and mixture.
    Most take `mean` with `std` or `cov`; an error lists the other sets of parameters.
    The `shape` of gev is positive for a heavy tail: it is minus the c of SciPy.

    A string is a formula, which may name other inputs. In a `Vector`, a parameter may
    be a list with a value for each element.
    """

    def __init__(self, distribution: str, /, **parameters: Any):
        self._distribution = distribution
        self._given = parameters
        self._keys = {name: plain(name, value) for name, value in parameters.items()}
        keys = {name: value for name, value in self._keys.items() if name != "size"}
        self._native = _core.Marginal.built_in(distribution, keys)

    @property
    def name(self) -> str:
        """The distribution's name."""
        return self._distribution if self._native is None else self._native.name()

    @property
    def parameters(self) -> dict[str, float]:
        """The native parameters of its family, such as shape and scale."""
        return dict(self._single().parameters())

    @property
    def mean(self) -> float | None:
        """The mean, or None if it is not finite."""
        return self._single().mean()

    @property
    def std(self) -> float | None:
        """The standard deviation, or None if it is not finite."""
        return self._single().std()

    def quantile(self, probability: float) -> float:
        """The value that the variable stays below with this probability."""
        return self._single().quantile(probability)

    def _single(self) -> _core.Marginal:
        if self._native is None:
            raise InputError(
                f"{self!r} is not one distribution: it depends on other inputs, or "
                "on the element of a vector"
            )
        return self._native

    def __repr__(self) -> str:
        given = "".join(
            f", {name}={value if isinstance(value, Real) else repr(value)}"
            for name, value in self._given.items()
        )
        return f"Marginal({self.name!r}{given})"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Marginal, **self._given), (self.name,)


@dataclass(frozen=True)
class Vector:
    """`size` elements with a distribution, which reach the model as one array.

    They are independent unless `field` correlates them, as in a problem file:
    `field={"kernel": "exponential", "length": 10, "spacing": 1}`.
    """

    distribution: Any
    size: int
    field: Mapping[str, Any] | None = None


def plain(name: str, value: Any, depth: int = 0) -> Any:
    """The value of the key `name` as floats, strings, lists and dicts."""
    if depth > _DEEPEST:
        raise InputError(f"`{name}` is nested more than {_DEEPEST} deep")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    match value:
        case Real() if not isinstance(value, bool):
            return float(value)
        case str() if not _is_number(value):
            return value
        case (weight, Marginal() as component) if name == "components":
            keys = {"weight": weight, "distribution": component.name, **component._keys}
            return plain(name, keys, depth + 1)
        case Mapping():
            return {str(k): plain(str(k), v, depth + 1) for k, v in value.items()}
        case Sequence() if not isinstance(value, str | bytes):
            return [plain(name, item, depth + 1) for item in value]
    wanted = "a number, a formula or a list"
    if name == "components":
        wanted = "pairs of a weight and an aldi_is.Marginal"
    raise TypeError(f"`{name}` is {value!r}, but it must be {wanted}")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
