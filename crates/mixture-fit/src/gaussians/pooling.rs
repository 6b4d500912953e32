//! Empirical Bayes across coordinates: inputs that failure pushes alike share their estimates.

/// The prior on a coordinate's mean has atoms this many standard errors apart, and at most so many on each side.
const SPACING: f64 = 1.0;
const MOST_ATOMS: f64 = 12.0;
/// Stopping early keeps the prior smooth.
const EM_STEPS: usize = 12;
/// This part of the first prior is spread evenly, so that any atom can grow.
const EVEN_SHARE: f64 = 0.02;
/// Standard errors by which a pooled variance must differ from 1 to count.
const SIGNIFICANCE: f64 = 1.5;
/// Too narrow a proposal has unbounded weights.
const LEAST_VARIANCE: f64 = 0.7;

/// The posterior mean and variance of each coordinate, from its sample mean and variance.
/// `noise` is the variance of the error in a mean.
pub(super) fn pool(means: &[f64], variances: &[f64], noise: f64) -> Vec<(f64, f64)> {
    let count = means.len() as f64;
    let largest = means
        .iter()
        .fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let spacing = (SPACING * noise.sqrt()).max(largest / MOST_ATOMS);
    let side = (largest / spacing).ceil() as i32;
    let atoms: Vec<f64> = (-side..=side).map(|k| f64::from(k) * spacing).collect();
    let blur = noise.max(0.25 * spacing * spacing);
    let bell = |x: f64, variance: f64| (-0.5 * x * x / variance).exp();
    let likelihoods: Vec<f64> = (means.iter())
        .flat_map(|mean| atoms.iter().map(move |atom| bell(mean - atom, blur)))
        .collect();

    // James and Stein's prior to start from: a normal one, with the variance that noise does not explain.
    let signal = (means.iter().map(|x| x * x).sum::<f64>() / count - noise).max(f64::MIN_POSITIVE);
    let even = EVEN_SHARE / atoms.len() as f64;
    let mut prior: Vec<f64> = atoms
        .iter()
        .map(|&atom| bell(atom, signal) + even)
        .collect();
    let mut posteriors = likelihoods.clone();
    for _ in 0..EM_STEPS {
        let mut next = vec![0.0; atoms.len()];
        for (posterior, likelihood) in posteriors
            .chunks_mut(atoms.len())
            .zip(likelihoods.chunks(atoms.len()))
        {
            let total = lsf_core::vector::dot(likelihood, &prior);
            for k in 0..atoms.len() {
                posterior[k] = likelihood[k] * prior[k] / total;
                next[k] += posterior[k];
            }
        }
        prior = next;
    }

    // Sample variances lack the part that went into the means, so only their ratio to the usual one counts.
    let usual = (1.0 - noise).max(noise);
    let excess_of = |k: usize| {
        let parts = posteriors.chunks(atoms.len()).map(|posterior| posterior[k]);
        let excess = parts
            .zip(variances)
            .map(|(part, v)| part * (v / usual - 1.0))
            .sum::<f64>()
            / prior[k];
        let error = SIGNIFICANCE.powi(2) * 2.0 * noise / (usual * prior[k]);
        if excess * excess > error && noise < 0.5 {
            excess - error / excess
        } else {
            0.0
        }
    };
    let excesses: Vec<f64> = (0..atoms.len()).map(excess_of).collect();
    let estimate = |posterior: &[f64]| {
        let mean = |of: &[f64]| lsf_core::vector::dot(posterior, of);
        (mean(&atoms), (1.0 + mean(&excesses)).max(LEAST_VARIANCE))
    };
    posteriors.chunks(atoms.len()).map(estimate).collect()
}
