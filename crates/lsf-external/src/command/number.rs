//! Numbers as solvers read and write them.

/// CalculiX reads this many characters of a number and silently drops the rest.
const DEFAULT_WIDTH: usize = 20;
const MAX_DIGITS: usize = 99;

/// Reads a decimal number, also in Fortran's forms `1.5D+02` and `1.5-102`.
pub(super) fn parse(text: &str) -> Option<f64> {
    let text = text.trim();
    if let Ok(number) = text.parse() {
        return Some(number);
    }
    if let Some((mantissa, exponent)) = text.split_once(['D', 'd', 'Q', 'q']) {
        return format!("{mantissa}e{exponent}").parse().ok();
    }
    let (mantissa, exponent) = text.split_at(text.rfind(['+', '-'])?);
    (mantissa.contains('.')).then(|| format!("{mantissa}e{exponent}").parse().ok())?
}

/// How a placeholder writes a number: a part of Python's format language.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Format {
    left: bool,
    /// What stands before a number that is not negative.
    sign: Option<char>,
    zeros: bool,
    width: Option<usize>,
    precision: Option<usize>,
    style: Option<char>,
}

impl Format {
    pub(super) const GRAMMAR: &str = "[<][+][width][.digits][e, E, D, f or g]";

    pub(super) fn parse(mut spec: &str) -> Option<Self> {
        let left = eat(&mut spec, &['<', '>']) == Some('<');
        let sign = eat(&mut spec, &['+', ' ']);
        let zeros = eat(&mut spec, &['0']).is_some();
        let width = digits(&mut spec);
        let precision = match eat(&mut spec, &['.']) {
            Some(_) => Some(digits(&mut spec)?),
            None => None,
        };
        let style = eat(&mut spec, &['e', 'E', 'D', 'f', 'F', 'g', 'G']);
        let in_range = width.max(precision).unwrap_or(0) <= MAX_DIGITS;
        (spec.is_empty() && in_range && !(left && zeros)).then_some(Self {
            left,
            sign,
            zeros,
            width,
            precision,
            style,
        })
    }

    /// Fails with the text if that is wider than the field, since it would shift the next columns.
    pub(super) fn write(self, number: f64) -> Result<String, String> {
        let sign = String::from_iter(match number.is_sign_negative() {
            true => Some('-'),
            false => self.sign,
        });
        let room = (self.width.unwrap_or(DEFAULT_WIDTH)).saturating_sub(sign.len());
        let (size, precision) = (number.abs(), self.precision.unwrap_or(6));
        let digits = match self.style {
            None if self.precision.is_none() => most_digits(size, room),
            None | Some('g') => general(size, precision),
            Some('G') => general(size, precision).to_uppercase(),
            Some('f' | 'F') => format!("{size:.precision$}"),
            Some(letter) => scientific(size, precision).replace('e', &letter.to_string()),
        };
        let text = format!("{sign}{digits}");
        match self.width {
            None => Ok(text),
            Some(width) if text.len() > width => Err(text),
            Some(width) if self.left => Ok(format!("{text:<width$}")),
            Some(_) if self.zeros => Ok(format!("{sign}{digits:0>room$}")),
            Some(width) => Ok(format!("{text:>width$}")),
        }
    }
}

fn eat(spec: &mut &str, choices: &[char]) -> Option<char> {
    let first = spec.chars().next();
    *spec = spec.strip_prefix(choices)?;
    first
}

fn digits(spec: &mut &str) -> Option<usize> {
    let rest = spec.trim_start_matches(|c: char| c.is_ascii_digit());
    let number = spec[..spec.len() - rest.len()].parse().ok()?;
    *spec = rest;
    Some(number)
}

/// The exact number if it fits in `room`, or else the nearest that does. It always has a decimal
/// point, without which Fortran's fixed formats imply one.
fn most_digits(size: f64, room: usize) -> String {
    let with_point = |text: String| match text.contains('.') {
        true => text,
        false => text.replace('e', ".0e"),
    };
    let exact = [format!("{size:?}"), format!("{size:e}")].map(with_point);
    if let Some(text) = exact.iter().find(|text| text.len() <= room) {
        return text.clone();
    }
    let fixed = (1..room).rev().map(|decimals| format!("{size:.decimals$}"));
    let floating = (1..room)
        .rev()
        .map(|decimals| format!("{size:.decimals$e}"));
    let error = |text: &String| {
        text.parse()
            .map_or(f64::INFINITY, |x: f64| (x - size).abs())
    };
    let fits = |text: &String| text.len() <= room;
    let nearest = (floating.filter(fits).take(1))
        .chain(fixed.filter(fits).take(1))
        .min_by(|a, b| error(a).total_cmp(&error(b)));
    // Fewer than two digits, as in 0.00 for 1e-9, are not the number any more.
    let [plain, _] = exact;
    (nearest.filter(|text| error(text) <= 0.05 * size)).unwrap_or(plain)
}

fn split_scientific(size: f64, decimals: usize) -> (String, i32) {
    let text = format!("{size:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, ""));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

/// C's `%e`.
fn scientific(size: f64, decimals: usize) -> String {
    let (mantissa, exponent) = split_scientific(size, decimals);
    format!("{mantissa}e{exponent:+03}")
}

/// C's `%g`.
fn general(size: f64, significant: usize) -> String {
    let trim = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    let decimals = significant.saturating_sub(1);
    let (mantissa, exponent) = split_scientific(size, decimals);
    match usize::try_from(decimals as i32 - exponent) {
        Ok(decimals) if exponent >= -4 => trim(&format!("{size:.decimals$}")),
        _ => format!("{}e{exponent:+03}", trim(&mantissa)),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn write(spec: &str, number: f64) -> Result<String, String> {
        Format::parse(spec).unwrap().write(number)
    }

    #[test]
    fn reads_fortran_numbers() {
        for (text, number) in [
            ("1.5D+02", 150.0),
            (" -1.5d-2 ", -0.015),
            ("1.5-102", 1.5e-102),
            ("-.15+103", -0.15e103),
            ("1.Q3", 1000.0),
            ("+7", 7.0),
            ("-Infinity", f64::NEG_INFINITY),
        ] {
            assert_eq!(parse(text), Some(number), "{text}");
        }
        for text in [
            "",
            "*******",
            "1,5",
            "1-2",
            "1.5e",
            "1.5E+02-3",
            "1.5 mm",
            "-",
            "D",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn formats_agree_with_python() {
        for (spec, number, text) in [
            (".6e", 210000.0, "2.100000e+05"),
            ("14.5E", -1.234567e-102, " -1.23457E-102"),
            ("+.2f", 2.675, "+2.67"),
            ("<8.1f", 3.0, "3.0     "),
            ("08.2f", -3.5, "-0003.50"),
            (" .0e", 95.5, " 1e+02"),
            ("g", 999999.5, "1e+06"),
            ("g", 0.00012345678, "0.000123457"),
            (".3G", 0.00001, "1E-05"),
            ("g", 0.0, "0"),
            ("g", 1200.0, "1200"),
        ] {
            assert_eq!(write(spec, number).unwrap(), text);
        }
        for spec in ["d", ".e", "6.2x", "1000f", "99999999999999999999999", "%e"] {
            assert!(Format::parse(spec).is_none(), "{spec}");
        }
    }

    #[test]
    fn a_width_alone_takes_the_digits_that_fit_and_overflow_is_an_error() {
        assert_eq!(write("8", 1234.56789).unwrap(), "1234.568");
        assert_eq!(write("8", -2.123456e11).unwrap(), "-2.12e11");
        assert_eq!(write(".2D", 150.0).unwrap(), "1.50D+02");
        assert_eq!(write("6.2f", 12345.0), Err("12345.00".into()));
        assert!(write("4", 1e-9).is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(5),
            failure_persistence: None,
            cases: 4000,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_default_keeps_thirteen_digits_within_twenty_characters(
            number in prop_oneof![-1e6..1e6, -1e-3..1e-3, prop::num::f64::NORMAL]
        ) {
            let text = Format::default().write(number).unwrap();
            prop_assert!(text.len() <= 20 && text.contains('.'), "{text}");
            prop_assert!((parse(&text).unwrap() / number - 1.0).abs() < 1e-12, "{text}");
        }

        #[test]
        fn no_text_makes_a_panic(text in "[-+<>. 0-9eEDfgé]{0,8}", number in -1e9..1e9) {
            let _ = parse(&text);
            let _ = Format::parse(&text).map(|format| format.write(number));
        }
    }
}
