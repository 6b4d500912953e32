//! The range and ticks of a chart's axis.

use serde::{Deserialize, Serialize};

use crate::number;

/// Values beyond this size are left out, so that differences stay finite.
const LARGEST: f64 = 1e300;

/// A linear or logarithmic range of positive, finite length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Axis {
    /// An axis with a margin around `values`. It is logarithmic if they are positive and differ by
    /// more than a factor of `log_ratio`.
    pub(crate) fn around(values: impl IntoIterator<Item = f64>, log_ratio: f64) -> Self {
        let (low, high) = (values.into_iter().filter(|value| value.abs() < LARGEST))
            .fold((f64::MAX, f64::MIN), |(low, high), x| {
                (low.min(x), high.max(x))
            });
        if low > high {
            return Self::UNIT;
        }
        if low > 1.0 / LARGEST && high > log_ratio * low {
            let margin = (0.06 * (high.ln() - low.ln())).exp().min(100.0);
            return Self {
                low: low / margin,
                high: high * margin,
                logarithmic: true,
            };
        }
        let size = low.abs().max(high.abs());
        let margin = if size < 1.0 / LARGEST {
            1.0
        } else if high - low > 1e-12 * size {
            0.06 * (high - low)
        } else {
            0.1 * size
        };
        Self {
            low: low - margin,
            high: high + margin,
            logarithmic: false,
        }
    }

    pub(crate) const UNIT: Self = Self {
        low: 0.0,
        high: 1.0,
        logarithmic: false,
    };

    /// The same axis without the part outside `[lower, upper]`, unless nothing would be left.
    pub(crate) fn within(self, [lower, upper]: [f64; 2]) -> Self {
        let (low, high) = (self.low.max(lower), self.high.min(upper));
        if low < high {
            Self { low, high, ..self }
        } else {
            self
        }
    }

    /// Where `value` lies, from 0 at the low end to 1 at the high end.
    pub(crate) fn fraction(self, value: f64) -> f64 {
        if self.logarithmic {
            (value.max(0.0).ln() - self.low.ln()) / (self.high.ln() - self.low.ln())
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    /// The inverse of [`fraction`](Self::fraction).
    pub(crate) fn value(self, fraction: f64) -> f64 {
        let between = |low: f64, high: f64| low + fraction * (high - low);
        let value = if self.logarithmic {
            between(self.low.ln(), self.high.ln()).exp()
        } else {
            between(self.low, self.high)
        };
        value.max(self.low).min(self.high)
    }

    /// Round values within the range, with their labels.
    pub(crate) fn ticks(self) -> Vec<(f64, String)> {
        let mut ticks = if self.logarithmic && self.high > 8.0 * self.low {
            self.decades()
        } else {
            self.even_steps()
        };
        ticks.retain(|&tick| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(tick)));
        ticks.iter().copied().zip(number::labels(&ticks)).collect()
    }

    fn decades(self) -> Vec<f64> {
        let [first, last] = [self.low.log10().floor(), self.high.log10().ceil()].map(|x| x as i32);
        let multiples: &[f64] = if self.high > 500.0 * self.low {
            &[1.0]
        } else {
            &[1.0, 2.0, 5.0]
        };
        (first..=last)
            .step_by(1 + (last - first) as usize / 9)
            .flat_map(|power| multiples.iter().map(move |m| m * 10f64.powf(power.into())))
            .collect()
    }

    fn even_steps(self) -> Vec<f64> {
        let least = (self.high - self.low) / 8.0;
        let unit = 10f64.powf(least.log10().floor());
        let step = unit
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|m| m * unit >= least)
                .unwrap_or(10.0);
        let first = (self.low / step).ceil();
        (0..=8).map(|k| (first + f64::from(k)) * step).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn labels(axis: Axis) -> Vec<String> {
        axis.ticks().into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(
            labels(Axis::around([-0.11, 0.31], 9.0)),
            ["-0.1", "0", "0.1", "0.2", "0.3"]
        );
        assert_eq!(
            labels(Axis::around([1e-7, 1e-4], 9.0)),
            ["1e-7", "1e-6", "1e-5", "1e-4"]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(2),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_values_give_a_usable_axis(values in prop::collection::vec(prop::num::f64::ANY, 0..4)) {
            let axis = Axis::around(values.iter().copied(), 100.0);
            prop_assert!((2..=12).contains(&axis.ticks().len()), "{axis:?}");
            for value in values.into_iter().filter(|value| value.abs() < LARGEST) {
                prop_assert!((0.0..=1.0).contains(&axis.fraction(value)));
            }
            prop_assert!((axis.fraction(axis.value(0.3)) - 0.3).abs() < 1e-3);
        }
    }
}
