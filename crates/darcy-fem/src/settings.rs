//! The field, the mesh and the threshold.

use lsf_core::Error;

/// The most cells times terms: the two tables of modes then take 320 MB.
const MAX_ENTRIES: usize = 20_000_000;
const MAX_CELLS: usize = 100_000;

/// The settings of a [`Darcy`](crate::Darcy) problem, which checks them when it is built.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Settings {
    /// The correlation length of ln kappa. Default 0.1.
    pub correlation_length: f64,
    /// The variance of ln kappa before the expansion is cut off. Default 0.3.
    pub variance: f64,
    /// Terms of the expansion; the problem has one more input. Default 100.
    pub terms: usize,
    /// Finite elements. Default 500.
    pub cells: usize,
    /// The pressure head that counts as failure. Default 2.7.
    pub threshold: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            correlation_length: 0.1,
            variance: 0.3,
            terms: 100,
            cells: 500,
            threshold: 2.7,
        }
    }
}

impl Settings {
    /// Sets [`correlation_length`](Self::correlation_length).
    #[must_use]
    pub fn with_correlation_length(mut self, correlation_length: f64) -> Self {
        self.correlation_length = correlation_length;
        self
    }

    /// Sets [`variance`](Self::variance).
    #[must_use]
    pub fn with_variance(mut self, variance: f64) -> Self {
        self.variance = variance;
        self
    }

    /// Sets [`terms`](Self::terms).
    #[must_use]
    pub fn with_terms(mut self, terms: usize) -> Self {
        self.terms = terms;
        self
    }

    /// Sets [`cells`](Self::cells).
    #[must_use]
    pub fn with_cells(mut self, cells: usize) -> Self {
        self.cells = cells;
        self
    }

    /// Sets [`threshold`](Self::threshold).
    #[must_use]
    pub fn with_threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Checks what the expansion does not check itself.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if !(0.0..=100.0).contains(&self.variance) {
            return Err(Error::setting("variance", self.variance, "from 0 to 100"));
        }
        if !self.threshold.is_finite() {
            return Err(Error::setting("threshold", self.threshold, "finite"));
        }
        let most = (MAX_ENTRIES / self.terms.max(1)).min(MAX_CELLS);
        if !(1..=most).contains(&self.cells) {
            let requirement = format!("from 1 to {most} with {} terms", self.terms);
            return Err(Error::setting("cells", self.cells, requirement));
        }
        Ok(())
    }
}
