//! Step 3 of Algorithm 1: from particles to a proposal.

use lsf_core::{Batch, Stream};
use mixture_fit::{Error, Nakagami, Vmfn, Vmfnm, VmfnmFit, VonMisesFisher};

use super::Paper;

pub(super) fn fit(
    settings: &Paper,
    particles: Batch<'_>,
    rng: &mut Stream,
) -> Result<Vmfnm, Error> {
    let fit = VmfnmFit::default().with_max_components(settings.max_components);
    let mixture = fit.fit(particles, rng)?;
    if !settings.wide_fit {
        return Ok(mixture);
    }
    let widened = parts(&mixture).map(|(weight, component)| Ok((weight, widen(component)?)));
    Vmfnm::new(widened.collect::<Result<Vec<_>, Error>>()?)
}

/// Moves the part `share` of each component to a twin with its radius and a uniform direction.
pub(super) fn defend(mixture: &Vmfnm, share: f64) -> Result<Vmfnm, Error> {
    let mut defended = Vec::new();
    for (weight, component) in parts(mixture) {
        defended.push(((1.0 - share) * weight, component.clone()));
        if share > 0.0 {
            let uniform = VonMisesFisher::new(component.angular().direction().to_vec(), 0.0)?;
            defended.push((share * weight, Vmfn::new(uniform, *component.radial())));
        }
    }
    Vmfnm::new(defended)
}

/// With S the mean of r^2, a shape of S / 2 gives the radius the tail exp(-r^2 / 2), and a
/// concentration of S gives unit variance across the mean direction.
fn widen(component: &Vmfn) -> Result<Vmfn, Error> {
    let (angular, radial) = (component.angular(), component.radial());
    let spread = radial.spread();
    let concentration = angular.concentration().min(spread);
    Ok(Vmfn::new(
        VonMisesFisher::new(angular.direction().to_vec(), concentration)?,
        Nakagami::new(radial.shape().min(0.5 * spread).max(0.5), spread)?,
    ))
}

fn parts(mixture: &Vmfnm) -> impl Iterator<Item = (f64, &Vmfn)> {
    mixture.weights().iter().copied().zip(mixture.components())
}
