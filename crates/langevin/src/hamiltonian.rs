//! Hamiltonian Monte Carlo that moves exactly under the standard normal density.

use lsf_core::vector::{add_scaled, dot};
use lsf_core::{Batch, Points, Stream, fill_standard_normal};
use rand::RngExt;

use crate::Error;

/// A potential U at a batch of points.
#[derive(Clone, Debug, PartialEq)]
pub struct Potentials {
    values: Vec<f64>,
    gradients: Points,
}

impl Potentials {
    /// U and its gradient at each point. A value that is NaN or infinite marks a point that no
    /// chain may move to.
    ///
    /// The gradients only steer: any function of the point keeps the law, and a poor one is paid
    /// for by rejections.
    ///
    /// # Errors
    /// If there is not one finite gradient for each value.
    pub fn new(values: Vec<f64>, gradients: Points) -> Result<Self, Error> {
        Error::check_shape("the number of gradients", values.len(), gradients.len())?;
        Error::check_finite("gradient", gradients.batch())?;
        Ok(Self { values, gradients })
    }

    /// The potential of a set in `dim` dimensions: zero inside, and infinite outside.
    pub fn of_set(dim: usize, inside: impl IntoIterator<Item = bool>) -> Self {
        let value = |inside| if inside { 0.0 } else { f64::INFINITY };
        let values: Vec<f64> = inside.into_iter().map(value).collect();
        let gradients = Points::zeros(dim, values.len());
        Self { values, gradients }
    }
}

/// Independent Markov chains, each with its position and momentum.
#[derive(Clone, Debug, PartialEq)]
pub struct Chains {
    positions: Points,
    momenta: Points,
    potentials: Potentials,
}

impl Chains {
    /// Chains that start at `positions`, where U is `potentials`, with fresh momenta.
    ///
    /// # Errors
    /// If there is no position, one is not finite, or the potentials do not match them.
    pub fn new(positions: Points, potentials: Potentials, rng: &mut Stream) -> Result<Self, Error> {
        Error::check_ensemble(positions.batch(), potentials.gradients.batch())?;
        Error::check_finite("particle", positions.batch())?;
        let mut momenta = Points::zeros(positions.dim(), positions.len());
        fill_standard_normal(rng, momenta.as_flat_mut());
        Ok(Self {
            positions,
            momenta,
            potentials,
        })
    }

    /// Where the chains are.
    pub fn positions(&self) -> Batch<'_> {
        self.positions.batch()
    }

    /// Keeps only the first `count` chains.
    pub fn truncate(&mut self, count: usize) {
        let count = count.min(self.positions.len());
        self.positions.resize(count);
        self.momenta.resize(count);
        self.potentials.values.truncate(count);
        self.potentials.gradients.resize(count);
    }

    /// The flow of the standard normal density alone: a rotation in phase space.
    fn rotate(&mut self, time: f64) {
        let (sin, cos) = time.sin_cos();
        for (x, p) in (self.positions.as_flat_mut().iter_mut()).zip(self.momenta.as_flat_mut()) {
            (*x, *p) = (cos * *x + sin * *p, cos * *p - sin * *x);
        }
    }

    /// The flow of U alone.
    fn kick(&mut self, time: f64) {
        let gradients = self.potentials.gradients.as_flat();
        add_scaled(self.momenta.as_flat_mut(), -time, gradients);
    }

    fn energy(&self, chain: usize) -> f64 {
        let (x, p) = (self.positions.point(chain), self.momenta.point(chain));
        match self.potentials.values[chain] {
            potential if potential.is_finite() => potential + 0.5 * (dot(x, x) + dot(p, p)),
            _ => f64::INFINITY,
        }
    }

    /// A rejection also reverses the momentum, or a kept momentum would change the law.
    fn reject(&mut self, chain: usize, start: &Self) {
        (self.positions.point_mut(chain)).copy_from_slice(start.positions.point(chain));
        let momentum = self.momenta.point_mut(chain);
        (momentum.iter_mut().zip(start.momenta.point(chain))).for_each(|(p, old)| *p = -old);
        let (now, before) = (&mut self.potentials, &start.potentials);
        now.values[chain] = before.values[chain];
        (now.gradients.point_mut(chain)).copy_from_slice(before.gradients.point(chain));
    }
}

/// Moves chains whose stationary density is exp(-|x|^2 / 2 - U(x)), without bias.
///
/// A leap is half a kick by U, an exact rotation by the standard normal part, and half a kick. A
/// Metropolis test follows the last leap. Only U causes rejections, so inputs that U ignores do not
/// shorten the step. For a whole potential V, use U = V - |x|^2 / 2.
///
/// ```
/// use langevin::lsf_core::{Batch, Points, stream};
/// use langevin::{Chains, Error, Hamiltonian, Potentials};
///
/// // A standard normal variable, given that it exceeds 3.
/// let beyond = |x: Batch<'_>| Potentials::of_set(1, x.iter().map(|x| x[0] > 3.0));
/// let (start, mut rng) = (Points::from_flat(1, vec![4.0; 500]).unwrap(), stream(1, 0));
/// let mut chains = Chains::new(start.clone(), beyond(start.batch()), &mut rng)?;
/// let stepper = Hamiltonian::new(0.4)?;
/// for _ in 0..100 {
///     stepper.step(&mut chains, &mut rng, |x| Ok::<_, Error>(beyond(x)))?;
/// }
/// let mean = chains.positions().as_flat().iter().sum::<f64>() / 500.0;
/// assert!((mean - 3.283).abs() < 0.05);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hamiltonian {
    time_step: f64,
    leaps: usize,
    persistence: f64,
}

impl Hamiltonian {
    /// One leap of `time_step` for each step, from a fresh momentum. Where U is constant, a time of
    /// pi / 2 gives an independent draw.
    ///
    /// # Errors
    /// Unless `time_step` is positive and finite.
    pub fn new(time_step: f64) -> Result<Self, Error> {
        Error::check_positive("time_step", time_step)?;
        Ok(Self {
            time_step,
            leaps: 1,
            persistence: 0.0,
        })
    }

    /// Sets the leaps in a step. Each evaluates U once.
    ///
    /// # Errors
    /// If `leaps` is zero.
    pub fn with_leaps(self, leaps: usize) -> Result<Self, Error> {
        Error::require(leaps > 0, "leaps", leaps, "at least 1")?;
        Ok(Self { leaps, ..self })
    }

    /// Sets the correlation between the momentum that one step ends with and the next starts with.
    ///
    /// # Errors
    /// Unless `persistence` is at least 0 and below 1.
    pub fn with_persistence(self, persistence: f64) -> Result<Self, Error> {
        let in_range = (0.0..1.0).contains(&persistence);
        Error::require(
            in_range,
            "persistence",
            persistence,
            "at least 0 and below 1",
        )?;
        Ok(Self {
            persistence,
            ..self
        })
    }

    /// Takes one step of every chain, and says which of them moved. Those are then at the points
    /// of the last call of `potential`, which gets all chains in one batch.
    ///
    /// # Errors
    /// An error of `potential`, an answer of the wrong shape, or a leap that overflows. The chains
    /// then stay as they were.
    pub fn step<E: From<Error>>(
        &self,
        chains: &mut Chains,
        rng: &mut Stream,
        mut potential: impl FnMut(Batch<'_>) -> Result<Potentials, E>,
    ) -> Result<Vec<bool>, E> {
        let start = self.refreshed(chains, rng);
        let mut end = start.clone();
        for _ in 0..self.leaps {
            end.kick(0.5 * self.time_step);
            end.rotate(self.time_step);
            Error::check_finite("particle", end.positions()).map_err(|_| Error::Diverged)?;
            end.potentials = potential(end.positions())?;
            Error::check_ensemble(end.positions(), end.potentials.gradients.batch())?;
            end.kick(0.5 * self.time_step);
        }
        let test = |chain| {
            let moves = rng.random::<f64>() < (start.energy(chain) - end.energy(chain)).exp();
            if !moves {
                end.reject(chain, &start);
            }
            moves
        };
        let moved = (0..start.positions.len()).map(test).collect();
        *chains = end;
        Ok(moved)
    }

    fn refreshed(&self, chains: &Chains, rng: &mut Stream) -> Chains {
        let mut refreshed = chains.clone();
        let momenta = refreshed.momenta.as_flat_mut();
        fill_standard_normal(rng, momenta);
        let fresh = (1.0 - self.persistence.powi(2)).sqrt();
        for (p, old) in momenta.iter_mut().zip(chains.momenta.as_flat()) {
            *p = fresh * *p + self.persistence * old;
        }
        refreshed
    }
}
