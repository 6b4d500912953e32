//! A constructor for each family.

use crate::{Error, Marginal};

macro_rules! constructors {
    ($($(#[$doc:meta])* $family:ident($($parameter:ident: $kind:ty),*);)*) => {
        impl Marginal {
            $(
                $(#[$doc])*
                ///
                /// # Errors
                ///
                /// A parameter is out of range.
                pub fn $family($($parameter: $kind),*) -> Result<Self, Error> {
                    Self::new(stringify!($family), &[$((stringify!($parameter), $parameter.into())),*])
                }
            )*
        }
    };
}

constructors! {
    /// The normal distribution.
    normal(mean: f64, std: f64);
    /// The variable whose logarithm is normal with these moments.
    lognormal(mu_log: f64, sigma_log: f64);
    /// The uniform distribution.
    uniform(lower: f64, upper: f64);
    /// The variable whose logarithm is uniform.
    loguniform(lower: f64, upper: f64);
    /// Gumbel's distribution of maxima.
    gumbel(location: f64, scale: f64);
    /// Gumbel's distribution of minima.
    gumbel_min(location: f64, scale: f64);
    /// P(X > x) = exp(-(x / scale)^shape).
    weibull(shape: f64, scale: f64);
    /// P(X <= x) = exp(-(x / scale)^-shape).
    frechet(shape: f64, scale: f64);
    /// The generalised extreme value distribution. A positive shape is a heavy tail: it is minus
    /// SciPy's c.
    gev(location: f64, scale: f64, shape: f64);
    /// The excess over the threshold `location`. A positive shape is a heavy tail.
    generalized_pareto(location: f64, scale: f64, shape: f64);
    /// P(X > x) = (x / scale)^-shape.
    pareto(shape: f64, scale: f64);
    /// P(X > x) = exp(-(x / scale)^2 / 2).
    rayleigh(scale: f64);
    /// The gamma distribution, whose mean is shape times scale.
    gamma(shape: f64, scale: f64);
    /// P(X > x) = exp(-rate x).
    exponential(rate: f64);
    /// The beta distribution between two bounds.
    beta(alpha: f64, beta: f64, lower: f64, upper: f64);
    /// The triangular distribution.
    triangular(lower: f64, mode: f64, upper: f64);
    /// Student's t.
    student_t(df: f64, location: f64, scale: f64);
    /// The logistic distribution.
    logistic(location: f64, scale: f64);
    /// The double exponential distribution.
    laplace(location: f64, scale: f64);
    /// 1 with probability p, and otherwise 0.
    bernoulli(p: f64);
    /// The successes in n trials.
    binomial(n: u32, p: f64);
    /// Poisson's distribution.
    poisson(mean: f64);
    /// A number without spread. It takes no coordinate of standard normal space.
    constant(value: f64);
}
