"""The two ways to start a run."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, Literal, Protocol, TypeVar

from numpy.typing import ArrayLike

from . import _core, _inputs
from ._errors import ConvergenceWarning, InputError, ModelError
from ._evaluation import Evaluator, Task
from ._fingerprint import fingerprint
from ._forks import not_inherited
from ._layout import Layout
from ._marginals import Vector
from ._progress import Progress, watcher
from ._result import Notice, Result, Status
from ._settings import whole_numbers
from ._system import Margins

Method = Literal["auto", "paper", "ice", "subset", "form", "mc"]
ModelCost = Literal["cheap", "expensive"]
Path = str | os.PathLike[str]


def estimate(
    model: Callable[[Any], Any],
    inputs: int | Mapping[str, Any] | Sequence[Any] | Vector,
    *,
    gradient: Callable[[Any], Any] | None = None,
    vectorized: bool = False,
    system: Literal["series", "parallel"] | None = None,
    black_box: bool = False,
    model_cost: ModelCost | None = None,
    correlations: Mapping[Any, ArrayLike] | ArrayLike | None = None,
    correlation_kind: Literal["pearson", "spearman", "normal"] = "pearson",
    copulas: Sequence[Mapping[str, Any]] | None = None,
    method: Method = "auto",
    target_cov: float | None = None,
    max_calls: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    on_error: Literal["stop", "bound", "fail"] = "stop",
    journal: str | os.PathLike[str] | None = None,
    retry_failed: bool = False,
    reuse: Path | Sequence[Path] | None = None,
    model_id: str | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    name: str | None = None,
    particles: int | None = None,
    samples: int | None = None,
    dbscan: bool = False,
) -> Result:
    """Estimate the probability that `model(x) <= 0` for random `inputs`.

    Args:
        model: The limit state g. It takes a dict if `inputs` is one, else an array.
            Without an executor it is only ever called on your own thread.
        inputs: Distributions in a dict by name or in a list, or a number of standard
            normal inputs. A distribution is a `Marginal`, a SciPy distribution, or a
            `Vector` of either.
        gradient: The derivatives of g by the physical inputs, in the form of x.
        vectorized: Whether `model` and `gradient` take many points at once, along the
            first axis of each array.
        system: Says that `model` returns several margins: a dict, or an array whose
            last axis holds them. g is the least of a "series" and the greatest of a
            "parallel" system, and `gradient` is that of g.
        black_box: Hides the margins from the method, which then sees only g.
        model_cost: "expensive", the default, spends time to save calls. "cheap" spends
            calls on looking for what the estimate missed.
        correlations: Pairs such as `{("R", "F[1]"): 0.3}`, where a vector's elements
            count from 1, or a matrix over all inputs. In a dict, more names may have
            their matrix.
        correlation_kind: How the correlations are measured.
        copulas: Each as in a problem file, such as
            `{"between": ("a", "b"), "family": "clayton", "tau": 0.5}`.
        method: "auto" needs no tuning; the others serve as cross-checks.
        target_cov: The standard error to reach, as a fraction of p. Default 0.1.
        max_calls: The most values and gradients to spend.
        seed: The same seed gives the same result. Without one, one is drawn.
        executor: Runs the evaluations, for instance Dask's `client.get_executor()`.
        batch_size: The most points in one task, or in one vectorised call.
        on_error: With "fail" or "bound", a NaN, or an exception at a single point, does
            not end the run, as long as the model still works elsewhere. Such points
            count as failures, or once as failed and once as safe.
        journal: A file that keeps every evaluation. The same call resumes from it.
        retry_failed: Whether to try the journal's failed evaluations again.
        reuse: Journals of the same model to learn from, whose distributions may differ.
        model_id: What identifies the model in the journal, in place of its code.
        progress: True, False, or a function that receives each `Progress`. By default
            it is shown in a terminal and in a notebook.
        name: The title of the summary and the report.
        particles: For the method "paper", the size of the ensemble.
        samples: For "paper", the number of importance samples.
        dbscan: For "paper", whether clusters of particles share a gradient.

    Raises:
        InputError: An input, a setting or the journal is refused.
        ModelError: The model gave NaN. An exception of the model's own comes back as
            itself. Both have the physical inputs in the attribute `point`.
        KeyboardInterrupt: Its attribute `result` holds the result so far, if any.

    Warns:
        ConvergenceWarning: The status is not "converged".
    """
    answer, stopped_by, by_name = on_function(SimpleNamespace(**locals()), None)
    result = None if answer is None else Result(answer["outcomes"][0], by_name)
    return conclude(result, stopped_by)


def run(
    path: str | os.PathLike[str],
    *,
    set: Mapping[str, float] | None = None,
    method: Method = "auto",
    target_cov: float | None = None,
    max_calls: float | None = None,
    seed: int | None = None,
    no_gradient: bool = False,
    black_box: bool = False,
    model_cost: ModelCost | None = None,
    jobs: int | None = None,
    journal: str | os.PathLike[str] | None = None,
    retry_failed: bool = False,
    reuse: Path | Sequence[Path] | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    particles: int | None = None,
    samples: int | None = None,
    dbscan: bool = False,
) -> Result:
    """Run a problem file, with the result that `aldi-is run` gives for the same seed.

    `set` overrides numeric definitions, as in `set={"load": 1.5}`.
    `no_gradient` hides the model's gradient, and `jobs` is the number of evaluations
    of an external model at the same time. A formula without a journal is "cheap" by
    default. The other arguments, the exceptions and the warning are those of
    `estimate`.
    """
    answer, stopped_by = on_file(SimpleNamespace(**locals()), None)
    result = None if answer is None else Result(answer["outcomes"][0], True)
    return conclude(result, stopped_by)


@dataclass(frozen=True)
class Records:
    """The journals of a run, and what identifies the problem and the model in them."""

    journal: Path | None
    retry_failed: bool
    reuse: list[Path]
    problem: str = ""
    model: str = ""


@dataclass(frozen=True)
class _AtValue:
    """A function of the inputs and a parameter, with the parameter held."""

    function: Callable[[Any, float], Any]
    value: float

    def __call__(self, x: Any) -> Any:
        return self.function(x, self.value)


def on_function(
    given: SimpleNamespace, question: tuple[object, ...] | None
) -> tuple[dict[str, Any] | None, BaseException | None, bool]:
    """Run the arguments of `estimate`. The last result says if inputs go by name."""
    _check_function(given)
    records = _records(given)
    counts = whole_numbers(
        max_calls=given.max_calls,
        seed=given.seed,
        particles=given.particles,
        samples=given.samples,
        batch_size=given.batch_size,
    )
    batch_size = counts.pop("batch_size")
    if batch_size == 0:
        raise InputError("batch_size is 0, but it must be at least 1")
    if given.system is not None and counts["max_calls"] == 1:
        raise InputError("max_calls is 1, but for a system it must be at least 2")
    settings = _settings(given, False, counts)
    is_series = None if given.system is None else given.system == "series"
    label = getattr(given.model, "__qualname__", type(given.model).__qualname__)
    layouts: list[Layout] = []

    def case(value: float) -> tuple[_core.Function, _core.Inputs]:
        model, gradient, inputs = given.model, given.gradient, given.inputs
        if question is not None:
            model = _AtValue(model, value)
            gradient = gradient and _AtValue(gradient, value)
            inputs = inputs(value) if callable(inputs) else inputs
        built, layout = _inputs.build(
            inputs, given.correlations, given.correlation_kind, given.copulas
        )
        layouts.append(layout)
        margins = None if is_series is None else Margins(is_series)
        tolerant = given.on_error != "stop"
        task = Task(model, gradient, layout, given.vectorized, tolerant, margins)
        journaled = given.journal is not None
        evaluator = Evaluator(task, given.executor, batch_size, journaled)
        function = _core.Function(
            evaluator, gradient is not None, given.on_error, label, is_series
        )
        return function, built

    # The first value, or an end of the range, shows what the inputs are called.
    values: Any = [0.0] if question is None else question[1]
    function, built = case(values[0])
    if records.journal is not None or records.reuse:
        identity = [given.model, given.gradient]
        identity = identity if given.model_id is None else [given.model_id]
        identity += [] if given.system is None else [given.system]
        model = fingerprint(repr(built.variables()), *identity)
        # A study's records name their value, and hold under any distribution.
        problem = model if question else fingerprint(built.fingerprint(), *identity)
        records = replace(records, problem=problem, model=model)

    with watcher(given.progress) as watch, not_inherited(given.journal):
        rest = (settings, records, given.name, watch)
        try:
            if question is None and not records.reuse:
                answer, stopped_by = _core.estimate(function, built, *rest)
            else:
                answer, stopped_by = _core.study(case, question, *rest)
        except ModelError as error:
            if isinstance(error.point, bytearray):
                error.point = layouts[0].unpack(layouts[0].rows(error.point)[0])
            raise
    return answer, stopped_by, layouts[0].by_name


def on_file(
    given: SimpleNamespace, question: tuple[object, ...] | None
) -> tuple[dict[str, Any] | None, BaseException | None]:
    """Run the arguments of `run`."""
    counts = whole_numbers(
        max_calls=given.max_calls,
        seed=given.seed,
        jobs=given.jobs,
        particles=given.particles,
        samples=given.samples,
    )
    settings, records = _settings(given, given.no_gradient, counts), _records(given)
    file = (given.path, list((given.set or {}).items()))
    journal = None if given.journal is None else (given.journal, records.retry_failed)
    with watcher(given.progress) as watch, not_inherited(given.journal):
        return _core.run(file, question, settings, journal, records.reuse, watch)


def _check_function(given: SimpleNamespace) -> None:
    if not callable(given.model):
        raise TypeError(
            f"model is {given.model!r}, but it must be a function; for a problem file "
            "use aldi_is.run"
        )
    if not (given.gradient is None or callable(given.gradient)):
        raise TypeError(f"gradient is {given.gradient!r}, but it must be a function")
    if not (given.executor is None or isinstance(given.executor, Executor)):
        raise TypeError(
            "executor must be a concurrent.futures.Executor; for Dask give "
            "client.get_executor()"
        )
    if given.on_error not in ("stop", "bound", "fail"):
        raise InputError(
            f'on_error is {given.on_error!r}, but it must be "stop", "bound" or "fail"'
        )
    if given.system not in (None, "series", "parallel"):
        raise InputError(
            f'system is {given.system!r}, but it must be "series" or "parallel"'
        )


def _settings(
    given: SimpleNamespace, no_gradient: bool, counts: dict[str, int | None]
) -> _core.Settings:
    return _core.Settings(
        given.method,
        given.target_cov,
        no_gradient,
        given.dbscan,
        given.black_box,
        given.model_cost,
        **counts,
    )


def _records(given: SimpleNamespace) -> Records:
    journal, reuse = given.journal, given.reuse
    if given.retry_failed and journal is None:
        raise InputError("retry_failed is set, but there is no journal: name one")
    reuse = [reuse] if isinstance(reuse, str | os.PathLike) else list(reuse or [])
    for path in reuse if journal is not None else []:
        with suppress(OSError):
            if os.path.samefile(path, journal):
                raise InputError(
                    f"{path} is both reused and the journal: name a new file for the "
                    "journal"
                )
    return Records(journal, bool(given.retry_failed), reuse)


class _Concluded(Protocol):
    status: Status
    warnings: list[Notice]


_C = TypeVar("_C", bound=_Concluded)


def conclude(result: _C | None, stopped_by: BaseException | None) -> _C:
    """Raise what stopped a run, or warn of a result that has not converged."""
    if isinstance(stopped_by, KeyboardInterrupt):
        stopped_by.result = result  # type: ignore[attr-defined]
        if result is not None:
            stopped_by.add_note(f"The attribute `result` holds this:\n{result!r}")
    if stopped_by is not None:
        raise stopped_by
    assert result is not None
    if result.status != "converged":
        reasons = " ".join(notice.message for notice in result.warnings)
        message = f"the status is {result.status}. {reasons}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result
