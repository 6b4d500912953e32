"""How far into each tail the quantiles of a SciPy distribution can be trusted.

Many families find `isf(p)` as `ppf(1 - p)`, which is lost below 1e-16, and `sf(x)` as
`1 - cdf(x)`. Their densities stay exact, so the density is the witness.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._layout import Floats

Elementwise = Callable[[Floats], Any]

# The tail probabilities that are tried, by their normal scores, a few at a time: beyond
# its reach a quantile function can be very slow.
_ROUNDS = [np.arange(start, start + 1, 0.25) for start in range(3, 9)]
_ROUNDS += [np.arange(9, 15), np.arange(15, 38, 2)]
# The relative error in a tail probability that still counts as exact.
_TOLERANCE = 0.02
# A tail function that agrees with the quantile this well does not subtract from 1.
_AGREEMENT = 1e-9
# A quantile this near the end of the support leaves nothing to get wrong.
_AT_THE_END = 1e-12
# The double-exponential rule from 0 to infinity, fine enough for a density that jumps.
_STEP = 1 / 64
_STEPS = np.arange(-3, 4.01, _STEP)
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.pi / 2 * np.cosh(_STEPS) * _STEP
# The values of a discrete distribution that are tabulated on each side of its median.
_MOST_VALUES = 1 << 20
_NEGLIGIBLE = 1e-300


@dataclass(frozen=True)
class Tail:
    """One tail of a continuous distribution. `side` is -1 for the lower, else 1."""

    side: int
    end: float
    quantile: Elementwise
    probability: Elementwise | None
    log_density: Elementwise

    def reach(self) -> float:
        """The least tail probability whose quantile is exact, or 0 if all are."""
        reached = _normal_tail(_ROUNDS[0][0])
        first = _attempt(self.quantile, np.array([reached]))
        if np.isnan(_attempt(self.log_density, first)).all():
            return 0.0  # Without a density there is no witness.
        for scores in _ROUNDS:
            p = np.array([_normal_tail(score) for score in scores])
            x = _attempt(self.quantile, p)
            agrees = np.abs(_attempt(self.probability, x) / p - 1) <= _AGREEMENT
            for wanted, found, is_exact in zip(p, x, agrees, strict=True):
                if self._is_at_the_end(found, wanted):
                    return 0.0
                if not (is_exact or self._holds(found, wanted)):
                    return reached
                reached = float(wanted)
        return 0.0

    def _is_at_the_end(self, x: float, p: float) -> bool:
        """Whether the quantile has come to the end in earnest, not by a leap."""
        if not math.isfinite(self.end):
            return False
        margin = max(_AT_THE_END * abs(self.end), _NEGLIGIBLE)
        near = self.end - self.side * margin
        if not self.side * (x - near) >= 0:
            return False
        return not self._mass_beyond(near, margin) < p * (1 - _TOLERANCE)

    def _holds(self, x: float, p: float) -> bool:
        """Whether the density beyond x integrates to p."""
        with np.errstate(all="ignore"):
            scale = np.exp(np.log(p) - _attempt(self.log_density, np.array([x]))[0])
        return abs(self._mass_beyond(x, scale) / p - 1) <= _TOLERANCE

    def _mass_beyond(self, x: float, scale: float) -> float:
        """`scale` is about the length over which the density falls."""
        with np.errstate(all="ignore"):
            # Squeezes the half-line into what is left of the support.
            squeeze = 1 / (1 + scale * _NODES / np.abs(self.end - x))
            places = x + self.side * scale * _NODES * squeeze
            density = np.exp(_attempt(self.log_density, places) + np.log(scale))
            terms = density * _WEIGHTS * squeeze**2
        return float(terms[np.isfinite(terms)].sum())


def _normal_tail(score: float) -> float:
    return math.erfc(score / math.sqrt(2)) / 2


def _attempt(function: Elementwise | None, x: Floats) -> Floats:
    """NaN where a function gives up, as SciPy's do in several ways far out."""
    result = np.full(x.shape, np.nan)
    finite = np.isfinite(x)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            if function is not None and finite.any():
                result[finite] = function(x[finite])
        except (ArithmeticError, RuntimeError, ValueError):
            pass
    return result


class Steps:
    """The quantiles of a discrete distribution, from sums of its probabilities."""

    def __init__(self, values: Floats, masses: Floats, is_whole: Sequence[bool]):
        """`is_whole` says of each tail whether `values` hold all of it."""
        self.values, masses = values[masses > 0], masses[masses > 0]
        self.missing = max(1 - float(masses.sum()), 0.0)
        # What lies beyond the table is unknown, but no more than this.
        unknown = max(self.missing, float(np.finfo(float).eps))
        self.reach = [0.0 if whole else unknown / _TOLERANCE for whole in is_whole]
        self._from_below = np.cumsum(masses)
        self._from_above = np.cumsum(masses[::-1])

    @classmethod
    def around(
        cls, pmf: Elementwise, median: float, support: Sequence[float]
    ) -> "Steps":
        """The table of a distribution whose values are a whole number apart."""
        counts, is_whole = [], []
        for side, end in zip((-1, 1), support, strict=True):
            count = min(abs(end - median), _MOST_VALUES)
            tried = 2.0 ** np.arange(6, math.log2(_MOST_VALUES) + 1)
            # A bounded one is listed in full, since it may have gaps.
            if count == _MOST_VALUES:
                faded = tried[_attempt(pmf, median + side * tried) < _NEGLIGIBLE]
                is_whole.append(len(faded) > 0)
                count = faded.min(initial=count)
            else:
                is_whole.append(True)
            counts.append(round(count))
        values = median + np.arange(-counts[0], counts[1] + 1, dtype=np.float64)
        return cls(values, np.nan_to_num(_attempt(pmf, values)), is_whole)

    def lower(self, p: Floats) -> Floats:
        """The least x with P(X <= x) >= p."""
        return self.values.take(np.searchsorted(self._from_below, p), mode="clip")

    def upper(self, p: Floats) -> Floats:
        """The least x with P(X > x) <= p."""
        beyond = np.searchsorted(self._from_above, p, side="right")
        return self.values[::-1].take(beyond, mode="clip")
