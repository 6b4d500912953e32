"""Type checks of settings. The engine checks their ranges."""

from numbers import Integral, Real
from typing import Any

from ._errors import InputError


def whole_number(name: str, value: Any) -> int:
    """`value` as an unsigned 64-bit number; a float such as 1e6 will do."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}, but it must be a whole number")
    number: Any = value
    if not (isinstance(value, Integral) or float(number).is_integer()):
        raise InputError(f"{name} is {value}, but it must be a whole number")
    if not 0 <= number < 2**64:
        raise InputError(f"{name} is {value}, but it must be from 0 to 2**64 - 1")
    return int(number)


def whole_numbers(**given: object) -> dict[str, int | None]:
    """Each setting as a whole number, or None if it was left out."""
    return {
        name: None if value is None else whole_number(name, value)
        for name, value in given.items()
    }
