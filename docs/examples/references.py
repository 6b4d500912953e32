"""The reference probability of each formula example, by quadrature with SciPy alone.

Each limit state is solved for one input, whose tail is then averaged over the others.
Two grids are printed, to show which digits have converged.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

Array = NDArray[np.float64]


def lognormal(mean: float, cov: float) -> Any:
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))


def gumbel(mean: float, std: float) -> Any:
    scale = std * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def weibull(mean: float, cov: float) -> Any:
    def excess(shape: float) -> float:
        law = stats.weibull_min(shape)
        return float(law.std() / law.mean() - cov)

    shape = optimize.brentq(excess, 1, 100, xtol=1e-13)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def physical(law: Any, u: Array) -> Array:
    tail = stats.norm.sf(np.abs(u))
    return np.where(u > 0, law.isf(tail), law.ppf(tail))


def expect(function: Callable[..., Array], dim: int, nodes: int) -> float:
    """The mean of a function of standard normals, by the trapezoidal rule."""
    u, step = np.linspace(-8, 8, nodes, retstep=True)
    weights = reduce(np.multiply.outer, [stats.norm.pdf(u) * step] * dim)
    return float((weights * function(*np.ix_(*[u] * dim))).sum())


def bar(u_r: Array, u_d: Array) -> Array:
    strength, diameter = physical(lognormal(300, 0.1), u_r), 20 + 0.4 * u_d
    return np.asarray(gumbel(36, 4.5).sf(strength * np.pi * diameter**2 / 4000))


def retaining_wall(u_phi: Array, u_gamma: Array, u_mu: Array) -> Array:
    rho = 2 * np.sin(np.pi * 0.4 / 6)
    phi = physical(stats.beta(6, 6, loc=26, scale=18), u_phi)
    gamma = 18 + 0.9 * (rho * u_phi + np.sqrt(1 - rho**2) * u_gamma)
    friction = physical(lognormal(0.65, 0.12), u_mu)
    height, width = 4, 1.7
    weight = 24 * width * height
    ka = (1 - np.sin(np.radians(phi))) / (1 + np.sin(np.radians(phi)))
    slides = friction * weight / (ka * height) - gamma * height / 2
    overturns = weight * width / (ka * height**2) - gamma * height / 3
    return np.asarray(gumbel(10, 3).sf(np.minimum(slides, overturns)))


def fatigue_crack(u_a: Array, u_s: Array, u_k: Array) -> Array:
    initial = physical(stats.weibull_min(1.8, scale=0.12e-3), u_a)
    intensity = 1.12 * (100 + 7 * u_s) * np.sqrt(np.pi)
    critical = (physical(weibull(60, 0.1), u_k) / intensity) ** 2
    integral = (initial**-0.6 - critical**-0.6) / (0.6 * intensity**3.2)
    return np.asarray(lognormal(4e-11, 0.3).sf(integral / 60000))


def regulator(u_1: Array, u_2: Array, u_bottom: Array, u_bias: Array) -> Array:
    def sorted_part(mu: float, sigma: float, u: Array) -> Array:
        limit = 0.01 * mu / sigma
        return physical(stats.truncnorm(-limit, limit, mu, sigma), u)

    top = sorted_part(95, 0.4, u_1) + sorted_part(95, 0.4, u_2)
    gain = 1 + top / sorted_part(10, 0.042, u_bottom)
    offset = physical(stats.uniform(-0.2, 0.6), u_bias) * top / 1000
    reference = stats.norm(1.2, 0.006)
    low, high = (24 * 0.97 - offset) / gain, (24 * 1.03 - offset) / gain
    return np.asarray(reference.cdf(low) + reference.sf(high))


def sea_state(u_hs: Array, u_tz: Array, u_tide: Array) -> Array:
    height = physical(stats.weibull_min(1.5, 0.5, 2.8), u_hs)
    spread = 0.06 + 0.2 * np.exp(-0.3 * height)
    period = np.exp(0.7 + 0.95 * height**0.23 + spread * u_tz)
    levels = [-1.5, -0.75, 0, 0.75, 1.5]
    tide = np.interp(stats.norm.cdf(u_tide), [0, 0.3, 0.5, 0.7, 1], levels)
    wavenumber = (2 * np.pi / period) ** 2 / 9.81
    crest = (np.sqrt(1 + 2 * wavenumber * (22 - tide)) - 1) / wavenumber
    one_wave = stats.rayleigh.sf(crest, scale=height / 4)
    return np.asarray(-np.expm1(10800 / period * np.log1p(-one_wave)))


def slope(u_gamma: Array) -> Array:
    """The field is a Markov chain in depth, whose density is carried down."""
    depth, angle = np.linspace(0.25, 5, 20), np.radians(20)
    sigma, rho = np.sqrt(np.log1p(0.2**2)), np.exp(-0.25 / 1.5)
    fresh = np.sqrt(1 - rho**2)
    nodes, weights = special.roots_legendre(len(u_gamma) * 4)

    def given(gamma: float) -> float:
        stress = gamma * depth * np.sin(angle) * np.cos(angle)
        limits = np.log(stress / (40 + 6 * depth)) / sigma + sigma / 2
        z, masses = 9 * nodes, 9 * weights * stats.norm.pdf(9 * nodes)
        failed = 0.0
        for limit in np.maximum(limits, -9):
            failed += masses @ stats.norm.cdf(limit, rho * z, fresh)
            safe = limit + (9 - limit) * (nodes + 1) / 2
            density = stats.norm.pdf(safe[:, None], rho * z, fresh) @ masses
            z, masses = safe, density * weights * (9 - limit) / 2
        return float(failed)

    return np.array([given(18 + 0.9 * u) for u in u_gamma])


def main() -> None:
    examples: list[tuple[Callable[..., Array], int, int]] = [
        (bar, 2, 100),
        (retaining_wall, 3, 120),
        (fatigue_crack, 3, 60),
        (regulator, 4, 24),
        (sea_state, 3, 100),
        (slope, 1, 24),
    ]
    for example, dim, nodes in examples:
        coarse, fine = expect(example, dim, nodes), expect(example, dim, 2 * nodes)
        print(f"{example.__name__:15} {fine:.5e}  (half the nodes: {coarse:.5e})")


if __name__ == "__main__":
    main()
