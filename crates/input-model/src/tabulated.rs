//! Distributions that are given as tables.

use lsf_core::normal::cdf;

use crate::given::normalized;
use crate::law::{Format, Law, Texture, list, map_each, pooled};
use crate::tail::{REACH, from_tails, log_phi};
use crate::{Error, Marginal};

/// Bins in rising order, each uniform within. Those of a discrete distribution have no width.
struct Table {
    bins: Vec<Bin>,
    /// The values or the edges, as they are shown.
    points: Vec<f64>,
    probabilities: Vec<f64>,
}

struct Bin {
    from: f64,
    to: f64,
    probability: f64,
    /// The probabilities of the bins on either side, each summed from its own end.
    below: f64,
    above: f64,
}

impl Marginal {
    /// These values, in any order, with these probabilities.
    ///
    /// # Errors
    ///
    /// The lists differ in length, a value is not finite, or the probabilities do not sum to 1.
    pub fn discrete(values: &[f64], probabilities: &[f64]) -> Result<Self, Error> {
        check_points("values", values, 1)?;
        check_count(probabilities, values.len(), "value")?;
        let exact = normalized("probabilities", "probabilities", probabilities)?;
        let mut bins: Vec<_> = values.iter().zip(exact).map(|(&x, p)| (x, x, p)).collect();
        bins.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Table::marginal(bins, values, probabilities))
    }

    /// Uniform between each two neighbouring edges, with one probability for each such bin.
    ///
    /// # Errors
    ///
    /// The edges do not rise, there is not one more of them than probabilities, or those do not sum
    /// to 1.
    pub fn histogram(edges: &[f64], probabilities: &[f64]) -> Result<Self, Error> {
        check_points("edges", edges, 2)?;
        if !edges.is_sorted_by(|a, b| a < b && (b - a).is_finite()) {
            return Err(Error::in_parameter(
                "edges",
                "`edges` must rise: list each once, from the least to the greatest",
            ));
        }
        check_count(probabilities, edges.len() - 1, "bin between two edges")?;
        let exact = normalized("probabilities", "probabilities", probabilities)?;
        let bins = edges
            .windows(2)
            .zip(exact)
            .map(|(ends, p)| (ends[0], ends[1], p));
        Ok(Table::marginal(bins.collect(), edges, probabilities))
    }
}

fn check_points(key: &str, points: &[f64], least: usize) -> Result<(), Error> {
    if points.len() >= least && points.iter().all(|x| x.is_finite()) {
        return Ok(());
    }
    Err(Error::in_parameter(
        key,
        format!("`{key}` must be a list of finite numbers, at least {least}"),
    ))
}

fn check_count(probabilities: &[f64], wanted: usize, each: &str) -> Result<(), Error> {
    match probabilities.len() {
        found if found == wanted => Ok(()),
        found => Err(Error::in_parameter(
            "probabilities",
            format!(
                "`probabilities` has length {found}, but it must have length {wanted}: one for each {each}"
            ),
        )),
    }
}

impl Table {
    fn marginal(rows: Vec<(f64, f64, f64)>, points: &[f64], probabilities: &[f64]) -> Marginal {
        let mut bins = Vec::new();
        let (mut below, mut above) = (0.0, 0.0);
        for (from, to, probability) in rows.into_iter().filter(|row| row.2 > 0.0) {
            bins.push(Bin {
                from,
                to,
                probability,
                below,
                above,
            });
            below += probability;
        }
        for bin in bins.iter_mut().rev() {
            bin.above = above;
            above += bin.probability;
        }
        Marginal::of_law(Self {
            bins,
            points: points.to_vec(),
            probabilities: probabilities.to_vec(),
        })
    }

    fn is_discrete(&self) -> bool {
        self.points.len() == self.probabilities.len()
    }

    fn evaluate(&self, u: f64) -> (f64, f64) {
        let p = cdf(-u.abs().min(REACH));
        let (bin, x);
        if u <= 0.0 {
            bin = &self.bins[self.bins.partition_point(|bin| bin.below < p) - 1];
            x = bin.from + (bin.to - bin.from) * ((p - bin.below) / bin.probability);
        } else {
            bin = &self.bins[self.bins.partition_point(|bin| bin.above > p)];
            x = bin.to - (bin.to - bin.from) * ((p - bin.above) / bin.probability);
        }
        (
            x.clamp(bin.from, bin.to),
            (bin.to - bin.from) * log_phi(u).exp() / bin.probability,
        )
    }
}

impl Law for Table {
    fn name(&self) -> &str {
        if self.is_discrete() {
            "discrete"
        } else {
            "histogram"
        }
    }

    fn describe(&self, number: Format<'_>) -> String {
        let key = if self.is_discrete() {
            "values"
        } else {
            "edges"
        };
        let (points, probabilities) = (
            list(&self.points, number),
            list(&self.probabilities, number),
        );
        format!("{key} = {points}, probabilities = {probabilities}")
    }

    fn map(&self, values: &mut [f64], slopes: Option<&mut [f64]>) -> Result<(), lsf_core::Error> {
        map_each(values, slopes, |u| Ok(self.evaluate(u)))
    }

    fn score(&self, x: f64) -> Result<f64, lsf_core::Error> {
        let begun = &self.bins[..self.bins.partition_point(|bin| bin.from <= x)];
        Ok(match begun.last() {
            None => f64::NEG_INFINITY,
            Some(bin) if x >= bin.to => from_tails(bin.below + bin.probability, bin.above),
            Some(bin) => {
                let density = bin.probability / (bin.to - bin.from);
                from_tails(
                    bin.below + density * (x - bin.from),
                    bin.above + density * (bin.to - x),
                )
            }
        })
    }

    fn moments(&self) -> (f64, f64) {
        let part = |bin: &Bin| {
            (
                bin.probability,
                bin.from.midpoint(bin.to),
                (bin.to - bin.from) / 12f64.sqrt(),
            )
        };
        pooled(&Vec::from_iter(self.bins.iter().map(part)))
    }

    fn texture(&self) -> Texture {
        if self.is_discrete() {
            Texture::Discrete
        } else {
            Texture::Gapped
        }
    }

    fn atoms(&self) -> Vec<f64> {
        if self.is_discrete() {
            self.points.clone()
        } else {
            Vec::new()
        }
    }
}
