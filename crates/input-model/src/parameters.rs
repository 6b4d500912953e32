//! From each set of parameters to a distribution's native form.

use std::f64::consts::{EULER_GAMMA, FRAC_PI_2, SQRT_2};

use crate::Error;
use crate::count::Count;
use crate::family::{Family, GUMBEL_STD, log_moment_ratio};
use crate::given::Given;
use crate::root::bisect;
use crate::truncated::TruncatedNormal;

/// The shapes for which the incomplete gamma and beta functions are inverted accurately and quickly.
const SHAPES: [f64; 2] = [1e-4, 1e8];
/// Far beyond any tail that has been measured, and short of overflow at the quartiles.
const TAIL_SHAPES: [f64; 2] = [-100.0, 100.0];

impl Given<'_> {
    /// For a family with these moments at location 0 and scale 1.
    fn location_and_scale(&self, unit_mean: f64, unit_std: f64) -> Result<(f64, f64), Error> {
        if !self.has("mean") {
            return Ok((self.finite("location")?, self.positive("scale")?));
        }
        let (mean, std) = self.moments()?;
        let scale = std / unit_std;
        Ok((mean - unit_mean * scale, scale))
    }

    /// Shape and scale of `scale * E^(sign / shape)` for a standard exponential E.
    fn power_of_exponential(&self, sign: f64) -> Result<(f64, f64), Error> {
        if !self.has("mean") {
            return Ok((self.positive("shape")?, self.positive("scale")?));
        }
        let (mean, cov) = self.mean_and_cov([1e-12, 1e3])?;
        // The variance of a Frechet variable ends at shape 2.
        let largest = if sign > 0.0 { 20.0 } else { 0.5 };
        let target = (cov * cov).ln_1p();
        let power = bisect(0.0, largest, |s| log_moment_ratio(sign * s) - target);
        Ok((1.0 / power, mean / xsf::gamma(1.0 + sign * power)))
    }
}

pub(crate) fn normal(given: &Given<'_>) -> Result<Family, Error> {
    let (mean, std) = given.moments()?;
    Ok(Family::Normal { mean, std })
}

pub(crate) fn lognormal(given: &Given<'_>) -> Result<Family, Error> {
    let (mu, sigma) = if given.has("mean") {
        let (mean, cov) = given.mean_and_cov([1e-100, 1e100])?;
        let variance = (cov * cov).ln_1p();
        (mean.ln() - 0.5 * variance, variance.sqrt())
    } else {
        (
            given.within("mu_log", [-700.0, 700.0])?,
            given.positive("sigma_log")?,
        )
    };
    Ok(Family::Lognormal { mu, sigma })
}

pub(crate) fn uniform(given: &Given<'_>) -> Result<Family, Error> {
    let (lower, upper) = if given.has("mean") {
        let (mean, std) = given.moments()?;
        (mean - 3f64.sqrt() * std, mean + 3f64.sqrt() * std)
    } else {
        given.bounds()?
    };
    Ok(Family::Uniform { lower, upper })
}

pub(crate) fn gumbel(given: &Given<'_>) -> Result<Family, Error> {
    let (location, scale) = given.location_and_scale(EULER_GAMMA, GUMBEL_STD)?;
    Ok(Family::Gumbel { location, scale })
}

pub(crate) fn gumbel_min(given: &Given<'_>) -> Result<Family, Error> {
    let (location, scale) = given.location_and_scale(-EULER_GAMMA, GUMBEL_STD)?;
    Ok(Family::GumbelMin { location, scale })
}

pub(crate) fn weibull(given: &Given<'_>) -> Result<Family, Error> {
    let (shape, scale) = given.power_of_exponential(1.0)?;
    Ok(Family::Weibull { shape, scale })
}

pub(crate) fn frechet(given: &Given<'_>) -> Result<Family, Error> {
    let (shape, scale) = given.power_of_exponential(-1.0)?;
    Ok(Family::Frechet { shape, scale })
}

pub(crate) fn gamma(given: &Given<'_>) -> Result<Family, Error> {
    let (shape, scale) = if given.has("mean") {
        let (mean, cov) = given.mean_and_cov([1e-4, 1e2])?;
        (1.0 / (cov * cov), mean * cov * cov)
    } else {
        (given.within("shape", SHAPES)?, given.positive("scale")?)
    };
    Ok(Family::Gamma { shape, scale })
}

pub(crate) fn exponential(given: &Given<'_>) -> Result<Family, Error> {
    let rate = match given.has("mean") {
        true => 1.0 / given.positive("mean")?,
        false => given.positive("rate")?,
    };
    Ok(Family::Exponential { rate })
}

pub(crate) fn beta(given: &Given<'_>) -> Result<Family, Error> {
    let (lower, upper) = given.bounds()?;
    let (alpha, beta) = if given.has("mean") {
        let inside = |x| lower < x && x < upper;
        given.checked("mean", "between `lower` and `upper`", inside)?;
        let (mean, std) = given.moments()?;
        let (below, above) = (mean - lower, upper - mean);
        let per_length = ((below / std) * (above / std) - 1.0) / (upper - lower);
        let shapes = [below * per_length, above * per_length];
        if !shapes.iter().all(|x| (SHAPES[0]..=SHAPES[1]).contains(x)) {
            let widest = below.sqrt() * above.sqrt();
            let message = format!(
                "a standard deviation of {std:?} is out of reach for a beta distribution with this \
                 mean and these bounds: it must be below {widest:.4e}, and give shapes from {:?} to {:?}",
                SHAPES[0], SHAPES[1]
            );
            return Err(Error::in_parameter(given.spread_name(), message));
        }
        shapes.into()
    } else {
        (
            given.within("alpha", SHAPES)?,
            given.within("beta", SHAPES)?,
        )
    };
    Ok(Family::Beta {
        alpha,
        beta,
        lower,
        upper,
    })
}

pub(crate) fn truncated_normal(given: &Given<'_>) -> Result<Family, Error> {
    /// Farther out, the logarithms of the parent's probabilities have too few digits left.
    const FARTHEST: f64 = 1000.0;
    let (mu, sigma) = (given.finite("mu")?, given.positive("sigma")?);
    let bound = |name: &str, open: f64, side: &str| match given.get(name) {
        Some(value) if value != open => {
            let requirement = format!("at most {FARTHEST} times `sigma` {side} `mu`");
            given.checked(name, &requirement, |x| {
                open.signum() * (mu - x) <= FARTHEST * sigma
            })
        }
        _ => Ok(open),
    };
    let lower = bound("lower", f64::NEG_INFINITY, "above")?;
    let upper = bound("upper", f64::INFINITY, "below")?;
    if lower.is_finite() && upper.is_finite() {
        given.bounds()?;
    } else if lower.is_infinite() && upper.is_infinite() {
        return Ok(Family::Normal {
            mean: mu,
            std: sigma,
        });
    }
    Ok(Family::TruncatedNormal(TruncatedNormal::new(
        mu, sigma, lower, upper,
    )))
}

pub(crate) fn triangular(given: &Given<'_>) -> Result<Family, Error> {
    let (lower, upper) = given.bounds()?;
    let mode = given.within("mode", [lower, upper])?;
    Ok(Family::Triangular { lower, mode, upper })
}

pub(crate) fn student_t(given: &Given<'_>) -> Result<Family, Error> {
    Ok(Family::StudentT {
        df: given.within("df", [0.1, SHAPES[1]])?,
        location: given.finite("location")?,
        scale: given.positive("scale")?,
    })
}

pub(crate) fn gev(given: &Given<'_>) -> Result<Family, Error> {
    Ok(Family::Gev {
        location: given.finite("location")?,
        scale: given.positive("scale")?,
        shape: given.within("shape", TAIL_SHAPES)?,
    })
}

pub(crate) fn generalized_pareto(given: &Given<'_>) -> Result<Family, Error> {
    Ok(Family::GeneralizedPareto {
        location: given.finite("location")?,
        scale: given.positive("scale")?,
        shape: given.within("shape", TAIL_SHAPES)?,
    })
}

pub(crate) fn pareto(given: &Given<'_>) -> Result<Family, Error> {
    Ok(Family::Pareto {
        scale: given.positive("scale")?,
        shape: given.positive("shape")?,
    })
}

pub(crate) fn rayleigh(given: &Given<'_>) -> Result<Family, Error> {
    let scale = match given.has("mean") {
        true => given.positive("mean")? / FRAC_PI_2.sqrt(),
        false => given.positive("scale")?,
    };
    Ok(Family::Rayleigh { scale })
}

pub(crate) fn logistic(given: &Given<'_>) -> Result<Family, Error> {
    let (location, scale) = given.location_and_scale(0.0, SQRT_2 * GUMBEL_STD)?;
    Ok(Family::Logistic { location, scale })
}

pub(crate) fn laplace(given: &Given<'_>) -> Result<Family, Error> {
    let (location, scale) = given.location_and_scale(0.0, SQRT_2)?;
    Ok(Family::Laplace { location, scale })
}

pub(crate) fn loguniform(given: &Given<'_>) -> Result<Family, Error> {
    given.positive("lower")?;
    let (lower, upper) = given.bounds()?;
    Ok(Family::Loguniform { lower, upper })
}

pub(crate) fn bernoulli(given: &Given<'_>) -> Result<Family, Error> {
    let p = given.within("p", [0.0, 1.0])?;
    Ok(Family::Count(Count::Bernoulli { p }))
}

pub(crate) fn binomial(given: &Given<'_>) -> Result<Family, Error> {
    given.within("n", [0.0, SHAPES[1]])?;
    let n = given.checked("n", "a whole number", |n| n.fract() == 0.0)?;
    let p = given.within("p", [0.0, 1.0])?;
    Ok(Family::Count(Count::Binomial { n, p }))
}

pub(crate) fn poisson(given: &Given<'_>) -> Result<Family, Error> {
    let mean = given.within("mean", [0.0, SHAPES[1]])?;
    Ok(Family::Count(Count::Poisson { mean }))
}

pub(crate) fn constant(given: &Given<'_>) -> Result<Family, Error> {
    let value = given.finite("value")?;
    Ok(Family::Constant { value })
}
