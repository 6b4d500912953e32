"""What the package raises and warns with."""

from typing import Any


class InputError(ValueError):
    """An input, a setting, a problem file or a journal is refused."""


class ModelError(RuntimeError):
    """The model gave NaN, an external model failed, or the run could not go on."""

    point: Any = None
    """The physical inputs at fault, if one point is."""


class ConvergenceWarning(UserWarning):
    """The run ended with a status other than "converged"."""
