import os
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, final

from ._estimate import Records
from ._layout import Floats

__all__ = [
    "Function",
    "Inputs",
    "Marginal",
    "Outcome",
    "Settings",
    "__version__",
    "estimate",
    "main",
    "run",
    "study",
    "write_page",
]
__version__: str

_Path: TypeAlias = str | os.PathLike[str]
_Elementwise: TypeAlias = Callable[[bytearray], Floats]
_Watcher: TypeAlias = Callable[[str, int, float | None, float | None], object]
_Ended: TypeAlias = tuple[dict[str, Any] | None, BaseException | None]
_Question: TypeAlias = tuple[object, ...] | None

@final
class Marginal:
    @staticmethod
    def built_in(distribution: str, keys: dict[str, object]) -> Marginal | None: ...
    @staticmethod
    def custom(
        name: str,
        functions: tuple[_Elementwise, _Elementwise, _Elementwise | None],
        mean: float | None,
        std: float | None,
        reach: list[float],
        support: list[float],
    ) -> Marginal: ...
    def name(self) -> str: ...
    def parameters(self) -> list[tuple[str, float]]: ...
    def mean(self) -> float | None: ...
    def std(self) -> float | None: ...
    def quantile(self, probability: float) -> float: ...

@final
class Inputs:
    def __new__(
        cls,
        variables: list[tuple[str, Marginal | str, int | None, dict[str, object]]],
        correlations: list[tuple[str, str, float]],
        kind: str,
        copulas: list[tuple[str, str, str, float, float | None]],
    ) -> Inputs: ...
    def variables(self) -> list[tuple[str, int | None]]: ...
    def labels(self) -> list[str]: ...
    def fingerprint(self) -> str: ...

@final
class Settings:
    def __new__(
        cls,
        method: str,
        target_cov: float | None,
        no_gradient: bool,
        dbscan: bool,
        black_box: bool,
        model_cost: str | None,
        *,
        max_calls: int | None,
        seed: int | None,
        particles: int | None,
        samples: int | None,
        jobs: int | None = None,
    ) -> Settings: ...

@final
class Function:
    def __new__(
        cls,
        evaluate: Callable[
            [bytearray, bool, bool], Iterable[tuple[int, Floats, Floats | None]]
        ],
        has_gradient: bool,
        on_error: str,
        name: str,
        is_series: bool | None,
    ) -> Function: ...

@final
class Outcome:
    @staticmethod
    def load(stored: str) -> Outcome: ...
    def dump(self) -> str: ...
    def to_json(self) -> str: ...
    def text(self) -> str: ...
    def summary_html(self) -> str: ...
    def write_report(self, path: _Path) -> None: ...
    def variables(self) -> list[tuple[str, int | None]]: ...
    def failure_samples(self) -> tuple[bytearray, bytearray]: ...

def estimate(
    function: Function,
    inputs: Inputs,
    settings: Settings,
    records: Records,
    name: str | None,
    watcher: _Watcher | None,
) -> _Ended: ...
def study(
    case: Callable[[float], tuple[Function, Inputs]],
    question: _Question,
    settings: Settings,
    records: Records,
    name: str | None,
    watcher: _Watcher | None,
) -> _Ended: ...
def run(
    file: tuple[_Path, list[tuple[str, float]]],
    question: _Question,
    settings: Settings,
    journal: tuple[_Path, bool] | None,
    reuse: list[_Path],
    watcher: _Watcher | None,
) -> _Ended: ...
def write_page(path: _Path, page: str) -> None: ...
def main(arguments: list[str]) -> int: ...
