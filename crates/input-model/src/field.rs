//! Random fields: inputs at points in space, whose correlation falls with their distance.

use std::fmt;
use std::str::FromStr;

use lsf_core::hint::nearest_term;
use lsf_core::{Batch, Points};

use crate::basis::{Basis, MAX_EIGENVECTORS};
use crate::chain::Chain;
use crate::error::{Error, choices};
use crate::given::Given;
use crate::group::{Group, Link};

/// Its matrix takes 0.5 GB while it is factored.
const MAX_POINTS: usize = 8000;
/// The most numbers in the factors of all fields together, counted as points times terms.
const MAX_NUMBERS: usize = 2 * MAX_POINTS * MAX_POINTS;
const MAX_ON_A_LINE: usize = 1_000_000;

/// The correlation at a distance of r correlation lengths. It prints as its name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// exp(-r): a rough field.
    Exponential,
    /// exp(-r^2): a smooth one.
    Gaussian,
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Exponential => "exponential",
            Self::Gaussian => "gaussian",
        })
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        const NAMES: [&str; 2] = ["exponential", "gaussian"];
        match text.trim().to_lowercase().as_str() {
            "exponential" => Ok(Self::Exponential),
            "gaussian" => Ok(Self::Gaussian),
            other => Err(Error::in_parameter(
                "kernel",
                format!(
                    "unknown kernel `{text}`: {}",
                    choices(nearest_term(other, NAMES), NAMES)
                ),
            )),
        }
    }
}

/// The correlation of a vector's underlying normal variables, one for each point.
///
/// It is expanded in the eigenvectors of its matrix (Karhunen-Loeve). Terms are dropped while they
/// hold less than 1e-10 of the variance at every point, so a smooth field takes few coordinates. A
/// field that keeps more than 1000 terms uses a triangular factor, which gives the same distribution.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    kernel: Kernel,
    lengths: Vec<f64>,
    points: Points,
}

impl Field {
    /// `size` points on a line, `spacing` apart.
    ///
    /// # Errors
    ///
    /// A distance is not positive, or there are too many points: see [`at_points`](Self::at_points).
    pub fn on_line(kernel: Kernel, length: f64, spacing: f64, size: usize) -> Result<Self, Error> {
        Given {
            owner: "a field",
            values: &[("spacing", spacing)],
        }
        .positive("spacing")?;
        let places: Vec<f64> = (0..size.min(MAX_ON_A_LINE + 1))
            .map(|k| k as f64 * spacing)
            .collect();
        Self::at_points(kernel, &[length], Batch::new(1, &places)?)
    }

    /// Points in 1 to 3 dimensions, with one correlation length, or one for each dimension.
    ///
    /// # Errors
    ///
    /// A length is not positive, a coordinate is not finite, or there are more than 8000 points. An
    /// exponential kernel on a line may have a million.
    pub fn at_points(kernel: Kernel, lengths: &[f64], points: Batch<'_>) -> Result<Self, Error> {
        let dim = points.dim();
        let refuse = |key: &str, message: String| Err(Error::in_parameter(key, message));
        if !(1..=3).contains(&dim) {
            return refuse(
                "points",
                format!("a field's points have {dim} coordinates: give each 1, 2 or 3"),
            );
        }
        if lengths.len() != 1 && lengths.len() != dim {
            return refuse(
                "length",
                format!(
                    "`length` has {} values, but the points have {dim}: give one, or one for each coordinate",
                    lengths.len()
                ),
            );
        }
        for &length in lengths {
            Given {
                owner: "a field",
                values: &[("length", length)],
            }
            .positive("length")?;
        }
        let field = Self {
            kernel,
            lengths: lengths.to_vec(),
            points: points.into(),
        };
        if !field.scaled().iter().all(|x| x.is_finite()) {
            return refuse(
                "points",
                "a field's coordinates must be finite, also when divided by `length`".into(),
            );
        }
        let most = if field.is_markov() {
            MAX_ON_A_LINE
        } else {
            MAX_POINTS
        };
        if !(1..=most).contains(&points.len()) {
            return refuse(
                "points",
                format!(
                    "the field has {} points, but it must have from 1 to {most}: use a coarser grid, and interpolate",
                    points.len()
                ),
            );
        }
        Ok(field)
    }

    /// Its kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// Its correlation lengths, as given.
    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// Its points.
    pub fn points(&self) -> Batch<'_> {
        self.points.batch()
    }

    fn is_markov(&self) -> bool {
        self.kernel == Kernel::Exponential && self.points.dim() == 1
    }

    /// The coordinates in correlation lengths.
    fn scaled(&self) -> Vec<f64> {
        let lengths = self.lengths.iter().cycle();
        self.points
            .as_flat()
            .iter()
            .zip(lengths)
            .map(|(x, length)| x / length)
            .collect()
    }

    fn link(&self) -> Option<Link> {
        let (scaled, dim) = (self.scaled(), self.points.dim());
        let entry = |i: usize, j: usize| {
            let square: f64 = (0..dim)
                .map(|k| (scaled[i * dim + k] - scaled[j * dim + k]).powi(2))
                .sum();
            match self.kernel {
                Kernel::Exponential => (-square.sqrt()).exp(),
                Kernel::Gaussian => (-square).exp(),
            }
        };
        match self.is_chain() {
            true => Some(Link::Chain(Chain::new(&scaled))),
            false => Basis::of_kernel(self.points.len(), entry).map(Link::Basis),
        }
    }

    fn is_chain(&self) -> bool {
        self.is_markov() && self.points.len() > MAX_EIGENVECTORS
    }
}

/// Expands each field, given with its first input.
pub(crate) fn groups(fields: &[(usize, Field)]) -> Result<Vec<Group>, Error> {
    let (mut groups, mut numbers) = (Vec::new(), 0);
    for (first, field) in fields {
        let size = field.points.len();
        let width = if field.is_chain() { 0 } else { size };
        if numbers + width * size > MAX_NUMBERS {
            return Err(Error::in_dependence(
                *first,
                "takes the fields beyond 1 GB in all: use coarser grids",
            ));
        }
        let link = field.link().ok_or_else(|| {
            Error::in_dependence(
                *first,
                "is in a field whose eigenvectors could not be found: change its length a little",
            )
        })?;
        let group = Group {
            variables: (*first..first + size).collect(),
            link,
        };
        numbers += width * group.terms();
        groups.push(group);
    }
    Ok(groups)
}
