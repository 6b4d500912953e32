"""Runs another tool's method on a limit state that the parent process evaluates.

Each line is a JSON object. The parent sends a job, this script asks for the values at
points in standard normal space as often as it likes, and ends the job with a result.
"""

import json
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Message = dict[str, Any]

SUBSET_LEVEL = 2000
CROSS_ENTROPY_LEVEL = 1000
CROSS_ENTROPY_QUANTILE = 0.25
MOST_SAMPLES = 20_000
NORMAL_QUANTILE = 1.96
# Ten times Pystra's default, so that its sampling error does not hide its surrogate's.
PYSTRA_LEVEL = 20_000


def send(message: Message) -> None:
    print(json.dumps(message), flush=True)


def g(points: ArrayLike) -> NDArray[np.float64]:
    send({"points": np.asarray(points).ravel().tolist()})
    return np.array(json.loads(sys.stdin.readline()))


def openturns(method: str, dim: int, seed: int, target_cov: float) -> Message:
    import openturns as ot

    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(dim, 1, func_sample=lambda points: g(points)[:, None])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dim)))
    event = ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)
    if method == "subset":
        sampling, block, blocks = ot.SubsetSampling(event), SUBSET_LEVEL, 1
    elif method == "cross-entropy":
        sampling = ot.StandardSpaceCrossEntropyImportanceSampling(
            event, CROSS_ENTROPY_QUANTILE
        )
        block, blocks = CROSS_ENTROPY_LEVEL, 1
    else:
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint([0.0] * dim)
        form = ot.FORM(solver, event)
        form.run()
        sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampling.setMaximumCoefficientOfVariation(target_cov)
        block, blocks = 10, MOST_SAMPLES // 10
    sampling.setBlockSize(block)
    sampling.setMaximumOuterSampling(blocks)
    sampling.run()
    result = sampling.getResult()
    probability = result.getProbabilityEstimate()
    reach = NORMAL_QUANTILE * result.getStandardDeviation()
    interval = [probability - reach, probability + reach]
    return {"probability": probability, "interval": interval, "converged": True}


def pystra(method: str, dim: int, seed: int, target_cov: float) -> Message:
    import pystra as ra
    from pystra.active_learning import ActiveLearning, SubsetSimulationEstimator

    names = [f"u{index}" for index in range(dim)]
    model = ra.StochasticModel()
    for name in names:
        model.add_variable(ra.Normal(name, 0.0, 1.0))
    state = ra.LimitState(lambda **u: g(np.column_stack([u[name] for name in names])))
    settings: Message = {"rng": seed, "target_cov": target_cov}
    if method == "pck-subset":
        settings["surrogate"] = "pc_kriging"
        settings["estimator"] = SubsetSimulationEstimator(n_samples=PYSTRA_LEVEL)
    result = ActiveLearning(model, state, **settings).run()
    # Its sampling interval leaves out the surrogate's error, so it is not scored.
    return {"probability": result.failure_probability, "converged": result.converged}


TOOLS: dict[str, Callable[..., Message]] = {"openturns": openturns, "pystra": pystra}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tool, method = sys.argv[1].split("-", 1)
    while job := sys.stdin.readline():
        try:
            send({"result": TOOLS[tool](method, **json.loads(job))})
        except (RuntimeError, ValueError) as error:
            print(f"{tool} gave up: {error}", file=sys.stderr)
            send({"result": {"probability": 0.0, "converged": False}})
