"""Rare-event failure probabilities, P(g(X) <= 0), in few model calls.

`estimate` takes a Python function and its random inputs; `run` takes a problem file.
`curve` and `design` take either, and vary a parameter.
"""

from ._core import __version__
from ._errors import ConvergenceWarning, InputError, ModelError
from ._estimate import estimate, run
from ._marginals import Marginal, Vector
from ._progress import Progress
from ._result import Calls, Mode, Notice, Part, Result
from ._studies import Curve, CurvePoint, Design, curve, design

__all__ = [
    "Calls",
    "ConvergenceWarning",
    "Curve",
    "CurvePoint",
    "Design",
    "InputError",
    "Marginal",
    "Mode",
    "ModelError",
    "Notice",
    "Part",
    "Progress",
    "Result",
    "Vector",
    "__version__",
    "curve",
    "design",
    "estimate",
    "run",
]

# Tracebacks and pickles then use the public names, which outlast the private modules.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
