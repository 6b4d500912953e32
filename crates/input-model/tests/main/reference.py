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


def gev(location, scale, shape):
    end = location - scale / shape

    @mp.workdps(380)
    def base(x):
        return 1 + shape * (x - location) / scale

    return from_hazard(
        lambda x: base(x) ** (-1 / shape),
        lambda x: 1 / (scale * base(x)),
        (end, INF) if shape > 0 else (-INF, end),
        False,
    )


def generalized_pareto(location, scale, shape):
    @mp.workdps(380)
    def base(x):
        return 1 + shape * (x - location) / scale

    def hazard(x):
        return mp.log(base(x)) / shape

    return from_hazard(
        hazard,
        lambda x: 1 / (scale * base(x) * hazard(x)),
        (location, INF if shape > 0 else location - scale / shape),
        True,
    )


def pareto(shape, scale):
    return generalized_pareto(scale, scale / shape, 1 / shape)


def rayleigh(scale):
    return weibull(2, scale * mp.sqrt(2))


def symmetric(cdf, pdf, location, scale):
    return (
        lambda x: cdf((x - location) / scale),
        lambda x: cdf((location - x) / scale),
        lambda x: pdf((x - location) / scale) / scale,
        (-INF, INF),
    )


def logistic(location, scale):
    return symmetric(mp.sigmoid, lambda z: mp.sech(z / 2) ** 2 / 4, location, scale)


def laplace(location, scale):
    def pdf(z):
        return mp.exp(-abs(z)) / 2

    return symmetric(lambda z: pdf(z) if z < 0 else 1 - pdf(z), pdf, location, scale)


def loguniform(lower, upper):
    width = mp.log(upper / lower)
    return (
        lambda x: mp.log1p((x - lower) / lower) / width,
        lambda x: mp.log1p((upper - x) / x) / width,
        lambda x: 1 / (x * width),
        (lower, upper),
    )


def everywhere(law):
    """The three functions, extended beyond the support."""
    cdf, sf, pdf, (lower, upper) = law
    return [
        lambda x, f=f, ends=ends: f(x) if lower < x < upper else ends[x >= upper]
        for f, ends in ((cdf, (0, 1)), (sf, (1, 0)), (pdf, (0, 0)))
    ]


def shifted(law, shift):
    functions = [lambda x, f=f: f(mp.fsub(x, shift, exact=True)) for f in law[:3]]
    return *functions, tuple(end + shift for end in law[3])


def truncated(law, lower, upper):
    cdf, sf, pdf = everywhere(law)

    @mp.workdps(380)
    def between(a, b):
        return cdf(b) - cdf(a) if cdf(a) < 0.5 else sf(a) - sf(b)

    mass = between(lower, upper)
    return (
        lambda x: between(lower, x) / mass,
        lambda x: between(x, upper) / mass,
        lambda x: pdf(x) / mass,
        (max(lower, law[3][0]), min(upper, law[3][1])),
    )


def extreme(law, count, of_maxima):
    inner, outer, pdf, support = law if of_maxima else (law[1], law[0], *law[2:])

    def log(x):
        return mp.log(inner(x)) if inner(x) < 0.5 else mp.log1p(-outer(x))

    tails = [lambda x: mp.exp(count * log(x)), lambda x: -mp.expm1(count * log(x))]
    cdf, sf = tails if of_maxima else reversed(tails)
    return cdf, sf, lambda x: count * inner(x) ** (count - 1) * pdf(x), support


def mixture(parts):
    laws = [(weight, everywhere(law)) for weight, law in parts]
    functions = [lambda x, k=k: sum(w * f[k](x) for w, f in laws) for k in range(3)]
    ends = [end for _, law in parts for end in law[3]]
    return *functions, (min(ends), max(ends))


def parse(case):
    if " + " in case:
        parts = [part.split(" ", 1) for part in case.split(" + ")]
        return mixture([(mp.mpf(weight), parse(part)) for weight, part in parts])
    name, *pairs = case.split()
    given = {k: mp.mpf(float(v)) for k, v in (pair.split("=") for pair in pairs)}
    keys = ("shift", "from", "to", "maximum_of", "minimum_of")
    shift, lower, upper, most, least = (given.pop(key, None) for key in keys)
    law = globals()[name](**given)
    if shift:
        law = shifted(law, shift)
    if lower is not None:
        law = truncated(law, lower, upper)
    return extreme(law, most or least, bool(most)) if most or least else law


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
gev location=40 scale=6 shape=0.1
gev location=-4 scale=1 shape=-0.25
gev location=40 scale=6 shape=1e-6
generalized_pareto location=0 scale=2 shape=0.3
generalized_pareto location=-4 scale=2 shape=-0.5
pareto shape=3 scale=2
rayleigh scale=2
logistic location=1 scale=2
laplace location=1 scale=2
loguniform lower=0.001 upper=50
weibull shape=1.5 scale=3 shift=1
gumbel location=1000 scale=550 from=500 to=6500
gumbel location=10 scale=2 from=200 to=inf
lognormal mu_log=1 sigma_log=0.7 from=-inf to=0.01
gev location=40 scale=6 shape=0.1 from=30 to=inf
student_t df=4 location=1 scale=2 from=1 to=inf
gamma shape=2 scale=0.6 maximum_of=365
normal mean=3 std=2 maximum_of=1e9
weibull shape=1.5 scale=3 minimum_of=50
frechet shape=4 scale=3 shift=2 from=4 to=inf maximum_of=50
0.99 normal mean=3 std=0.6 + 0.01 normal mean=5 std=0.5
0.999999 lognormal mu_log=0 sigma_log=0.1 + 0.000001 gamma shape=2.5 scale=20
0.3 uniform lower=0 upper=1 + 0.6 pareto shape=3 scale=2 + 0.1 rayleigh scale=0.1
0.6 logistic location=1 scale=2 + 0.4 laplace location=30 scale=1 maximum_of=4
"""

for case in CASES.strip().splitlines():
    cdf, sf, pdf, support = parse(case)
    for u in U:
        x = solve(cdf, sf, support, u)
        if x is not None:
            slope = mp.npdf(u) / pdf(x)
            print(case, u, mp.nstr(x, 17), mp.nstr(slope, 17), sep="\t")


def poisson(mean):
    return [
        mp.exp(-mean) * mean**k / mp.factorial(k) for k in range(int(3 * mean) + 400)
    ]


def binomial(n, p):
    return [mp.binomial(n, k) * p**k * (1 - p) ** (n - k) for k in range(int(n) + 1)]


COUNTS = {
    "poisson mean=4": poisson(mp.mpf(4)),
    "poisson mean=1e-6": poisson(mp.mpf(1e-6)),
    "poisson mean=2500": poisson(mp.mpf(2500)),
    "binomial n=20 p=0.3": binomial(20, mp.mpf(0.3)),
    "binomial n=5000 p=0.001": binomial(5000, mp.mpf(0.001)),
    "bernoulli p=1e-12": binomial(1, mp.mpf(1e-12)),
    "constant value=1": [0, 1],
}

for case, masses in COUNTS.items():
    for u in U:
        order = range(len(masses)) if u <= 0 else reversed(range(len(masses)))
        left = mp.ncdf(-abs(u))
        for k in order:
            left -= masses[k]
            if left <= 0:
                print(case, u, k, 0, sep="\t")
                break
