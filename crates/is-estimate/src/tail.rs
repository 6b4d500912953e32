//! How heavy the tail of the weights is.

/// Hill's estimate of k, where the chance of a weight above w falls like w^(-1/k).
///
/// Above 0.5 the weights behave as if they had no variance, and a standard error is too small.
/// It takes 50 positive weights, and uses the largest 2 sqrt(n) of them.
pub fn tail_index(weights: &[f64]) -> Option<f64> {
    let usable = |weight: &f64| *weight > 0.0 && weight.is_finite();
    let mut weights: Vec<f64> = weights.iter().copied().filter(usable).collect();
    if weights.len() < 50 {
        return None;
    }
    let count = (2.0 * (weights.len() as f64).sqrt()) as usize;
    let (tail, &mut threshold, _) = weights.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    Some(
        tail.iter()
            .map(|weight| (weight / threshold).ln())
            .sum::<f64>()
            / count as f64,
    )
}
