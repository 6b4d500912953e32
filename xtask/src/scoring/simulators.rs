//! Small simulators of the kinds that users bring, on standard normal space.

mod conjunction;
mod credit;
mod grid;
mod noisy;
mod oscillators;
mod queue;
mod slope;

use lsf_core::{Batch, Error, LimitState, Profile, System};

/// The simulator with this name in `models/references.tsv`.
pub(crate) fn named(name: &str) -> crate::Result<Simulated> {
    let model: Box<dyn Simulator> = match name {
        "conjunction" => Box::new(conjunction::Conjunction),
        "credit_gauss" => Box::new(credit::CreditLoss::new()),
        "duffing" => Box::new(oscillators::Duffing),
        "grid_dc" => Box::new(grid::Grid::load()?),
        "linosc500" => Box::new(oscillators::Linear::new()),
        "noisy_sim" => Box::new(noisy::Noisy),
        "queue_mm1" => Box::new(queue::Queue),
        "slope" => Box::new(slope::Slope::new()?),
        _ => return Err(format!("there is no simulator {name:?}").into()),
    };
    let count = model.margins(&vec![0.0; model.dim()]).len();
    let system = System::series((1..=count).map(|margin| format!("margin[{margin}]"))).ok();
    Ok(Simulated { model, system })
}

/// A model that works on one point at a time.
trait Simulator: Send + Sync {
    fn dim(&self) -> usize;

    fn value(&self, point: &[f64]) -> f64;

    /// Whether [`Self::value_and_gradient`] is implemented.
    fn has_gradient(&self) -> bool {
        true
    }

    /// `gradient` holds zeros on entry.
    fn value_and_gradient(&self, _point: &[f64], _gradient: &mut [f64]) -> f64 {
        f64::NAN
    }

    /// The margins whose least is the value, if the model has several.
    fn margins(&self, _point: &[f64]) -> Vec<f64> {
        Vec::new()
    }
}

/// A simulator as a limit state.
pub(crate) struct Simulated {
    model: Box<dyn Simulator>,
    system: Option<System>,
}

impl LimitState for Simulated {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn values(&self, points: Batch<'_>, values: &mut [f64]) -> Result<(), Error> {
        points.check(self.dim(), values, None)?;
        for (point, value) in points.iter().zip(values) {
            *value = self.model.value(point);
        }
        Ok(())
    }

    fn values_and_gradients(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Error> {
        if !self.model.has_gradient() {
            return Err(Error::NoGradient);
        }
        points.check(self.dim(), values, Some(gradients))?;
        gradients.fill(0.0);
        let outputs = values.iter_mut().zip(gradients.chunks_mut(self.dim()));
        for (point, (value, gradient)) in points.iter().zip(outputs) {
            *value = self.model.value_and_gradient(point, gradient);
        }
        Ok(())
    }

    fn system(&self) -> Option<&System> {
        self.system.as_ref()
    }

    fn values_and_margins(
        &self,
        points: Batch<'_>,
        values: &mut [f64],
        margins: &mut [f64],
    ) -> Result<(), Error> {
        let system = self.system().ok_or(Error::NoParts)?;
        points.check(self.dim(), values, None)?;
        system.check(points.len(), margins)?;
        let rows = margins.chunks_mut(system.margin_names().len());
        for ((point, value), row) in points.iter().zip(values).zip(rows) {
            row.copy_from_slice(&self.model.margins(point));
            *value = system.value(row);
        }
        Ok(())
    }

    fn profile(&self) -> Profile {
        match self.model.has_gradient() {
            true => Profile::analytic(),
            false => Profile::default(),
        }
    }
}

/// The index and the value of the first largest item.
fn largest(items: impl IntoIterator<Item = f64>) -> (usize, f64) {
    let larger = |best: (usize, f64), item: (usize, f64)| if item.1 > best.1 { item } else { best };
    (items.into_iter().enumerate()).fold((0, f64::NEG_INFINITY), larger)
}

/// The margins of responses that must stay within `limit` of zero: all upper ones, then all lower.
fn two_sided(limit: f64, responses: &[f64]) -> Vec<f64> {
    let upper = responses.iter().map(|response| limit - response);
    let lower = responses.iter().map(|response| limit + response);
    upper.chain(lower).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::{number, rows};

    /// One number that depends on every entry.
    fn digest(entries: &[f64]) -> f64 {
        (entries.iter().zip(0..))
            .map(|(x, i)| x * f64::from(i).cos())
            .sum()
    }

    /// `numpy.tsv` holds what the NumPy models behind the reference probabilities give.
    #[test]
    fn values_gradients_and_margins_are_those_of_numpy() {
        let rows = rows("models/numpy.tsv").unwrap();
        assert_eq!(rows.len(), 24);
        for row in rows {
            let model = named(&row["name"]).unwrap().model;
            let k: usize = row["point"].parse().unwrap();
            let coordinate = |i| ((i * i * 7 + i * k * 31 + k * 40) % 101) as f64 / 16.0 - 3.125;
            let point: Vec<f64> = (0..model.dim()).map(coordinate).collect();
            let agrees = |column: &str, found: f64| {
                let expected = number(&row, column).unwrap();
                let close = (found - expected).abs() < 1e-8 * (1.0 + expected.abs());
                assert!(close, "{column} is {found} in {row:?}");
            };
            agrees("value", model.value(&point));
            assert_eq!(model.has_gradient(), !row["slope"].is_empty());
            if model.has_gradient() {
                let mut gradient = vec![0.0; model.dim()];
                agrees("value", model.value_and_gradient(&point, &mut gradient));
                agrees("slope", digest(&gradient));
            }
            if !row["margins"].is_empty() {
                agrees("margins", digest(&model.margins(&point)));
            }
        }
    }
}
