"""Times one job in OpenTURNS, at its fastest block size, and prints it as JSON."""

import json
import math
import sys
import time
from collections.abc import Callable

import openturns as ot

REPEATS = 4


def failure(dim: int, formula: str) -> ot.ThresholdEvent:
    function = ot.SymbolicFunction([f"x{i + 1}" for i in range(dim)], [formula])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dim)))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)


def linear() -> ot.ThresholdEvent:
    return failure(100, f"5 - ({' + '.join(f'x{i + 1}' for i in range(100))})/10")


def four_branch() -> ot.ThresholdEvent:
    curved = [f"3 + 0.1*(x1 - x2)^2 {sign} (x1 + x2)/sqrt(2)" for sign in "-+"]
    straight = ["x1 - x2 + 7/sqrt(2)", "x2 - x1 + 7/sqrt(2)"]
    return failure(2, f"min({', '.join(curved + straight)})")


def form_and_sampling(block: int) -> None:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([0.0] * 100)
    form = ot.FORM(solver, linear())
    form.run()
    sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampling.setBlockSize(block)
    sampling.setMaximumOuterSampling(1_000_000)
    sampling.setMaximumCoefficientOfVariation(0.02)
    sampling.run()
    probability = sampling.getResult().getProbabilityEstimate()
    if not math.isclose(probability, 2.8665e-7, rel_tol=0.1):
        sys.exit(f"FORM and importance sampling gave {probability}")


def monte_carlo(event: ot.ThresholdEvent, count: int) -> float:
    """Seconds for each point."""

    def sample(block: int) -> None:
        sampling = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        sampling.setBlockSize(block)
        sampling.setMaximumOuterSampling(count // block)
        sampling.setMaximumCoefficientOfVariation(0.0)
        sampling.run()
        if sampling.getResult().getOuterSampling() * block != count:
            sys.exit("Monte Carlo stopped early")

    return fastest(sample) / count


def fastest(job: Callable[[int], None]) -> float:
    def seconds(block: int) -> float:
        ot.RandomGenerator.SetSeed(1)
        start = time.perf_counter()
        job(block)
        return time.perf_counter() - start

    return min(seconds(block) for block in [100, 1000, 10_000] * REPEATS)


JOBS: dict[str, Callable[[], float]] = {
    "form-and-sampling": lambda: fastest(form_and_sampling),
    "four-branch": lambda: monte_carlo(four_branch(), 1_000_000),
    "linear": lambda: monte_carlo(linear(), 50_000),
}

if __name__ == "__main__":
    ot.TBB.SetThreadsNumber(1)
    name = f"OpenTURNS {ot.__version__}"
    print(json.dumps({"name": name, "seconds": JOBS[sys.argv[1]]()}))
