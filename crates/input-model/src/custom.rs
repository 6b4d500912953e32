//! Marginals that the user supplies.

use lsf_core::{Cause, Error, normal};

use crate::Marginal;
use crate::law::{Format, Law, Texture};
use crate::root::bisect;
use crate::tail::{REACH, log_phi};

/// The step in u over which the trend of a tail is measured.
const TREND_STEP: f64 = 0.5;

/// A distribution given by its quantiles, for [`Marginal::custom`].
///
/// Each function gets a whole batch and writes one result for each entry. An error comes back to
/// the caller inside [`lsf_core::Error::Other`].
pub trait CustomMarginal: Send + Sync {
    /// What to call it in reports and messages.
    fn name(&self) -> &str;

    /// Writes the x with P(X <= x) = p, for each p in (0, 0.5].
    ///
    /// # Errors
    /// If a quantile cannot be computed.
    fn lower_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause>;

    /// Writes the x with P(X > x) = p, for each p in (0, 0.5). Forming 1 - p would lose the tail.
    ///
    /// # Errors
    /// If a quantile cannot be computed.
    fn upper_quantiles(&self, p: &[f64], x: &mut [f64]) -> Result<(), Cause>;

    /// Writes the log-density at each x. Only gradients need it.
    ///
    /// # Errors
    /// If the density cannot be computed.
    fn log_density(&self, x: &[f64], out: &mut [f64]) -> Result<(), Cause>;

    /// The mean, if it is known.
    fn mean(&self) -> Option<f64> {
        None
    }

    /// The standard deviation, if it is known.
    fn std(&self) -> Option<f64> {
        None
    }

    /// Whether it takes only separate values. Its density is then never asked for.
    fn is_discrete(&self) -> bool {
        false
    }

    /// The least lower and upper tail probabilities whose quantiles are exact. No smaller one is
    /// asked for: the map goes on along its trend, so that a search can tell whether failure lies
    /// there. [`Marginal::exact_range`] says where that begins.
    fn reach(&self) -> [f64; 2] {
        [0.0; 2]
    }

    /// The ends of its range, which that trend does not cross.
    fn support(&self) -> [f64; 2] {
        [f64::NEG_INFINITY, f64::INFINITY]
    }
}

impl Marginal {
    /// Any distribution, from its quantiles.
    pub fn custom(distribution: impl CustomMarginal + 'static) -> Self {
        Self::of_law(Custom(Box::new(distribution)))
    }
}

struct Custom(Box<dyn CustomMarginal>);

impl Custom {
    /// The u at which the exact map ends on either side.
    fn edges(&self) -> [f64; 2] {
        let [lower, upper] = self.0.reach().map(|p| normal::quantile(p.clamp(0.0, 0.5)));
        [lower, -upper]
    }

    /// x and dx/du beyond `edge`, where each step grows as the last exact ones did.
    fn trend(&self, edge: f64, step: f64) -> Result<impl Fn(f64) -> (f64, f64), Error> {
        let x = values(&*self.0, &[edge, edge - step, edge - 2.0 * step])?;
        let (end, last) = (x[0], x[0] - x[1]);
        let growth = Some((last / (x[1] - x[2])).ln())
            .filter(|growth| growth.is_finite())
            .unwrap_or(0.0);
        let rate = last / xsf::exprel(-growth);
        let ([lower, upper], is_discrete) = (self.0.support(), self.0.is_discrete());
        Ok(move |u: f64| {
            let steps = (u.clamp(-REACH, REACH) - edge) / step;
            let offset = rate * steps * xsf::exprel(growth * steps);
            let x = end + if is_discrete { offset.round() } else { offset };
            match lower < x && x < upper && !is_discrete && u.abs() <= REACH {
                true => (x, rate / step * (growth * steps).exp()),
                false => (x.max(lower).min(upper), 0.0),
            }
        })
    }
}

impl Law for Custom {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn describe(&self, _: Format<'_>) -> String {
        String::new()
    }

    fn map(&self, u: &mut [f64], mut out: Option<&mut [f64]>) -> Result<(), Error> {
        let [lower, upper] = self.edges();
        let within: Vec<f64> = u.iter().map(|u| u.clamp(lower, upper)).collect();
        let mut x = values(&*self.0, &within)?;
        match &mut out {
            Some(out) if self.0.is_discrete() => out.fill(0.0),
            Some(out) => out.copy_from_slice(&slopes(&*self.0, &within, &x)?),
            None => {}
        }
        for (edge, step) in [(lower, -TREND_STEP), (upper, TREND_STEP)] {
            let beyond: Vec<usize> = (0..u.len())
                .filter(|&i| (u[i] - edge) * step > 0.0)
                .collect();
            if beyond.is_empty() {
                continue;
            }
            let trend = self.trend(edge, step)?;
            for i in beyond {
                let slope;
                (x[i], slope) = trend(u[i]);
                if let Some(out) = &mut out {
                    out[i] = slope;
                }
            }
        }
        u.copy_from_slice(&x);
        Ok(())
    }

    fn score(&self, x: f64) -> Result<f64, Error> {
        let at = |u: f64| {
            let mut value = [u];
            self.map(&mut value, None).map(|()| value[0])
        };
        if x < at(-REACH)? {
            return Ok(f64::NEG_INFINITY);
        } else if x >= at(REACH)? {
            return Ok(f64::INFINITY);
        }
        let u = bisect(-REACH, REACH, |u| {
            if at(u).is_ok_and(|value| value <= x) {
                -1.0
            } else {
                1.0
            }
        });
        // A failure on the way has moved the search to its edge.
        at(u.next_up()).map(|_| u)
    }

    fn moments(&self) -> (f64, f64) {
        (
            self.0.mean().unwrap_or(f64::NAN),
            self.0.std().unwrap_or(f64::NAN),
        )
    }

    fn texture(&self) -> Texture {
        if self.0.is_discrete() {
            Texture::Discrete
        } else {
            Texture::Smooth
        }
    }

    fn is_custom(&self) -> bool {
        true
    }

    fn exact_range(&self) -> Result<[f64; 2], Error> {
        let end = |edge: f64| match edge.is_finite() {
            true => values(&*self.0, &[edge]).map(|x| x[0]),
            false => Ok(edge),
        };
        let [lower, upper] = self.edges();
        Ok([end(lower)?, end(upper)?])
    }
}

/// x(u) for each u.
fn values(marginal: &dyn CustomMarginal, u: &[f64]) -> Result<Vec<f64>, Error> {
    let mut x = vec![f64::NAN; u.len()];
    for upper in [false, true] {
        let side: Vec<usize> = (0..u.len())
            .filter(|&i| if upper { u[i] > 0.0 } else { u[i] <= 0.0 })
            .collect();
        if side.is_empty() {
            continue;
        }
        let tail = |&i: &usize| normal::cdf(-u[i].abs().min(REACH));
        let p: Vec<f64> = side.iter().map(tail).collect();
        let mut quantiles = vec![f64::NAN; p.len()];
        match upper {
            true => marginal.upper_quantiles(&p, &mut quantiles),
            false => marginal.lower_quantiles(&p, &mut quantiles),
        }
        .map_err(Error::Other)?;
        for ((i, quantile), p) in side.into_iter().zip(quantiles).zip(p) {
            if quantile.is_nan() {
                return Err(Error::other(format!(
                    "the distribution {} gives NaN as the quantile of {} tail probability {p:.3e}: \
                     check its parameters",
                    marginal.name(),
                    if upper { "upper" } else { "lower" },
                )));
            }
            x[i] = quantile;
        }
    }
    Ok(x)
}

/// dx/du = phi(u) / f(x).
fn slopes(marginal: &dyn CustomMarginal, u: &[f64], x: &[f64]) -> Result<Vec<f64>, Error> {
    let mut slopes = vec![f64::NAN; u.len()];
    (marginal.log_density(x, &mut slopes)).map_err(Error::Other)?;
    for (slope, &u) in slopes.iter_mut().zip(u) {
        // The density is zero only where x has been rounded to an end of its range, and stays there.
        let stuck = *slope == f64::NEG_INFINITY || u.abs() > REACH;
        *slope = if stuck {
            0.0
        } else {
            (log_phi(u) - *slope).exp()
        };
    }
    Ok(slopes)
}
