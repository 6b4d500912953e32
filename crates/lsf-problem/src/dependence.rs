//! Reads `[[correlations]]` and `[[copulas]]`.

use input_model::{Copula, CorrelationKind};
use lsf_expr::names::normalize;

use crate::fingerprint::Fingerprint;
use crate::table::{Entry, Table};
use crate::{Correlation, Error, Inputs, Variable};

const PAIR: &str = "two names, as in between = [\"R\", \"S\"]";

/// One `[[correlations]]` table, and where its names and its value or matrix stand.
pub(crate) struct Correlations<'a> {
    pub(crate) pairs: Vec<Correlation>,
    names: Vec<(String, Entry<'a>)>,
    value: Entry<'a>,
}

/// Where the pair with this place among all tables stands: one of its names, or its value.
pub(crate) fn locate<'a, 'b>(
    tables: &'b [Correlations<'a>],
    index: usize,
    end: Option<usize>,
) -> Option<&'b Entry<'a>> {
    let (table, pair) = tables
        .iter()
        .flat_map(|table| table.pairs.iter().map(move |pair| (table, pair)))
        .nth(index)?;
    let name = end.and_then(|end| {
        table
            .names
            .iter()
            .find(|(name, _)| name == pair.between()[end])
    });
    Some(name.map_or(&table.value, |(_, entry)| entry))
}

pub(crate) fn correlations<'a>(
    table: &Table<'a>,
    variables: &[Variable],
) -> Result<Correlations<'a>, Error> {
    table.allow_only(&["between", "value", "matrix", "kind"])?;
    let between = table.require("between", PAIR)?;
    let mut names = (between.list(PAIR)?.into_iter())
        .map(|entry| Ok((entry.name()?, entry)))
        .collect::<Result<Vec<_>, Error>>()?;
    let (pairs, value) = match (table.get("matrix"), &names[..]) {
        (Some(matrix), _) => {
            if let Some(value) = table.get("value") {
                return Err(value.refuse_key("both `value` and `matrix` are given: keep one"));
            }
            names = names
                .iter()
                .flat_map(|(name, entry)| {
                    elements(name, variables)
                        .into_iter()
                        .map(|name| (name, entry.clone()))
                })
                .collect();
            (from_matrix(matrix, &names)?, matrix)
        }
        (None, [(first, _), (second, _)]) => {
            let value = table.require("value", "a line such as value = 0.3")?;
            (
                vec![Correlation::new(first, second, value.number()?)],
                value,
            )
        }
        (None, _) => {
            return Err(between.refuse(format!(
                "`between` has {} names: give exactly two with a `value`, or any number with a `matrix`",
                names.len()
            )));
        }
    };
    let kind: Option<CorrelationKind> = table.optional("kind", |kind| {
        (kind.text()?.parse()).map_err(|error: input_model::Error| kind.refuse(error.to_string()))
    })?;
    let pairs = pairs
        .into_iter()
        .map(|pair| pair.with_kind(kind.unwrap_or_default()))
        .collect();
    Ok(Correlations {
        pairs,
        names,
        value: value.clone(),
    })
}

/// In a matrix, the name of a vector stands for all its elements.
fn elements(name: &str, variables: &[Variable]) -> Vec<String> {
    let key = normalize(name);
    let mut vectors = variables.iter().filter_map(|v| Some((v.name(), v.size()?)));
    match vectors.find(|(vector, _)| normalize(vector) == key) {
        Some((_, size)) => (1..=size)
            .map(|element| format!("{name}[{element}]"))
            .collect(),
        None => vec![name.to_owned()],
    }
}

fn from_matrix(
    matrix: &Entry<'_>,
    names: &[(String, Entry<'_>)],
) -> Result<Vec<Correlation>, Error> {
    const ROWS: &str = "a list of rows, as in matrix = [[1, 0.5], [0.5, 1]]";
    let row = |row: &Entry<'_>| row.numeric_list(ROWS)?.iter().map(Entry::number).collect();
    let rows: Vec<Vec<f64>> = matrix
        .list(ROWS)?
        .iter()
        .map(row)
        .collect::<Result<_, _>>()?;
    let names: Vec<&String> = names.iter().map(|(name, _)| name).collect();
    Correlation::matrix(&names, &rows).map_err(|error| matrix.refuse(error.message()))
}

/// The copula, and where its two names stand.
pub(crate) fn copula<'a>(table: &Table<'a>) -> Result<(Copula, [Entry<'a>; 2]), Error> {
    if let Some(theta) = table.get("theta") {
        return Err(theta.refuse_key(
            "a copula is given by Kendall's `tau`: for clayton that is theta / (theta + 2), for gumbel 1 - 1 / theta",
        ));
    }
    table.allow_only(&["between", "family", "tau", "df"])?;
    let between = table.require("between", PAIR)?;
    let names = between.list(PAIR)?.try_into().map_err(|names: Vec<_>| {
        between.refuse(format!(
            "`between` has {} names, but a copula joins exactly two",
            names.len()
        ))
    })?;
    let family = table.require("family", "a line such as family = \"clayton\"")?;
    let tau = table
        .require("tau", "Kendall's tau, as in tau = 0.5")?
        .number()?;
    let copula = Copula::new(
        &normalize(family.text()?),
        tau,
        table.optional("df", Entry::number)?,
    );
    let copula = copula.map_err(|error| {
        let entry = error.parameter().and_then(|key| table.get(key));
        entry.unwrap_or(family).refuse(error)
    })?;
    Ok((copula, names))
}

/// A matrix counts as its pairs.
pub(crate) fn add_to(fingerprint: &mut Fingerprint, inputs: &Inputs) {
    let mut pairs: Vec<_> = (inputs.model().correlations().iter())
        .filter(|correlation| correlation.value() != 0.0)
        .map(|c| (c.between(), c.kind(), c.value()))
        .map(|([a, b], kind, value)| (a.min(b), a.max(b), kind, value))
        .collect();
    pairs.sort_by_key(|pair| (pair.0, pair.1));
    for (a, b, kind, value) in pairs {
        fingerprint.add("correlation", format!("{a} {b} {kind}"));
        fingerprint.add_number("value", value);
    }
    let mut copulas: Vec<_> = (inputs.copulas().iter())
        .map(|(between, copula)| {
            (
                between
                    .each_ref()
                    .map(|name| normalize(name).replace(' ', "")),
                copula,
            )
        })
        .collect();
    copulas.sort_by(|a, b| a.0.cmp(&b.0));
    for ([a, b], copula) in copulas {
        fingerprint.add("copula", format!("{a} {b} {}", copula.family()));
        let given = copula
            .parameters()
            .into_iter()
            .filter(|(key, _)| matches!(*key, "tau" | "df"));
        given.for_each(|(key, value)| fingerprint.add_number(key, value));
    }
}
