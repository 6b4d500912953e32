"""Curves and designs: the failure probability against a parameter."""

import inspect
import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from . import _core
from ._errors import InputError
from ._estimate import Path, conclude, estimate, on_file, on_function, run
from ._result import Calls, Notice, Result, Status
from ._settings import whole_number

Model = Path | Callable[[Any, float], Any]


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The estimate at one value of the parameter. The names are those of a `Result`."""

    value: float
    probability: float
    std_error: float | None
    interval: tuple[float, float] | None
    reliability_index: float | None
    status: Status
    shared: bool
    """Whether it comes from evaluations that the values share, not from its own run."""


class _Study:
    parameter: str
    status: Status
    """Only "converged" vouches for the intervals."""
    calls: Calls
    """Those of the whole study."""
    seed: int
    warnings: list[Notice]

    def __init__(self, answer: dict[str, Any]):
        self._texts: dict[str, str] = {
            key: answer[key] for key in ("json", "text", "page", "csv")
        }
        data = self.to_dict()
        self.parameter = data["parameter"]
        self.status = data["status"]
        self.calls = Calls(**data["calls"])
        self.seed = data["seed"]
        self.warnings = [Notice(**warning) for warning in data["warnings"]]

    def to_dict(self) -> dict[str, Any]:
        """As the command prints it with `--json`."""
        document: dict[str, Any] = json.loads(self._texts["json"])
        return document

    def report(self, path: Path) -> None:
        """Write the self-contained HTML report. It only ever replaces an HTML page."""
        _core.write_page(path, self._texts["page"])

    def __repr__(self) -> str:
        notices = (f"Warning: {notice.message}" for notice in self.warnings)
        return "\n\n".join([self._texts["text"].rstrip(), *notices])


class Curve(_Study):
    """What `curve` returns. It can be pickled."""

    points: list[CurvePoint]
    """In the order of the values given."""

    def __init__(self, answer: dict[str, Any]):
        super().__init__(answer)
        self.points = [
            CurvePoint(
                value=p["value"],
                probability=math.nan if p["probability"] is None else p["probability"],
                std_error=p["std_error"],
                interval=p["interval"] and tuple(p["interval"]),
                reliability_index=p["reliability_index"],
                status=p["status"],
                shared=p["shared"],
            )
            for p in self.to_dict()["points"]
        ]

    def to_csv(self) -> str:
        """The points as `aldi-is curve --csv` prints them."""
        return self._texts["csv"]


class Design(_Study):
    """What `design` returns. It can be pickled. Check `status` before using `value`."""

    value: float | None
    """None if the target is not between the ends, or the search was cut short."""
    value_interval: tuple[float, float] | None
    """The 95% interval of the value that truly meets the target."""
    result: Result | None
    """The result at the value."""
    ends: dict[float, Result]
    """The result at each end of the range."""

    def __init__(self, answer: dict[str, Any], by_name: bool):
        super().__init__(answer)
        data = self.to_dict()
        low, high, *found = (Result(outcome, by_name) for outcome in answer["outcomes"])
        self.value = data["value"]
        self.value_interval = data["value_interval"] and tuple(data["value_interval"])
        self.result = found[0] if found else None
        self.ends = {data["ends"][0]["value"]: low, data["ends"][1]["value"]: high}


def curve(
    model: Model,
    inputs: Any = None,
    *,
    parameter: str = "parameter",
    values: Iterable[float] | None = None,
    between: tuple[float, float] | None = None,
    points: int | None = None,
    **options: Any,
) -> Curve:
    """Estimate the failure probability at several values of a parameter.

    Args:
        model: A problem file, or a function of the inputs and the parameter's value.
            A `gradient` takes the value too.
        inputs: For a function, as in `estimate`, or a function of the value that gives
            them.
        parameter: A numeric definition of the file. For a function it is only a label.
        values: The parameter's values.
        between: Or the ends of evenly spaced values.
        points: How many values that gives. Default 11.
        **options: Those of `run` for a file, and of `estimate` for a function.
            `max_calls` limits the whole curve.

    It raises and warns as `estimate` does.
    """
    question: tuple[object, ...]
    if values is None and between is not None:
        count = None if points is None else whole_number("points", points)
        question = (parameter, _ends(between), count)
    elif values is not None and between is None and points is None:
        question = (parameter, _finite("values", values))
    else:
        raise InputError("give either values, or between with or without points")
    answer, stopped_by, _ = _ask(model, inputs, question, options)
    return conclude(None if answer is None else Curve(answer), stopped_by)


def design(
    model: Model,
    inputs: Any = None,
    *,
    parameter: str = "parameter",
    between: tuple[float, float],
    target_beta: float | None = None,
    target_probability: float | None = None,
    **options: Any,
) -> Design:
    """Find the value of a parameter, `between` two ends, that meets a target.

    The target is either a reliability index or a failure probability. If it is not
    between the ends, the design has no value, and a `ConvergenceWarning` says so. The
    other arguments are those of `curve`.
    """
    targets = [t for t in (target_beta, target_probability) if t is not None]
    if len(targets) != 1:
        raise InputError("give either target_beta or target_probability")
    question = (parameter, _ends(between), float(targets[0]), target_beta is not None)
    answer, stopped_by, by_name = _ask(model, inputs, question, options)
    return conclude(None if answer is None else Design(answer, by_name), stopped_by)


def _finite(name: str, given: Iterable[float]) -> list[float]:
    values = [float(value) for value in given]
    if not values or not all(map(math.isfinite, values)):
        raise InputError(f"{name} is {values}, but it must hold finite numbers")
    return values


def _ends(between: Iterable[float]) -> list[float]:
    ends = _finite("between", between)
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(f"between is {ends}, but it must be two different numbers")
    return ends


def _ask(
    model: Model, inputs: Any, question: tuple[object, ...], options: dict[str, Any]
) -> tuple[dict[str, Any] | None, BaseException | None, bool]:
    if not isinstance(question[0], str):
        raise TypeError(f"parameter is {question[0]!r}, but it must be a name")
    if not isinstance(model, str | os.PathLike):
        return on_function(_arguments(estimate, model, inputs, **options), question)
    if inputs is not None:
        raise TypeError("a problem file has its own inputs: give none")
    return *on_file(_arguments(run, model, **options), question), True


def _arguments(
    of: Callable[..., Any], /, *given: Any, **options: Any
) -> SimpleNamespace:
    bound = inspect.signature(of).bind(*given, **options)
    bound.apply_defaults()
    return SimpleNamespace(**bound.arguments)
