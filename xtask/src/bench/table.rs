//! The Markdown table.

use std::fmt::{self, Display, Formatter};

pub(super) const HEADER: &str =
    "| work | ours | beside | ratio | target | met |\n|---|--:|---|--:|---|---|";

#[derive(Clone, Copy)]
pub(super) enum Amount {
    Seconds(f64),
    Bytes(f64),
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    /// The other amount is at least this many times ours.
    TimesAsFast(f64),
    /// Ours is at most this many times the other.
    AtMost(f64),
}

pub(super) struct Row {
    pub(super) work: &'static str,
    pub(super) ours: Amount,
    pub(super) beside: (String, Amount),
    pub(super) target: Target,
}

impl Row {
    pub(super) fn times(
        work: &'static str,
        ours: f64,
        beside: (&str, f64),
        target: Target,
    ) -> Self {
        Self {
            work,
            ours: Amount::Seconds(ours),
            beside: (beside.0.to_owned(), Amount::Seconds(beside.1)),
            target,
        }
    }

    pub(super) fn sizes(work: &'static str, ours: f64, beside: (&str, f64), most: f64) -> Self {
        Self {
            work,
            ours: Amount::Bytes(ours),
            beside: (beside.0.to_owned(), Amount::Bytes(beside.1)),
            target: Target::AtMost(most),
        }
    }
}

impl Amount {
    fn value(self) -> f64 {
        let (Self::Seconds(value) | Self::Bytes(value)) = self;
        value
    }
}

impl Display for Amount {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (size, unit) = match *self {
            Self::Bytes(_) => (1e6, "MB"),
            Self::Seconds(1.0..) => (1.0, "s"),
            Self::Seconds(1e-3..) => (1e-3, "ms"),
            Self::Seconds(1e-6..) => (1e-6, "µs"),
            Self::Seconds(_) => (1e-9, "ns"),
        };
        write!(f, "{} {unit}", three_digits(self.value() / size))
    }
}

impl Display for Row {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (work, ours, (name, other)) = (self.work, self.ours, &self.beside);
        let share = ours.value() / other.value();
        let (ratio, meaning, target, met) = match self.target {
            Target::TimesAsFast(least) => {
                let ratio = share.recip();
                (ratio, "as fast", format!("≥ {least}"), ratio >= least)
            }
            Target::AtMost(most) => (share, "as much", format!("≤ {most}"), share <= most),
        };
        let (ratio, met) = (three_digits(ratio), if met { "yes" } else { "**no**" });
        write!(
            f,
            "| {work} | {ours} | {name}: {other} | {ratio}× {meaning} | {target} | {met} |"
        )
    }
}

fn three_digits(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::{Row, Target};

    #[test]
    fn a_ratio_is_judged_in_the_direction_of_its_target() {
        let row = |target| Row::times("work", 2.5e-8, ("peer", 1.5e-6), target).to_string();
        assert_eq!(
            row(Target::TimesAsFast(4.0)),
            "| work | 25.0 ns | peer: 1.50 µs | 60.0× as fast | ≥ 4 | yes |"
        );
        assert!(row(Target::TimesAsFast(61.0)).ends_with("| **no** |"));
        assert_eq!(
            Row::sizes("work", 450e6, ("limit", 300e6), 1.0).to_string(),
            "| work | 450 MB | limit: 300 MB | 1.50× as much | ≤ 1 | **no** |"
        );
    }
}
