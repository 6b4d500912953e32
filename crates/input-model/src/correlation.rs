//! Correlations between inputs, and the groups that they join.

use std::collections::{BTreeMap, BTreeSet, btree_map::Entry};
use std::f64::consts::FRAC_PI_6;

use crate::basis::Basis;
use crate::cholesky::{Cholesky, culprits};
use crate::family::Family;
use crate::group::{Group, Link};
use crate::pearson::Expansion;
use crate::runs::Runs;
use crate::{CorrelationKind, Error};

/// The most variables in one group: its factor takes 32 MB and about a second.
const MAX_GROUP: usize = 2000;

/// The correlation between two inputs, which are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correlation {
    between: [usize; 2],
    value: f64,
    kind: CorrelationKind,
}

impl Correlation {
    /// The linear correlation of the physical variables.
    pub fn pearson(first: usize, second: usize, value: f64) -> Self {
        Self {
            between: [first, second],
            value,
            kind: CorrelationKind::Pearson,
        }
    }

    /// The rank correlation.
    pub fn spearman(first: usize, second: usize, value: f64) -> Self {
        Self::pearson(first, second, value).with_kind(CorrelationKind::Spearman)
    }

    /// The correlation of the underlying normal variables: the parameter of the Gaussian copula.
    pub fn normal(first: usize, second: usize, value: f64) -> Self {
        Self::pearson(first, second, value).with_kind(CorrelationKind::Normal)
    }

    /// Sets how the value is measured.
    #[must_use]
    pub fn with_kind(mut self, kind: CorrelationKind) -> Self {
        self.kind = kind;
        self
    }

    /// The two inputs.
    pub fn between(&self) -> [usize; 2] {
        self.between
    }

    /// The value as given.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How the value is measured.
    pub fn kind(&self) -> CorrelationKind {
        self.kind
    }

    fn refused(&self, index: usize, message: impl Into<String>) -> Error {
        Error::Correlation {
            index,
            between: self.between,
            message: message.into(),
        }
    }
}

/// Each correlation as one in normal space.
pub(crate) fn in_normal_space(
    runs: &Runs,
    correlations: &[Correlation],
) -> Result<Vec<f64>, Error> {
    let mut seen = BTreeSet::new();
    let mut expansions = BTreeMap::new();
    let mut converted = Vec::with_capacity(correlations.len());
    for (index, correlation) in correlations.iter().enumerate() {
        let Correlation {
            between: [a, b],
            value,
            kind,
        } = *correlation;
        let fault = if a.max(b) >= runs.dim() {
            Some(format!(
                "names a variable that does not exist: there are {}",
                runs.dim()
            ))
        } else if a == b {
            Some("joins a variable to itself: name two different ones".into())
        } else if !seen.insert([a.min(b), a.max(b)]) {
            Some("is given twice: keep one".into())
        } else if value.abs() == 1.0 {
            Some(format!(
                "is {value}, which makes one a function of the other: write it as that function"
            ))
        } else if value.is_nan() || value.abs() > 1.0 {
            Some(format!("is {value}, but it must be between -1 and 1"))
        } else if value == 0.0 {
            None
        } else if [a, b].iter().any(|&i| runs.marginal(i).is_constant()) {
            Some("names a constant, which has no correlation: remove it".into())
        } else if kind == CorrelationKind::Spearman
            && [a, b].iter().any(|&i| runs.marginal(i).has_atoms())
        {
            Some("is one of ranks, but a discrete variable has ties: give a correlation of the kind `normal` or `pearson`".into())
        } else {
            None
        };
        if let Some(message) = fault {
            return Err(correlation.refused(index, message));
        }
        let is_normal = |i| matches!(runs.marginal(i).family(), Some(Family::Normal { .. }));
        converted.push(match kind {
            CorrelationKind::Spearman => 2.0 * (FRAC_PI_6 * value).sin(),
            CorrelationKind::Pearson if value != 0.0 && !(is_normal(a) && is_normal(b)) => {
                solve_pearson(runs, &mut expansions, index, correlation)?
            }
            _ => value,
        });
    }
    Ok(converted)
}

/// `expansions` keeps the quadrature of each run of equal marginals.
fn solve_pearson(
    runs: &Runs,
    expansions: &mut BTreeMap<usize, Expansion>,
    index: usize,
    correlation: &Correlation,
) -> Result<f64, Error> {
    let Correlation { between, value, .. } = *correlation;
    for variable in between {
        if let Entry::Vacant(slot) = expansions.entry(runs.run_of(variable)) {
            let marginal = runs.marginal(variable);
            slot.insert(Expansion::new(marginal)?.ok_or_else(|| {
                let message = format!(
                    "is a Pearson correlation, which needs a variance, and the tails of {marginal} \
                     are too heavy for that: give a Spearman correlation"
                );
                correlation.refused(index, message)
            })?);
        }
    }
    let [a, b] = between.map(|variable| &expansions[&runs.run_of(variable)]);
    a.solve(b, value).map_err(|reachable| Error::Unreachable {
        index,
        between,
        value,
        reachable,
    })
}

/// Splits the correlated variables into independent groups and factors each.
pub(crate) fn groups(
    correlations: &[Correlation],
    in_normal_space: &[f64],
) -> Result<Vec<Group>, Error> {
    let mut neighbours = BTreeMap::<usize, Vec<(usize, f64)>>::new();
    for (correlation, &r) in correlations.iter().zip(in_normal_space) {
        let [a, b] = correlation.between;
        if r != 0.0 {
            neighbours.entry(a).or_default().push((b, r));
            neighbours.entry(b).or_default().push((a, r));
        }
    }
    let mut groups = Vec::new();
    while let Some((&first, _)) = neighbours.first_key_value() {
        let mut members = BTreeMap::new();
        let mut pending = vec![first];
        while let Some(variable) = pending.pop() {
            if let Some(links) = neighbours.remove(&variable) {
                pending.extend(links.iter().map(|(other, _)| *other));
                members.insert(variable, links);
            }
        }
        groups.push(factor(&members)?);
    }
    Ok(groups)
}

fn factor(members: &BTreeMap<usize, Vec<(usize, f64)>>) -> Result<Group, Error> {
    let variables: Vec<usize> = members.keys().copied().collect();
    let size = variables.len();
    if size > MAX_GROUP {
        let name = "the number of variables joined by correlations";
        let requirement = format!("at most {MAX_GROUP}; make a larger vector a random field");
        return Err(lsf_core::Error::setting(name, size, requirement).into());
    }
    let mut matrix = vec![0.0; size * size];
    for (row, links) in matrix.chunks_mut(size).zip(members.values()) {
        for &(other, r) in links {
            row[variables.partition_point(|&variable| variable < other)] = r;
        }
    }
    let entry = |i: usize, j: usize| if i == j { 1.0 } else { matrix[i * size + j] };
    let link = match Cholesky::new(size, entry) {
        Ok(factor) => Link::Cholesky(factor),
        Err(_) => Link::Basis(Basis::of_singular(size, entry).ok_or_else(|| {
            Error::Indefinite {
                variables: culprits(size, entry)
                    .iter()
                    .map(|&row| variables[row])
                    .collect(),
            }
        })?),
    };
    Ok(Group { variables, link })
}
