//! Step 3 of Algorithm 1: from particles to a proposal.

use langevin::Clusters;
use lsf_core::vector::{dot, norm};
use lsf_core::{Batch, Error, Points, Proposal, Stream};
use mixture_fit::{Nakagami, Vmfn, Vmfnm, VmfnmFit, VonMisesFisher};

use super::Paper;
use super::search::Search;

/// Up to this dimension, a uniform direction has a fair chance of meeting a missed way of failing.
const DEFENSIVE_DIM: f64 = 10.0;
/// The most gradients that become components: each costs a dot product for every sample.
const MAX_GRADIENTS: usize = 64;
/// Gradients that agree this well become one component.
const SAME_DIRECTION: f64 = 0.9999;

pub(super) fn fit(settings: &Paper, search: &Search<'_>, rng: &mut Stream) -> Result<Vmfnm, Error> {
    let most = if search.unanimous {
        1
    } else {
        settings.max_components
    };
    let fit = VmfnmFit::default().with_max_components(most);
    let mixture = fit.fit(search.particles.batch(), rng)?;
    if !settings.wide_fit {
        return Ok(mixture);
    }
    let widened = parts(&mixture).map(|(weight, component)| Ok((weight, widen(component)?)));
    Ok(Vmfnm::new(widened.collect::<Result<Vec<_>, Error>>()?)?)
}

/// The fitted mixture, with its turned and its uniform copies.
pub(super) fn extend(
    settings: &Paper,
    search: &Search<'_>,
    fitted: &Vmfnm,
) -> Result<Vmfnm, Error> {
    let turned = turn(fitted, search.own_gradients.batch())?;
    let uniform_share = settings.defensive * (DEFENSIVE_DIM / fitted.dim() as f64).min(1.0);
    let turned_share = if turned.is_empty() {
        0.0
    } else {
        settings.gradient_share * (1.0 - uniform_share)
    };

    let mut all = Vec::new();
    for (weight, component) in parts(fitted) {
        let uniform = VonMisesFisher::new(component.angular().direction().to_vec(), 0.0)?;
        all.push((
            (1.0 - uniform_share - turned_share) * weight,
            component.clone(),
        ));
        all.push((
            uniform_share * weight,
            Vmfn::new(uniform, *component.radial()),
        ));
    }
    all.extend((turned.into_iter()).map(|(weight, copy)| (turned_share * weight, copy)));
    all.retain(|(weight, _)| *weight > 0.0);
    Ok(Vmfnm::new(all)?)
}

/// For each direction of steepest descent, its weight and a copy of the nearest component.
///
/// A failure surface that bends towards the origin spreads the optimal density along the directions
/// in which the gradients differ. An isotropic component cannot follow that; these copies do.
fn turn(fitted: &Vmfnm, gradients: Batch<'_>) -> Result<Vec<(f64, Vmfn)>, Error> {
    let mut descents = Points::zeros(gradients.dim(), 0);
    let usable = gradients.iter().filter(|gradient| norm(gradient) > 0.0);
    for gradient in usable.take(MAX_GRADIENTS) {
        let length = norm(gradient);
        descents.push(
            &gradient
                .iter()
                .map(|slope| -slope / length)
                .collect::<Vec<_>>(),
        );
    }
    let together = Clusters::from_labels(descents.iter().map(|_| Some(0)));
    let groups = together.split_by_direction(descents.batch(), SAME_DIRECTION)?;

    let copy = |(direction, &size): (&[f64], &usize)| {
        let cosine = |component: &Vmfn| dot(component.angular().direction(), direction);
        let components = fitted.components();
        let nearest = (components.iter())
            .max_by(|a, b| cosine(a).total_cmp(&cosine(b)))
            .unwrap_or(&components[0]);
        let angular = VonMisesFisher::new(direction.to_vec(), nearest.angular().concentration())?;
        Ok((
            size as f64 / descents.len() as f64,
            Vmfn::new(angular, *nearest.radial()),
        ))
    };
    let directions = groups.means(descents.batch())?;
    directions.iter().zip(groups.sizes()).map(copy).collect()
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
