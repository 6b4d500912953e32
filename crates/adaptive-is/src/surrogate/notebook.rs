//! The true calls of the rung, in the coordinates of its model.

use lsf_core::{Batch, Error, Points, Sample, Stream, is_failure};
use lsf_surrogate::{Kriging, Subspace};

use crate::lab::{Lab, gather, normal_points};

pub(super) struct Notebook {
    pub(super) subspace: Subspace,
    /// The number of inputs.
    pub(super) inputs: usize,
    /// The usual size of g.
    pub(super) unit: f64,
    /// The points with a finite value, in the subspace.
    pub(super) points: Points,
    pub(super) values: Vec<f64>,
    pub(super) safe: Vec<Sample>,
}

impl Notebook {
    pub(super) fn new(subspace: Subspace, points: Batch<'_>, values: &[f64]) -> Self {
        let mut sizes = Vec::from_iter(values.iter().map(|value| value.abs()));
        sizes.sort_by(f64::total_cmp);
        let mut notebook = Self {
            inputs: points.dim(),
            unit: sizes[sizes.len() / 2],
            points: Points::zeros(subspace.dim(), 0),
            values: Vec::new(),
            safe: Vec::new(),
            subspace,
        };
        notebook.note(points, values);
        notebook
    }

    fn note(&mut self, points: Batch<'_>, values: &[f64]) {
        for (point, &value) in points.iter().zip(values) {
            if value.is_finite() {
                self.points.push(&self.subspace.coordinates(point));
                self.values.push(value);
            }
            if !is_failure(value) {
                self.safe.push(Sample::new(point, false, 0.0));
            }
        }
    }

    pub(super) fn evaluate(
        &mut self,
        lab: &mut Lab<'_>,
        points: &Points,
    ) -> Result<Vec<f64>, Error> {
        let values = lab.far_out(points.batch(), false)?.0;
        self.note(points.batch(), &values);
        Ok(values)
    }

    /// A model of all values so far, if they allow one.
    pub(super) fn fit(&self) -> Option<Kriging> {
        Kriging::fit(self.points.batch(), &self.values, self.unit).ok()
    }

    /// Points with these coordinates, which follow the inputs' distribution in all other directions.
    pub(super) fn lift(&self, coordinates: &Points, rng: &mut Stream) -> Points {
        let mut points = normal_points(self.inputs, coordinates.len(), rng);
        for (point, coordinates) in points.iter_mut().zip(coordinates.iter()) {
            self.subspace.place(point, coordinates);
        }
        points
    }

    /// The point in the subspace itself.
    pub(super) fn embed(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut point = vec![0.0; self.inputs];
        self.subspace.place(&mut point, coordinates);
        point
    }

    pub(super) fn reduce(&self, points: &Points) -> Points {
        let coordinates = points.iter().map(|point| self.subspace.coordinates(point));
        gather(self.subspace.dim(), coordinates)
    }
}
