"""From the `inputs` and `correlations` arguments to the engine's input model."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._layout import Layout
from ._marginals import Marginal, Vector, plain
from ._scipy import native
from ._settings import whole_number

_COPULA = '{"between": ("a", "b"), "family": "clayton", "tau": 0.5}'


def build(
    inputs: Any, correlations: Any, kind: str, copulas: Any
) -> tuple[_core.Inputs, Layout]:
    """Check the arguments of `estimate` that describe the random inputs."""
    natives: dict[int, _core.Marginal] = {}
    variables = []
    for name, given in _by_name(inputs).items():
        if not isinstance(name, str):
            raise TypeError(f"the input {name!r} must have a string as its name")
        keys: dict[str, Any] = {}
        if isinstance(given, Vector):
            keys["size"] = given.size
            if given.field is not None:
                keys["field"] = plain("field", given.field)
            given = given.distribution
        distribution: _core.Marginal | str
        if isinstance(given, Marginal):
            distribution, keys = given._distribution, given._keys | keys
        else:
            # Neighbours that share a SciPy distribution are then mapped in one call.
            if id(given) not in natives:
                natives[id(given)] = native(name, given)
            distribution = natives[id(given)]
        size = None
        if "size" in keys:
            size = whole_number(f"the size of {name!r}", keys.pop("size"))
        variables.append((name, distribution, size, keys))

    joined = _copulas(copulas)
    pairs = []
    if correlations is not None:
        pairs = _pairs(correlations, _core.Inputs(variables, [], kind, []).labels())
    built = _core.Inputs(variables, pairs, kind, joined)
    return built, Layout(built.variables(), by_name=isinstance(inputs, Mapping))


def _copulas(given: Any) -> list[tuple[str, str, str, float, float | None]]:
    copulas = []
    for copula in [given] if isinstance(given, Mapping) else given or []:
        match copula:
            case {
                "between": (str(first), str(second)),
                "family": str(family),
                "tau": Real() as tau,
                **rest,
            } if rest.keys() <= {"df"}:
                df = plain("df", rest["df"]) if rest else None
                copulas.append((first, second, family, float(tau), df))
            case _:
                raise TypeError(
                    f"the copula {copula!r} must be a dict such as {_COPULA}, with "
                    '"df" too for the family "student"'
                )
    return copulas


def _by_name(inputs: Any) -> Mapping[Any, Any]:
    if isinstance(inputs, Mapping):
        return inputs
    if isinstance(inputs, Integral):
        dim = whole_number("the number of inputs", inputs)
        return {"u": Vector(Marginal("normal", mean=0, std=1), dim)}
    if isinstance(inputs, Vector):
        return {"x": inputs}
    if isinstance(inputs, Sequence) and not isinstance(inputs, str):
        return {f"x{number}": given for number, given in enumerate(inputs, 1)}
    raise TypeError(
        f"inputs is {inputs!r}, but it must be a dict of distributions by name, a list "
        "of distributions, or a whole number of standard normal inputs"
    )


def _pairs(correlations: Any, labels: list[str]) -> list[tuple[str, str, float]]:
    if not isinstance(correlations, Mapping):
        return _matrix_pairs(correlations, labels)
    pairs = []
    for key, value in correlations.items():
        match key:
            case (str(first), str(second)) if np.ndim(value) == 0:
                pairs.append((first, second, value))
            case tuple() if np.ndim(value) == 2:
                pairs += _matrix_pairs(value, list(key))
            case _:
                raise TypeError(
                    f"the correlation {key!r} must be keyed by two names, such as "
                    f"{(labels[0], labels[-1])}, or have a matrix as its value"
                )
    return pairs


def _matrix_pairs(given: Any, labels: list[str]) -> list[tuple[str, str, float]]:
    dim = len(labels)
    forms = f'a dict such as {{("R", "S"): 0.3}}, or a {dim} by {dim} matrix'
    try:
        matrix = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"correlations must be {forms}") from None
    if matrix.shape != (dim, dim):
        raise InputError(f"correlations has shape {matrix.shape}: give {forms}")
    # A table is read by position, so labels in another order would be misread.
    columns = list(getattr(given, "columns", labels))
    if columns != labels and set(columns) == set(labels):
        raise InputError(f"the correlation table must be in the order {labels}")
    if not np.allclose(matrix.diagonal(), 1, rtol=0, atol=1e-10):
        raise InputError(
            "the correlation matrix must have 1 on its diagonal: divide a covariance "
            "matrix by the standard deviations"
        )
    if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-10):
        raise InputError("the correlation matrix must be finite and symmetric")
    rows, columns_at = np.nonzero(np.triu(matrix, 1))
    return [
        (labels[i], labels[j], matrix.item(i, j))
        for i, j in zip(rows, columns_at, strict=True)
    ]
