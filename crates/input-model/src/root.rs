//! Roots of rising functions.

/// Where the rising function `f` crosses zero between `low` and `high`, to the last bit or to
/// 2^-100 of the interval.
pub(crate) fn bisect(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..100 {
        let middle = low.midpoint(high);
        if middle == low || middle == high {
            break;
        }
        if f(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    low.midpoint(high)
}

/// The number with as many floating-point numbers between it and `low` as between it and `high`.
/// Bisection by it ends within 64 steps at any scale.
pub(crate) fn middle_by_rank(low: f64, high: f64) -> f64 {
    let flip = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
    let [low, high] = [low, high].map(|x| flip(x.to_bits().cast_signed()));
    f64::from_bits(flip(low.midpoint(high)).cast_unsigned())
}
