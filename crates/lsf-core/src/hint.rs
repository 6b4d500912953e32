//! What a mistyped name may have meant.

const MAX_CHARACTERS: usize = 200;
/// In a shorter term, one more or one other letter often makes another real word: `cos` and `cot`.
const LONG_TERM: usize = 6;

/// The one of `known` that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    if length > MAX_CHARACTERS {
        return None;
    }
    let allowed = (length / 3).max(1).min(length.saturating_sub(1));
    known
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| {
            let distance = strsim::osa_distance(&name, &candidate.to_lowercase());
            (distance, candidate)
        })
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// Like [`nearest`], among terms of mathematics. Their neighbours often mean something else, as
/// `median` beside `mean` does, so only a slip of the fingers counts.
pub fn nearest_term<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: Vec<char> = name.to_lowercase().chars().take(MAX_CHARACTERS).collect();
    let is_slip = |term: &&str| is_slip(&typed, &Vec::from_iter(term.chars()));
    nearest(name, known.into_iter().filter(is_slip))
}

fn is_slip(typed: &[char], term: &[char]) -> bool {
    let same = |(a, b): &(&char, &char)| a == b;
    let head = typed.iter().zip(term).take_while(same).count();
    let ends = typed[head..].iter().rev().zip(term[head..].iter().rev());
    let tail = ends.take_while(same).count();
    let is_long = term.len() >= LONG_TERM;
    match (
        &typed[head..typed.len() - tail],
        &term[head..term.len() - tail],
    ) {
        ([], [] | [_]) => true,
        ([a, b], [c, d]) => (a == d && b == c) || (is_long && (a == d || b == c)),
        ([_], [_]) => is_long,
        // A letter before or after a term makes a new one: `lgamma`, `weibull3`.
        ([extra], []) => head > 0 && (typed[head - 1] == *extra || (is_long && tail > 0)),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_get_a_term_and_other_words_do_not() {
        let known = [
            "mean",
            "sqrt",
            "cos",
            "asin",
            "erf",
            "gamma",
            "weibull",
            "logistic",
            "lognormal",
        ];
        for (typed, meant) in [
            ("maen", "mean"),
            ("Mean", "mean"),
            ("sqr", "sqrt"),
            ("gammma", "gamma"),
            ("wiebull", "weibull"),
            ("lognormle", "lognormal"),
        ] {
            assert_eq!(nearest_term(typed, known), Some(meant));
        }
        for other in "median sort cot asinh erfc lgamma weibull3 loglogistic".split(' ') {
            assert_eq!(nearest_term(other, known), None, "{other}");
        }
    }
}
