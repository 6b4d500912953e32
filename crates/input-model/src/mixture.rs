//! A mixture, mapped through the quantiles of the whole.
//!
//! A second coordinate that picks the component would be cheaper to evaluate, but would hide a rare
//! component behind a switch. This way it lies in a tail, where a search can climb to it.

use lsf_core::normal::{log_cdf, quantile_from_log};

use crate::given::normalized;
use crate::law::{Format, Law, Texture, map_each, pooled};
use crate::root::middle_by_rank;
use crate::tail::{REACH, from_log_tails, log_add, log_phi};
use crate::{Error, Marginal};

/// Newton's method has this many steps before bisection takes over for good.
const NEWTON_STEPS: usize = 24;
/// From this relative error in the tail probability, one more step of Newton's ends at rounding.
const CLOSE: f64 = 1e-10;

struct Mixture {
    components: Vec<Component>,
    /// In rising order.
    atoms: Vec<f64>,
}

struct Component {
    weight: f64,
    log_weight: f64,
    marginal: Marginal,
}

impl Marginal {
    /// Each marginal with the probability that stands before it.
    ///
    /// # Errors
    ///
    /// The weights do not sum to 1, or a component is a custom marginal.
    pub fn mixture(components: impl IntoIterator<Item = (f64, Self)>) -> Result<Self, Error> {
        let (weights, marginals): (Vec<f64>, Vec<Self>) = components.into_iter().unzip();
        if let Some(custom) = marginals.iter().find(|marginal| marginal.law().is_custom()) {
            return Err(Error::in_parameter(
                "components",
                format!(
                    "{custom} cannot be a component, since only its quantiles are known: use a built-in distribution"
                ),
            ));
        }
        let components: Vec<_> = (normalized("components", "weights", &weights)?
            .into_iter()
            .zip(marginals))
        .filter(|(weight, _)| *weight > 0.0)
        .map(|(weight, marginal)| Component {
            weight,
            log_weight: weight.ln(),
            marginal,
        })
        .collect();
        let mut atoms: Vec<f64> = components
            .iter()
            .flat_map(|c| c.marginal.law().atoms())
            .collect();
        atoms.sort_by(f64::total_cmp);
        atoms.dedup();
        Ok(Self::of_law(Mixture { components, atoms }))
    }
}

type Outcome<T> = Result<T, lsf_core::Error>;

impl Mixture {
    /// ln P(X <= x) if `side` is 1, and ln P(X > x) if it is -1.
    fn log_tail(&self, x: f64, side: f64) -> Outcome<f64> {
        self.components
            .iter()
            .try_fold(f64::NEG_INFINITY, |sum, component| {
                let u = component.marginal.law().score(x)?;
                Ok(log_add(sum, component.log_weight + log_cdf(side * u)))
            })
    }

    /// That, and the log-density of the continuous part.
    fn log_tail_and_density(&self, x: f64, side: f64) -> Outcome<(f64, f64)> {
        /// A component that does not come back to within this many of its own standard deviations
        /// from x has a gap there.
        const GAP: f64 = 1e-6;
        let (mut tail, mut density) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for Component {
            log_weight,
            marginal,
            ..
        } in &self.components
        {
            let u = marginal.law().score(x)?;
            tail = log_add(tail, log_weight + log_cdf(side * u));
            if u.is_finite() && !marginal.is_discrete() {
                let (back, slope) = marginal.value_and_slope(u)?;
                if slope > 0.0 && (back - x).abs() <= GAP * slope + CLOSE * x.abs() {
                    density = log_add(density, log_weight + log_phi(u) - slope.ln());
                }
            }
        }
        Ok((tail, density))
    }

    /// The quantile lies among those of the components, and no component holds more than the whole
    /// tail. Far out, one holds nearly all of it, so the inner end is nearly the answer.
    fn bracket(&self, u: f64, side: f64, target: f64) -> Outcome<[f64; 2]> {
        let (mut outer, mut inner, mut limit) = (f64::MAX, f64::MIN, f64::MAX);
        for Component {
            log_weight,
            marginal,
            ..
        } in &self.components
        {
            let own = side * marginal.to_physical(u)?;
            (outer, inner) = (outer.min(own), inner.max(own));
            if target < *log_weight {
                limit = limit.min(
                    side * marginal.to_physical(side * quantile_from_log(target - log_weight))?,
                );
            }
        }
        let ends = [outer, inner.min(limit).max(outer)].map(|x| side * x.clamp(f64::MIN, f64::MAX));
        Ok(if side > 0.0 { ends } else { [ends[1], ends[0]] })
    }

    fn evaluate(&self, u: f64) -> Outcome<(f64, f64)> {
        let (u, moves) = (u.clamp(-REACH, REACH), u.abs() <= REACH);
        let side = if u <= 0.0 { 1.0 } else { -1.0 };
        let target = log_cdf(side * u);
        // The quantile is the least x at which this is not negative.
        let excess = |tail: f64| side * (tail - target);
        let reaches = |x: f64| self.log_tail(x, side).is_ok_and(|tail| excess(tail) >= 0.0);

        let next = self.atoms.partition_point(|&atom| !reaches(atom));
        if let Some(&atom) = self
            .atoms
            .get(next)
            .filter(|atom| !reaches(atom.next_down()))
        {
            return Ok((atom, 0.0));
        }
        let [mut low, mut high] = self.bracket(u, side, target)?;
        let mut x = if side > 0.0 { high } else { low };
        // From here on, `low` itself is too small.
        low = low.next_down();
        let mut slope = 0.0;
        for step in 0..NEWTON_STEPS + 66 {
            let (tail, density) = self.log_tail_and_density(x, side)?;
            slope = Some((log_phi(u) - density).exp())
                .filter(|slope| moves && slope.is_finite())
                .unwrap_or(0.0);
            let newton = x - excess(tail) * (tail - density).exp();
            if excess(tail).abs() < CLOSE && newton.is_finite() {
                return Ok((newton.max(low.next_up()).min(high), slope));
            }
            *(if excess(tail) >= 0.0 {
                &mut high
            } else {
                &mut low
            }) = x;
            x = match step < NEWTON_STEPS {
                true if low < newton && newton < high => newton,
                true => low.midpoint(high),
                false => middle_by_rank(low, high),
            };
            if !(low < x && x < high) {
                break;
            }
        }
        Ok((high, slope))
    }
}

impl Law for Mixture {
    fn name(&self) -> &str {
        "mixture"
    }

    fn describe(&self, number: Format<'_>) -> String {
        let part = |Component {
                        weight, marginal, ..
                    }: &Component| {
            format!(
                "{} {}({})",
                number(*weight),
                marginal.name(),
                marginal.describe(number)
            )
        };
        Vec::from_iter(self.components.iter().map(part)).join(" + ")
    }

    fn map(&self, values: &mut [f64], slopes: Option<&mut [f64]>) -> Outcome<()> {
        map_each(values, slopes, |u| self.evaluate(u))
    }

    fn score(&self, x: f64) -> Outcome<f64> {
        Ok(from_log_tails(
            self.log_tail(x, 1.0)?,
            self.log_tail(x, -1.0)?,
        ))
    }

    fn moments(&self) -> (f64, f64) {
        let part = |component: &Component| {
            let (mean, std) = component.marginal.law().moments();
            (component.weight, mean, std)
        };
        pooled(&Vec::from_iter(self.components.iter().map(part)))
    }

    fn texture(&self) -> Texture {
        let marginals = || self.components.iter().map(|component| &component.marginal);
        if marginals().all(Marginal::is_discrete) {
            Texture::Discrete
        } else if marginals().any(Marginal::has_atoms) {
            Texture::Mixed
        } else {
            Texture::Gapped
        }
    }

    fn atoms(&self) -> Vec<f64> {
        self.atoms.clone()
    }
}
