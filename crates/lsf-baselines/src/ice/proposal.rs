//! The densities that the levels draw from.

use lsf_core::{Batch, Error, Proposal, normal};
use mixture_fit::{Nakagami, Vmfn, Vmfnm, VonMisesFisher};

/// The part of the draws that go to wider copies of the components.
const WIDE: f64 = 0.15;
/// The part that go in all directions.
const SCOUTS: f64 = 0.1;

/// The inputs' density as a mixture.
pub(super) fn standard_normal(dim: usize) -> Result<Vmfnm, Error> {
    let radial = Nakagami::new(0.5 * dim as f64, dim as f64)?;
    Ok(Vmfnm::new([(1.0, Vmfn::new(uniform(dim)?, radial))])?)
}

fn uniform(dim: usize) -> Result<VonMisesFisher, Error> {
    Ok(VonMisesFisher::new(vec![1.0; dim], 0.0)?)
}

/// Adds to a fit what bounds the weights at its edges, and what can find a mode that it lost.
pub(super) fn defend(fitted: &Vmfnm) -> Result<Vmfnm, Error> {
    let dim = fitted.dim() as f64;
    let mut parts = Vec::new();
    let mut mean_square = 0.0;
    for (weight, component) in fitted.weights().iter().zip(fitted.components()) {
        let (kappa, spread) = (
            component.angular().concentration(),
            component.radial().spread(),
        );
        // Where kappa is small beside d, it sets the distance of the mean rather than the width.
        let wide_kappa = kappa * (0.25 + 0.75 * dim / (dim + kappa));
        // The weights have a finite variance only if the shape is below the spread.
        let wide_shape = component.radial().shape().min(0.75 * spread).max(0.5);
        let wide = Vmfn::new(
            VonMisesFisher::new(component.angular().direction().to_vec(), wide_kappa)?,
            Nakagami::new(wide_shape, spread)?,
        );
        parts.push(((1.0 - WIDE - SCOUTS) * weight, component.clone()));
        parts.push((WIDE * weight, wide));
        mean_square += weight * spread;
    }
    let radial = Nakagami::new((0.5 * mean_square).max(0.5), mean_square)?;
    parts.push((SCOUTS, Vmfn::new(uniform(fitted.dim())?, radial)));
    Ok(Vmfnm::new(parts)?)
}

/// At each point, the logarithm of the inputs' density over the mixture's.
pub(super) fn log_ratios(mixture: &Vmfnm, points: Batch<'_>) -> Result<Vec<f64>, Error> {
    let mut logs = vec![0.0; points.len()];
    mixture.log_density(points, &mut logs)?;
    for (log, point) in logs.iter_mut().zip(points.iter()) {
        *log = normal::log_density(point) - *log;
    }
    Ok(logs)
}
