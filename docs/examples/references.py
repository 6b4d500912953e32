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


def main() -> None:
    examples: list[tuple[Callable[..., Array], int, int]] = [
        (bar, 2, 100),
        (retaining_wall, 3, 120),
        (fatigue_crack, 3, 60),
        (regulator, 4, 24),
    ]
    for example, dim, nodes in examples:
        coarse, fine = expect(example, dim, nodes), expect(example, dim, 2 * nodes)
        print(f"{example.__name__:15} {fine:.5e}  (half the nodes: {coarse:.5e})")


if __name__ == "__main__":
    main()
