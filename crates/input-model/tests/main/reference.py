"""Writes reference.tsv: x(u) and dx/du of each marginal, by mpmath at 60 digits.

Only densities and tail probabilities are written here; x comes from bisection.
Run as `python reference.py > reference.tsv`.
"""

import mpmath as mp

mp.mp.dps = 60
U = [-37, -25, -12, -8.3, -5, -2.5, -0.3, 0, 0.01, 1, 3, 6, 9, 20, 37]
INF = mp.inf


def normal(mean, std):
    return (
        lambda x: mp.ncdf(x, mean, std),
        lambda x: mp.ncdf(-x, -mean, std),
        lambda x: mp.npdf(x, mean, std),
        (-INF, INF),
    )


def lognormal(mu_log, sigma_log):
    cdf, sf, pdf, _ = normal(mu_log, sigma_log)
    return (
        lambda x: cdf(mp.log(x)),
        lambda x: sf(mp.log(x)),
        lambda x: pdf(mp.log(x)) / x,
        (0, INF),
    )


def from_hazard(hazard, slope, support, rising):
    """The distribution for which hazard(X) is standard exponential."""
    tails = [
        lambda x: -mp.expm1(-min(hazard(x), 10**6)),
        lambda x: mp.exp(-min(hazard(x), 10**6)),
    ]
    cdf, sf = tails if rising else reversed(tails)
    return cdf, sf, lambda x: slope(x) * hazard(x) * mp.exp(-hazard(x)), support


def gumbel(location, scale, sign=-1):
    def hazard(x):
        return mp.exp(max(-(10**4), min(10**4, sign * (x - location) / scale)))

    return from_hazard(hazard, lambda x: 1 / scale, (-INF, INF), sign > 0)


def gumbel_min(location, scale):
    return gumbel(location, scale, 1)


def weibull(shape, scale, sign=1):
    return from_hazard(
        lambda x: (x / scale) ** (sign * shape), lambda x: shape / x, (0, INF), sign > 0
    )


def frechet(shape, scale):
    return weibull(shape, scale, -1)


def exponential(rate):
    return weibull(1, 1 / rate)


def gamma(shape, scale):
    return (
        lambda x: mp.gammainc(shape, 0, x / scale, regularized=True),
        lambda x: mp.gammainc(shape, x / scale, INF, regularized=True),
        lambda x: (x / scale) ** shape * mp.exp(-x / scale) / mp.gamma(shape) / x,
        (0, INF),
    )


def incomplete_beta(a, b, x, rest):
    if x > (a + 1) / (a + b + 2):
        return 1 - incomplete_beta(b, a, rest, x)
    term, total, n = mp.mpf(1), 0, 0
    while term > total * mp.mpf(10) ** -30:
        total += term
        term *= x * (a + b + n) / (a + 1 + n)
        n += 1
    return x**a * rest**b / (a * mp.beta(a, b)) * total


def beta(alpha, beta, lower, upper):
    width = upper - lower

    def parts(x):
        return (x - lower) / width, (upper - x) / width

    def pdf(x):
        y, rest = parts(x)
        return y ** (alpha - 1) * rest ** (beta - 1) / mp.beta(alpha, beta) / width

    return (
        lambda x: incomplete_beta(alpha, beta, *parts(x)),
        lambda x: incomplete_beta(beta, alpha, *reversed(parts(x))),
        pdf,
        (lower, upper),
    )


def uniform(lower, upper):
    return beta(1, 1, lower, upper)


def truncated_normal(mu, sigma, lower=-INF, upper=INF):
    def between(a, b):
        if b - a < 1e-20:
            return (b - a) * mp.npdf((a + b) / 2, mu, sigma)
        a, b = (a - mu) / sigma, (b - mu) / sigma
        return mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a)

    mass = between(lower, upper)
    return (
        lambda x: between(lower, x) / mass,
        lambda x: between(x, upper) / mass,
        lambda x: mp.npdf(x, mu, sigma) / mass,
        (lower, upper),
    )


def triangular(lower, mode, upper):
    width = upper - lower

    def cdf(x):
        if x < mode or mode == upper:
            return (x - lower) ** 2 / (width * (mode - lower))
        return 1 - (upper - x) ** 2 / (width * (upper - mode))

    def pdf(x):
        if x < mode or mode == upper:
            return 2 * (x - lower) / (width * (mode - lower))
        return 2 * (upper - x) / (width * (upper - mode))

    precise = mp.workdps(380)
    return precise(cdf), precise(lambda x: 1 - cdf(x)), pdf, (lower, upper)


def student_t(df, location, scale):
    def cdf(t):
        tail = incomplete_beta(df / 2, 0.5, df / (df + t * t), t * t / (df + t * t)) / 2
        return tail if t < 0 else 1 - tail

    def pdf(x):
        height = (1 + ((x - location) / scale) ** 2 / df) ** (-(df + 1) / 2)
        return height / (scale * mp.sqrt(df) * mp.beta(df / 2, 0.5))

    return (
        lambda x: cdf((x - location) / scale),
        lambda x: cdf((location - x) / scale),
        pdf,
        (-INF, INF),
    )


def solve(cdf, sf, support, u):
    """Bisects in a coordinate that resolves both ends of the support."""
    lower, upper = support

    @mp.workdps(380)
    def place(t):
        if lower == -INF:
            return mp.sinh(t) if upper == INF else upper - mp.exp(-t)
        if upper == INF:
            return lower + mp.exp(t)
        return lower + (upper - lower) / (1 + mp.exp(-t))

    def beyond(t):
        return cdf(place(t)) > mp.ncdf(u) if u <= 0 else sf(place(t)) < mp.ncdf(-u)

    low, high = mp.mpf(-1), mp.mpf(1)
    while beyond(low) and low > -700:
        low *= 1.5
    while not beyond(high) and high < 700:
        high *= 1.5
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (low, middle) if beyond(middle) else (middle, high)
    return place(low) if abs(low) < 700 else None


CASES = """
normal mean=3 std=2
lognormal mu_log=1 sigma_log=0.7
uniform lower=0 upper=2
uniform lower=-3 upper=0
gumbel location=10 scale=2
gumbel_min location=10 scale=2
weibull shape=1.5 scale=3
weibull shape=25 scale=1e-19
frechet shape=4 scale=3
exponential rate=0.25
gamma shape=0.05 scale=1
gamma shape=1 scale=2
gamma shape=2.5 scale=2
gamma shape=25 scale=2
gamma shape=400 scale=0.01
gamma shape=10000 scale=1
beta alpha=2 beta=5 lower=0 upper=3
beta alpha=2 beta=5 lower=-3 upper=0
beta alpha=0.5 beta=0.5 lower=0 upper=1
beta alpha=0.05 beta=30 lower=0 upper=1
beta alpha=30 beta=0.05 lower=-1 upper=0
beta alpha=300 beta=700 lower=0 upper=1
beta alpha=3 beta=2000 lower=0 upper=1
truncated_normal mu=1 sigma=2 lower=0
truncated_normal mu=1 sigma=2 upper=0
truncated_normal mu=0 sigma=1 lower=10 upper=39
truncated_normal mu=50 sigma=1 lower=-1 upper=0
truncated_normal mu=30 sigma=2 lower=0 upper=31
truncated_normal mu=1 sigma=1 lower=0 upper=0.001
triangular lower=0 mode=1 upper=4
triangular lower=0 mode=0 upper=4
triangular lower=-4 mode=0 upper=0
student_t df=0.5 location=1 scale=2
student_t df=1 location=1 scale=2
student_t df=2.5 location=1 scale=2
student_t df=4 location=1 scale=2
student_t df=30 location=1 scale=2
student_t df=1000 location=1 scale=2
"""

for case in CASES.strip().splitlines():
    name, *pairs = case.split()
    given = {k: mp.mpf(float(v)) for k, v in (pair.split("=") for pair in pairs)}
    cdf, sf, pdf, support = globals()[name](**given)
    for u in U:
        x = solve(cdf, sf, support, u)
        if x is not None:
            slope = mp.npdf(u) / pdf(x)
            print(case, u, mp.nstr(x, 17), mp.nstr(slope, 17), sep="\t")
