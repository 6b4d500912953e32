//! The parts of a limit state.

use crate::Error;

/// How the margins of a limit state make up its failure: a union of intersections.
///
/// A *margin* is a number that fails at or below zero, like g. A *part* is one way to fail, a cut
/// set: it fails where all its margins do. The system fails where any part does.
///
/// ```
/// # use lsf_core::System;
/// // The pipe bursts, or both pumps stop.
/// let system = System::new(["pipe", "pump 1", "pump 2"], vec![vec![0], vec![1, 2]])?;
/// assert_eq!(system.value(&[3.0, -1.0, 2.0]), 2.0);
/// assert_eq!(system.part_name(1), "pump 1 and pump 2");
/// # Ok::<(), lsf_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct System {
    names: Vec<String>,
    parts: Vec<Vec<usize>>,
}

impl System {
    /// Margins with these names. Each part lists its margins by their places among the names.
    ///
    /// # Errors
    /// If there is no part, or a part is empty or lists a margin that does not exist.
    pub fn new(
        names: impl IntoIterator<Item = impl Into<String>>,
        parts: Vec<Vec<usize>>,
    ) -> Result<Self, Error> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        if parts.is_empty() || parts.iter().any(Vec::is_empty) {
            return Err(Error::setting(
                "the number of margins",
                0,
                "at least 1 in each of at least 1 part",
            ));
        }
        if let Some(margin) = parts
            .iter()
            .flatten()
            .find(|&&margin| margin >= names.len())
        {
            let requirement = format!("below {}, the number of names", names.len());
            return Err(Error::setting("a part's margin", margin, requirement));
        }
        Ok(Self { names, parts })
    }

    /// A system that fails where any margin does.
    ///
    /// # Errors
    /// If there are no names.
    pub fn series(names: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, Error> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let parts = (0..names.len()).map(|margin| vec![margin]).collect();
        Self::new(names, parts)
    }

    /// A system that fails where all margins do.
    ///
    /// # Errors
    /// If there are no names.
    pub fn parallel(names: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, Error> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let part = (0..names.len()).collect();
        Self::new(names, vec![part])
    }

    /// The name of each margin.
    pub fn margin_names(&self) -> &[String] {
        &self.names
    }

    /// The margins of each part.
    pub fn parts(&self) -> &[Vec<usize>] {
        &self.parts
    }

    /// The names of a part's margins, joined. Like slice indexing, it panics beyond the end.
    pub fn part_name(&self, part: usize) -> String {
        const SHOWN: usize = 4;
        let names = self.parts[part].iter().map(|&margin| &*self.names[margin]);
        let mut names: Vec<&str> = names.collect();
        names.dedup();
        match names.split_at_checked(SHOWN) {
            Some((shown, rest @ [_, ..])) => {
                format!("{} and {} more", shown.join(" and "), rest.len())
            }
            _ => names.join(" and "),
        }
    }

    /// The least, over the parts, of a part's largest margin. It is NaN if a margin is, or is missing.
    pub fn value(&self, margins: &[f64]) -> f64 {
        if margins.len() < self.names.len() || margins.iter().any(|margin| margin.is_nan()) {
            return f64::NAN;
        }
        let largest = |part: &Vec<usize>| {
            part.iter()
                .map(|&m| margins[m])
                .fold(f64::NEG_INFINITY, f64::max)
        };
        self.parts.iter().map(largest).fold(f64::INFINITY, f64::min)
    }

    /// The parts that fail at a point with these margins.
    pub fn failed_parts(&self, margins: &[f64]) -> impl Iterator<Item = usize> {
        let fails = |&margin: &usize| margins.get(margin).is_some_and(|value| *value <= 0.0);
        (0..self.parts.len()).filter(move |&part| self.parts[part].iter().all(fails))
    }

    /// Checks the length of the buffer for the margins of `points` points.
    ///
    /// # Errors
    /// If it has another length.
    pub fn check(&self, points: usize, margins: &[f64]) -> Result<(), Error> {
        let expected = points.saturating_mul(self.names.len());
        Error::check_length("the buffer for margins", expected, margins.len())
    }
}

/// What one part of a [`System`] adds to a result.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Part {
    /// Its name.
    pub name: String,
    /// The probability that it fails, alone or with others, unless too small to have been measured.
    pub probability: Option<f64>,
    /// Its share of the system's failures. Parts that fail together split that failure evenly, so
    /// the shares sum to 1.
    pub share: f64,
}

impl Part {
    /// A part with this name, probability and share.
    pub fn new(name: impl Into<String>, probability: Option<f64>, share: f64) -> Self {
        Self {
            name: name.into(),
            probability,
            share,
        }
    }
}

/// Reads the [`Part`]s of a result from weighted failures.
#[derive(Clone, Debug)]
pub struct PartTally<'a> {
    system: &'a System,
    sums: Vec<Sums>,
    total: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    weights: f64,
    squares: f64,
    split: f64,
}

impl<'a> PartTally<'a> {
    /// With fewer equally weighted failures, a part's probability is off by more than a half.
    const LEAST_FAILURES: f64 = 4.0;

    /// A tally of no failures.
    pub fn new(system: &'a System) -> Self {
        Self {
            sums: vec![Sums::default(); system.parts.len()],
            total: 0.0,
            system,
        }
    }

    /// Adds a point at which the parts `failed` fail. It panics if the system has no such part.
    pub fn add(&mut self, failed: &[usize], weight: f64) {
        for &part in failed {
            let sums = &mut self.sums[part];
            sums.weights += weight;
            sums.squares += weight * weight;
            sums.split += weight / failed.len() as f64;
        }
        if !failed.is_empty() {
            self.total += weight;
        }
    }

    /// Every part in order, given the system's probability; none if there is only one, or no failure.
    pub fn parts(&self, probability: f64) -> Vec<Part> {
        if self.sums.len() < 2 || !(self.total > 0.0 && probability > 0.0) {
            return Vec::new();
        }
        let part = |(part, sums): (usize, &Sums)| {
            let is_measured = sums.weights * sums.weights / sums.squares >= Self::LEAST_FAILURES;
            Part {
                name: self.system.part_name(part),
                probability: is_measured.then(|| probability * sums.weights / self.total),
                share: sums.split / self.total,
            }
        };
        self.sums.iter().enumerate().map(part).collect()
    }
}
