"""Prints references.tsv: the true probability of each problem in this folder."""

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import ndtr

Array = NDArray[np.float64]


def expect(function: Callable[[Array], Array], points: int = 20_001) -> float:
    """The mean of a smooth function of a standard normal variable."""
    z = np.linspace(-10, 10, points)
    return float(np.trapezoid(function(z) * stats.norm.pdf(z), z))


def any_of(count: int, probability: Array) -> Array:
    return np.asarray(stats.binom.sf(0, count, probability))


def mooring_chain() -> float:
    return expect(lambda z: -np.expm1(-180 * (np.exp(0.9 + 0.12 * z) / 10) ** 18))


def facade_panels() -> float:
    return expect(lambda z: any_of(36, ndtr((0.2 * z - 1.55) / np.hypot(0.15, 0.18))))


def rotor_unbalance() -> float:
    # The two components are independent, with a variance of 12 each.
    return expect(lambda z: np.exp(-((17 + z) ** 2) / 24))


def reservoir_storage() -> float:
    nodes, weights = np.polynomial.legendre.leggauss(600)
    level, weights = -21 + 39 * nodes, 39 * weights
    step = stats.norm.pdf(level[:, None] - level + 0.25) * weights
    density, total = stats.norm.pdf(level + 0.25), ndtr(-18.25)
    for _ in range(47):
        total += (density * weights) @ ndtr(level - 18.25)
        density = step @ density
    return float(total)


def weld_flaw() -> float:
    std = np.hypot(0.07, 0.13)
    return float(0.9998 * ndtr(-0.8 / std) + 0.0002 * ndtr(-0.35 / np.hypot(std, 0.15)))


def relief_valves() -> float:
    states = product([(0.004, 1), (0.996, 0.2)], [(0.01, 1), (0.99, 0.25)])
    return sum(
        p * q * float(ndtr((12 * a * b - 14) / np.linalg.norm([1.5, 1.6, 2 * a * b])))
        for (p, a), (q, b) in states
    )


def vortex_lock_in() -> float:
    speed = np.linspace(0, 80, 800_001)
    ratio = speed / 17
    demand = 0.02 * speed**2 + 0.7 / np.hypot(1 - ratio**2, 0.03 * ratio)
    failing = ndtr((np.log(demand) - 3.75) / 0.2)
    return float(
        np.trapezoid(failing * stats.weibull_min.pdf(speed, 2, scale=8), speed)
    )


def latch_metastability() -> float:
    skew = stats.norm(80 - 102, np.sqrt(8 * 9 + 6 * 16))
    return float((skew.cdf(1.5) - skew.cdf(-1.5)) * np.exp(-130 / 20))


def cooling_trains() -> float:
    train, bus, intake = 1 - ndtr(2.3) * ndtr(2.6), ndtr(-3.2), ndtr(-4.7)
    trains = bus**2 + 2 * bus * (1 - bus) * train**2 + (1 - bus) ** 2 * train**3
    return float(intake + (1 - intake) * trains)


def flange_bolts() -> float:
    return expect(lambda z: stats.binom.sf(3, 16, ndtr((7 * z - 45) / 9)))


def stepped_tariff() -> float:
    edges = (np.array([-np.inf, 26, 29, 32, 35, 38, np.inf]) - 24) / 3.5
    return sum(
        float((ndtr(-low) - ndtr(-high)) * ndtr((9 * running - 45) / np.sqrt(12)))
        for running, (low, high) in enumerate(pairwise(edges))
    )


def gear_backlash() -> float:
    stack = np.linspace(15, 17, 200_001)
    density = stats.norm.pdf(stack, scale=np.sqrt(15))
    return float(np.trapezoid(density * ndtr((15.1 - stack) / 0.1), stack))


def column_amplification() -> float:
    # Failure is 1 / (1 + eccentricity) <= ratio < 1.
    return expect(
        lambda z: (
            ndtr((np.log1p(np.exp(-2.5 + 0.3 * z)) - 0.95) / 0.2) - ndtr(-0.95 / 0.2)
        )
    )


def miner_sum() -> float:
    return expect(lambda z: stats.gamma.sf(np.exp(0.06 * z), 200, scale=0.003))


def fan_mounting() -> float:
    def failing(z: Array) -> Array:
        sag = np.exp(np.hypot(0.18, 0.1) * z)
        ratio = 1.42 * np.sqrt(sag)
        swing = 0.3 * ratio**2 / np.hypot(1 - ratio**2, 0.02 * ratio)
        return np.asarray(ndtr((3 * sag + swing - 12) / 1.5))

    return expect(failing, 400_001)


def shell_imperfections() -> float:
    squares = np.linspace(0, 200, 200_001)
    failing = ndtr((60 - 115 / (1 + 0.015 * squares)) / (2.5 * np.sqrt(6)))
    return float(np.trapezoid(failing * stats.chi2.pdf(squares, 14), squares))


PROBLEMS: list[tuple[Callable[[], float], int, str]] = [
    (mooring_chain, 181, "quadrature"),
    (facade_panels, 73, "quadrature"),
    (rotor_unbalance, 25, "quadrature"),
    (reservoir_storage, 48, "quadrature"),
    (weld_flaw, 4, "closed form"),
    (relief_valves, 5, "closed form"),
    (vortex_lock_in, 2, "quadrature"),
    (latch_metastability, 15, "closed form"),
    (cooling_trains, 9, "closed form"),
    (flange_bolts, 17, "quadrature"),
    (stepped_tariff, 13, "closed form"),
    (gear_backlash, 16, "quadrature"),
    (column_amplification, 3, "quadrature"),
    (miner_sum, 401, "quadrature"),
    (fan_mounting, 3, "quadrature"),
    (shell_imperfections, 20, "quadrature"),
]

if __name__ == "__main__":
    print("name\tdim\tp\tmethod")
    for probability, dim, method in PROBLEMS:
        print(f"{probability.__name__}\t{dim}\t{probability():.6e}\t{method}")
