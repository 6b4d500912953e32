"""The two ways to start a run."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core, _inputs
from ._errors import ConvergenceWarning, InputError, ModelError
from ._evaluation import Evaluator, Task
from ._fingerprint import fingerprint
from ._forks import not_inherited
from ._marginals import Vector
from ._progress import Progress, watcher
from ._result import Result
from ._settings import whole_numbers
from ._system import Margins

Method = Literal["auto", "paper", "ice", "subset", "form", "mc"]
ModelCost = Literal["cheap", "expensive"]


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
    if not callable(model):
        raise TypeError(
            f"model is {model!r}, but it must be a function; for a problem file use "
            "aldi_is.run"
        )
    if not (gradient is None or callable(gradient)):
        raise TypeError(f"gradient is {gradient!r}, but it must be a function")
    if not (executor is None or isinstance(executor, Executor)):
        raise TypeError(
            "executor must be a concurrent.futures.Executor; for Dask give "
            "client.get_executor()"
        )
    if on_error not in ("stop", "bound", "fail"):
        raise InputError(
            f'on_error is {on_error!r}, but it must be "stop", "bound" or "fail"'
        )
    if system not in (None, "series", "parallel"):
        raise InputError(f'system is {system!r}, but it must be "series" or "parallel"')
    _check_retry(retry_failed, journal)
    counts = whole_numbers(
        max_calls=max_calls,
        seed=seed,
        particles=particles,
        samples=samples,
        batch_size=batch_size,
    )
    batch_size = counts.pop("batch_size")
    if batch_size == 0:
        raise InputError("batch_size is 0, but it must be at least 1")
    if system is not None and counts["max_calls"] == 1:
        raise InputError("max_calls is 1, but for a system it must be at least 2")
    settings = _core.Settings(
        method, target_cov, False, dbscan, black_box, model_cost, **counts
    )
    built, layout = _inputs.build(inputs, correlations, correlation_kind, copulas)

    is_series = None if system is None else system == "series"
    margins = None if is_series is None else Margins(is_series)
    task = Task(model, gradient, layout, vectorized, on_error != "stop", margins)
    evaluator = Evaluator(task, executor, batch_size, journaled=journal is not None)
    label = getattr(model, "__qualname__", type(model).__qualname__)
    function = _core.Function(
        evaluator, gradient is not None, on_error, label, is_series
    )
    record = None
    if journal is not None:
        identity: list[object] = [model, gradient] if model_id is None else [model_id]
        if system is not None:
            identity.append(system)
        record = (
            journal,
            fingerprint(built.fingerprint(), *identity),
            bool(retry_failed),
        )

    with watcher(progress) as watch, not_inherited(journal):
        try:
            ended = _core.estimate(function, built, settings, record, name, watch)
        except ModelError as error:
            if isinstance(error.point, bytearray):
                error.point = layout.unpack(layout.rows(error.point)[0])
            raise
    return _conclude(*ended, layout.by_name)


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
    counts = whole_numbers(
        max_calls=max_calls, seed=seed, jobs=jobs, particles=particles, samples=samples
    )
    settings = _core.Settings(
        method, target_cov, no_gradient, dbscan, black_box, model_cost, **counts
    )
    _check_retry(retry_failed, journal)
    with watcher(progress) as watch, not_inherited(journal):
        file = (path, list((set or {}).items()))
        ended = _core.run(file, settings, journal, bool(retry_failed), watch)
    return _conclude(*ended, True)


def _check_retry(retry_failed: bool, journal: object) -> None:
    if retry_failed and journal is None:
        raise InputError("retry_failed is set, but there is no journal: name one")


def _conclude(
    outcome: _core.Outcome | None,
    stopped_by: BaseException | None,
    by_name: bool,
) -> Result:
    result = None if outcome is None else Result(outcome, by_name)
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
