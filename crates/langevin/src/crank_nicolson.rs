//! Moves that leave the standard normal density unchanged.

use faer::{Mat, Side};
use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Points, Stream, fill_standard_normal};

use crate::Error;

/// The preconditioned Crank-Nicolson move, y = sqrt(1 - s^2) x + s xi.
///
/// It solves the Langevin equation of N(0, I) exactly. A chain that takes y whenever y lies in a
/// set therefore has N(0, I) restricted to that set as its stationary law, for any step s.
///
/// ```
/// use langevin::CrankNicolson;
/// use langevin::lsf_core::stream;
///
/// let (mut rng, mut x, mut y) = (stream(1, 0), [3.5, 0.0], [0.0; 2]);
/// for _ in 0..100 {
///     CrankNicolson::isotropic().propose(0.4, &x, &mut rng, &mut y)?;
///     if y[0] > 3.0 {
///         x = y;
///     }
/// }
/// # Ok::<(), langevin::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CrankNicolson {
    /// Orthonormal axes that span the space, and the factor on the step along each.
    shape: Option<(Points, Vec<f64>)>,
}

impl CrankNicolson {
    /// The same step in all directions.
    pub fn isotropic() -> Self {
        Self { shape: None }
    }

    /// Steps in proportion to the spread of an ensemble along each of its principal axes, as in
    /// ALDI, so that a thin set is crossed as fast as a round one. It takes d^3 operations.
    ///
    /// # Errors
    /// If the ensemble is empty or not finite.
    pub fn shaped_like(ensemble: Batch<'_>) -> Result<Self, Error> {
        let (count, dim) = (ensemble.len(), ensemble.dim());
        Error::require(count > 0, "the number of particles", count, "at least 1")?;
        Error::check_finite("particle", ensemble)?;
        let mut mean = vec![0.0; dim];
        for point in ensemble.iter() {
            add_scaled(&mut mean, 1.0 / count as f64, point);
        }
        let scale = (count as f64).sqrt();
        let centred = Mat::from_fn(count, dim, |i, j| (ensemble.point(i)[j] - mean[j]) / scale);
        let solved = (centred.transpose() * &centred)
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| Error::Diverged)?;
        let mut axes = Points::zeros(dim, dim);
        for (column, axis) in axes.iter_mut().enumerate() {
            (axis.iter_mut().enumerate()).for_each(|(row, x)| *x = solved.U()[(row, column)]);
        }
        let spreads = (0..dim).map(|j| solved.S()[j].max(0.0).sqrt()).collect();
        Ok(Self {
            shape: Some((axes, spreads)),
        })
    }

    /// Writes a candidate to `to`. Along an axis where the step reaches 1, it is a fresh draw.
    ///
    /// # Errors
    /// If the step is not positive, or the lengths differ.
    pub fn propose(
        &self,
        step: f64,
        from: &[f64],
        rng: &mut Stream,
        to: &mut [f64],
    ) -> Result<(), Error> {
        Error::check_positive("the step", step)?;
        Error::check_shape("the length of the candidate", from.len(), to.len())?;
        fill_standard_normal(rng, to);
        let Some((axes, spreads)) = &self.shape else {
            let (fresh, kept) = blend(step);
            (to.iter_mut().zip(from)).for_each(|(y, x)| *y = fresh * *y + kept * x);
            return Ok(());
        };
        Error::check_shape("the length of the point", axes.dim(), from.len())?;
        let noise = to.to_vec();
        to.fill(0.0);
        for ((axis, spread), noise) in axes.iter().zip(spreads).zip(noise) {
            let (fresh, kept) = blend(step * spread);
            add_scaled(to, fresh * noise + kept * dot(from, axis), axis);
        }
        Ok(())
    }
}

/// The factors on the noise and on the old point.
pub(crate) fn blend(step: f64) -> (f64, f64) {
    let fresh = step.min(1.0);
    (fresh, (1.0 - fresh * fresh).sqrt())
}
