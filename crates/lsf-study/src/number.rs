//! Numbers written with as many digits as they deserve.

use std::ops::Range;

const MAX_DIGITS: i32 = 15;

/// `value` to `digits` significant digits: as a decimal if its exponent is among `decimal`, else
/// like `2.90e-7`.
fn significant(value: f64, digits: i32, decimal: Range<i32>) -> String {
    if value == 0.0 {
        return "0".into();
    }
    if !value.is_finite() {
        return if value.is_nan() {
            "-".into()
        } else {
            value.to_string()
        };
    }
    let digits = digits.clamp(1, MAX_DIGITS);
    let scientific = format!("{value:.*e}", digits as usize - 1);
    // Rounding may carry into the next power of ten, so the exponent is read back.
    let exponent = (scientific.rsplit('e').next()).map_or(0, |text| text.parse().unwrap_or(0));
    if decimal.contains(&exponent) {
        format!("{value:.*}", (digits - 1 - exponent).max(0) as usize)
    } else {
        scientific
    }
}

/// The digits of `value` down to the place of the `kept`-th digit of `scale`.
fn digits_down_to(value: f64, scale: f64, kept: i32) -> Option<i32> {
    let places = value.abs().log10().floor() - scale.log10().floor();
    places.is_finite().then(|| places as i32 + kept)
}

/// A probability, down to the first digit of its standard error, or the second after a 1 or a 2.
pub(crate) fn probability(value: f64, std_error: Option<f64>) -> String {
    if value == 1.0 {
        return "1".into();
    }
    let digits = |value: f64| {
        let of_error = std_error.and_then(|error| digits_down_to(value, error / 3.0, 1));
        // Just below 1, what matters is the distance from 1.
        let to_tell_from_one = digits_down_to(value, 1.0 - value, 1).unwrap_or(0);
        of_error.unwrap_or(3).clamp(2, 9).max(to_tell_from_one)
    };
    // 9.98e-6 may round to 1.00e-5, which takes a digit more to end in the same place.
    let rounded = significant(value, digits(value), 0..0)
        .parse()
        .unwrap_or(value);
    significant(rounded, digits(rounded), -2..1)
}

/// A physical value, with enough digits to place it within a distribution of width `spread`.
pub(crate) fn physical(value: f64, spread: f64) -> String {
    // A rounding residue, such as the 1e-17 of a median that is 0.
    if value.abs() < 1e-13 * spread && spread.is_finite() && value.abs() > 1e-18 * spread {
        return "0".into();
    }
    short(value, digits_down_to(value, spread, 2).unwrap_or(4).max(4))
}

/// At most `digits` significant digits, without trailing zeros.
pub(crate) fn short(value: f64, digits: i32) -> String {
    trimmed(significant(value, digits, -3..6))
}

/// The labels of an axis, all in one notation.
pub(crate) fn labels(values: &[f64]) -> Vec<String> {
    let needs_exponent = values.iter().any(|&value| short(value, 14).contains('e'));
    let decimal = if needs_exponent { 0..0 } else { -3..6 };
    (values
        .iter()
        .map(|&value| trimmed(significant(value, 14, decimal.clone()))))
    .collect()
}

fn trimmed(text: String) -> String {
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    if mantissa.contains('.') {
        let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
        format!("{mantissa}{exponent}")
    } else {
        text
    }
}

/// A reliability index, to two decimals, or three if its interval is narrower than that.
pub(crate) fn index(value: f64, width: f64) -> String {
    let decimals = if width > 0.0 && width < 0.02 { 3 } else { 2 };
    // Adding zero turns -0 into 0.
    format!("{:.decimals$}", value + 0.0)
}

/// A fraction as a whole percentage.
pub(crate) fn percent(fraction: f64) -> String {
    match 100.0 * fraction {
        x if x.is_nan() => "-".into(),
        x if x > 0.0 && x < 0.095 => "<0.1%".into(),
        x if (0.095..0.95).contains(&x) || (99.5..99.95).contains(&x) => format!("{x:.1}%"),
        x => format!("{x:.0}%"),
    }
}

/// A coefficient of variation as a percentage with two digits.
pub fn cov(fraction: f64) -> String {
    format!("{}%", short(100.0 * fraction, 2))
}

/// A count with its thousands set apart.
pub(crate) fn count(value: u64) -> String {
    let digits = value.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A count with its noun, such as `1 value` or `1,200 values`.
pub fn counted(value: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        count(value),
        if value == 1 { "" } else { "s" }
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_probability_has_the_digits_of_its_error() {
        assert_eq!(probability(2.8665e-7, Some(2.4e-8)), "2.87e-7");
        assert_eq!(probability(2.8665e-7, Some(2.4e-9)), "2.866e-7");
        assert_eq!(probability(2.8665e-7, Some(4e-7)), "2.9e-7");
        assert_eq!(probability(9.9996e-4, Some(5e-5)), "1.00e-3");
        assert_eq!(probability(1.135_2e-5, Some(6.3e-7)), "1.14e-5");
        assert_eq!(probability(0.03132, Some(0.002)), "0.0313");
        assert_eq!(probability(0.999_996, None), "0.999996");
        assert_eq!(probability(1.0, Some(0.0)), "1");
        assert_eq!(probability(0.0, Some(0.0)), "0");
    }

    #[test]
    fn a_physical_value_resolves_its_spread() {
        assert_eq!(physical(190.234, 30.0), "190.2");
        assert_eq!(physical(1_000.003_42, 0.001), "1000.0034");
        assert_eq!(physical(2.1e11, 1e10), "2.1e11");
        assert_eq!(physical(123_456.7, 1e4), "123457");
        assert_eq!(physical(-1e-16, 1.0), "0");
        assert_eq!(physical(4.2e-19, 1.0), "4.2e-19");
    }

    #[test]
    fn counts_and_percentages() {
        assert_eq!(count(999), "999");
        assert_eq!(counted(1_234_567, "call"), "1,234,567 calls");
        assert_eq!(counted(1, "call"), "1 call");
        let shown = [0.0, 1e-5, 0.004, 0.0096, 0.617, 0.996, 1.0].map(percent);
        assert_eq!(shown, ["0%", "<0.1%", "0.4%", "1%", "62%", "99.6%", "100%"]);
        assert_eq!([0.0834, 0.1, 1.7].map(cov), ["8.3%", "10%", "170%"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn rounding_is_small_beside_the_error(log_p in -300.0..0.0f64, log_cov in -6.0..0.0f64) {
            let (p, error) = (10f64.powf(log_p), 10f64.powf(log_p + log_cov));
            let read: f64 = probability(p, Some(error)).parse().unwrap();
            prop_assert!((read - p).abs() <= 0.17 * error);
        }

        #[test]
        fn any_number_can_be_written(value in prop::num::f64::ANY, scale in prop::num::f64::ANY) {
            prop_assert!(physical(value, scale).len() <= 24);
            prop_assert!(probability(value, Some(scale)).len() <= 24);
        }
    }
}
