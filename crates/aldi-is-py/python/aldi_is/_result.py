"""The result of a run."""

import json
import math
import os
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from . import _core
from ._layout import Floats, Layout

Status = Literal[
    "converged", "budget_exhausted", "unreliable", "no_failure_found", "interrupted"
]


@dataclass(frozen=True, kw_only=True)
class Calls:
    """What a run cost."""

    values: int
    """Evaluations of g, with those for gradients and finite differences."""
    gradients: int
    """Analytic gradients."""

    @property
    def total(self) -> int:
        """Values plus gradients: what `max_calls` limits."""
        return self.values + self.gradients


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One way of failing. A vector's entry is a list."""

    share: float
    """Its part of the failure probability."""
    point: dict[str, Any]
    """A representative point, in physical units."""
    importance: dict[str, Any]
    """The importance factor of each input; they sum to 1."""
    alpha: dict[str, Any] = field(default_factory=dict)
    """Their signed roots: positive for a resistance, as in EN 1990."""
    design_values: dict[str, Any] = field(default_factory=dict)
    """The point along the mode's direction at its own reliability index."""
    partial_factors: dict[str, Any] = field(default_factory=dict)
    """None for an input without a characteristic value."""


@dataclass(frozen=True, kw_only=True)
class Part:
    """One part of a system."""

    name: str
    probability: float | None
    """That it fails, alone or with others; None if too small to have been measured."""
    share: float
    """Its part of the system's failures; the shares sum to 1."""


@dataclass(frozen=True, kw_only=True)
class Notice:
    """Something that you should know about a result."""

    code: str
    """A stable name, for programs."""
    message: str
    """The reason and the remedy, for people."""


class Result:
    """What `estimate` and `run` return. Check `status` before using the numbers.

    It holds neither the model nor the distributions, so it can always be pickled.
    Later releases load that pickle.
    """

    probability: float
    """The failure probability; NaN if the run ended without any estimate."""
    std_error: float | None
    cov: float | None
    """The standard error over the probability."""
    interval: tuple[float, float] | None
    """The 95% confidence interval."""
    reliability_index: float | None
    probability_errors_safe: float | None
    """With on_error="bound", the probability if points without a value are safe."""
    probability_sorm: float | None
    """FORM's probability with Breitung's curvature correction."""
    status: Status
    """Only "converged" vouches for the interval."""
    checked: str | None
    """What the method did to test its result."""
    calls: Calls
    batches: int | None
    """The rounds of evaluation that had to wait for one another."""
    method: str
    seed: int
    version: str
    modes: list[Mode]
    """The failure modes found, largest share first."""
    parts: list[Part]
    """Every part of a system that has several, in the model's order."""
    sensitivities: dict[str, dict[str, dict[str, Any]]]
    """By input and parameter: the `value` and `std_error` of the derivative of the
    reliability index, or None for both and a `reason`."""
    warnings: list[Notice]

    def __init__(self, outcome: _core.Outcome, by_name: bool):
        self._outcome = outcome
        self._by_name = by_name
        data = self.to_dict()
        self.probability = (
            math.nan if data["probability"] is None else data["probability"]
        )
        self.std_error = data["std_error"]
        self.cov = data["cov"]
        self.interval = data["interval"] and tuple(data["interval"])
        self.reliability_index = data["reliability_index"]
        self.probability_errors_safe = data.get("probability_errors_safe")
        self.probability_sorm = data.get("probability_sorm")
        self.status = data["status"]
        self.checked = data["checked"]
        self.calls = Calls(
            values=data["calls"]["values"], gradients=data["calls"]["gradients"]
        )
        self.batches = data["batches"]
        self.method = data["method"]
        self.seed = data["seed"]
        self.version = data["version"]
        self.modes = [Mode(**mode) for mode in data["modes"]]
        self.sensitivities = data["sensitivities"]
        self.parts = [Part(**part) for part in data["parts"]]
        self.warnings = [
            Notice(code=w["code"], message=w["message"]) for w in data["warnings"]
        ]

    def to_dict(self) -> dict[str, Any]:
        """The result as `aldi-is run --json` prints it."""
        document: dict[str, Any] = json.loads(self._outcome.to_json())
        return document

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the self-contained HTML report. It only ever replaces an HTML page."""
        self._outcome.write_report(path)

    def failure_samples(self) -> tuple[Any, Floats]:
        """Failed points in physical units, and their weights, which sum to 1.

        The points are in the form that a vectorised model takes: a dict of arrays for
        named inputs, else an array with a row for each point. So weighted, they follow
        the distribution of the inputs given failure. There are at most 2000.
        """
        layout = Layout(self._outcome.variables(), self._by_name)
        points, weights = self._outcome.failure_samples()
        return layout.unpack(layout.rows(points)), np.frombuffer(weights)

    def __repr__(self) -> str:
        return self._outcome.text()

    def _repr_html_(self) -> str:
        return self._outcome.summary_html()

    def __getstate__(self) -> dict[str, Any]:
        return {"outcome": self._outcome.dump(), "by_name": self._by_name}

    def __setstate__(self, state: dict[str, Any]) -> None:
        outcome = _core.Outcome.load(state["outcome"])
        Result.__init__(self, outcome, state["by_name"])
