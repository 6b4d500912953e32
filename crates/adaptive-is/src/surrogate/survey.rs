//! The first look all around, before calls are spent on the details of the boundary.

use std::ops::Range;

use lsf_core::{Error, Stream};

use super::exam::{NO_VALUE, SURPRISE, Tests, is_surprise};
use super::far::{self, Compass};
use super::notebook::Notebook;
use super::picture::{Forecast, Picture};
use super::{FEW_INPUTS, Fault};
use crate::lab::{Lab, gather};
use crate::stopping::horizon;

/// The far points and the suspects: in one input, two, three, and more.
const SIZES: [(usize, usize); 4] = [(4, 2), (20, 8), (22, 12), (30, 0)];
/// A young surrogate is often wrong far out. But g has a switch or another branch if it is lower
/// by so many deviations and this part of the margin.
const NEWS: (f64, f64) = (15.0, 0.05);
/// A survey counts no longer once the horizon has grown by this much.
const STALE: f64 = 0.7;

pub(super) struct Survey {
    horizon: f64,
    /// Of its far points, in the notebook.
    places: Range<usize>,
    pub(super) tests: Tests,
}

impl Survey {
    /// Looks far out on all sides, and behind the likeliest failure, in one batch.
    pub(super) fn make(
        lab: &mut Lab<'_>,
        notebook: &mut Notebook,
        picture: &Picture,
        compass: &mut Compass,
        rng: &mut Stream,
    ) -> Result<Result<Self, Fault>, Error> {
        let (far, suspects) = SIZES[lab.dim.min(SIZES.len()) - 1];
        let far = compass.far_points(far, picture, notebook, rng);
        let suspects = far::suspects(suspects, picture, &notebook.points, rng);
        let [suspects, behind] = [suspects, far::behind(picture)].map(|x| notebook.lift(&x, rng));
        let points = gather(
            lab.dim,
            far.iter().chain(suspects.iter()).chain(behind.iter()),
        );
        let (first, count) = (notebook.values.len(), far.len() + suspects.len());
        let forecasts = picture.forecast(&notebook.reduce(&points));
        let values = notebook.evaluate(lab, &points)?;
        let (far, behind) = values.split_at(count);

        let is_news = |(&value, forecast): (&f64, &Forecast)| {
            forecast.mean - picture.model.warp(value)
                > NEWS.0 * forecast.deviation + NEWS.1 * picture.margin
        };
        Ok(if !far.iter().all(|value| value.is_finite()) {
            Err(NO_VALUE)
        } else if behind.iter().all(|value| *value > 0.0 && value.is_finite()) {
            Err("the failure region is an island")
        } else if lab.dim > FEW_INPUTS && far.iter().zip(&forecasts).any(is_news) {
            Err(SURPRISE)
        } else {
            Ok(Self {
                horizon: horizon(picture.probability()),
                places: first..first + count,
                tests: Tests {
                    boundary: 0,
                    inside: behind.len(),
                    far: count,
                },
            })
        })
    }

    pub(super) fn is_stale(&self, picture: &Picture) -> bool {
        horizon(picture.probability()) > self.horizon + STALE
    }

    /// Whether the other points explain each of its own. A surrogate can bend to meet one low
    /// value, and still lack the region that caused it.
    pub(super) fn is_explained(&self, picture: &Picture, notebook: &Notebook) -> bool {
        let forecasts = picture.model.left_out();
        let mut places = self.places.clone();
        !places.any(|index| is_surprise(picture, forecasts[index].mean, notebook.values[index]))
    }
}
