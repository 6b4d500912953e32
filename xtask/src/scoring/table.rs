//! The tab-separated files under `tests/data`.

use std::collections::HashMap;

use crate::{Result, data_file};

/// Cells by the name of their column.
pub(crate) type Row = HashMap<String, String>;

pub(crate) fn rows(name: &str) -> Result<Vec<Row>> {
    let text = std::fs::read_to_string(data_file(name))
        .map_err(|error| format!("cannot read {name}: {error}"))?;
    let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let header = lines.next().ok_or_else(|| format!("{name} is empty"))?;
    Ok(lines
        .map(|cells| header.clone().zip(cells).collect())
        .collect())
}

/// The number in a cell, unless the cell is empty or absent.
pub(crate) fn optional_number(row: &Row, column: &str) -> Result<Option<f64>> {
    let cell = row.get(column).filter(|cell| !cell.is_empty());
    Ok(cell.map(|cell| cell.parse()).transpose()?)
}

pub(crate) fn number(row: &Row, column: &str) -> Result<f64> {
    optional_number(row, column)?.ok_or_else(|| format!("there is no {column} in {row:?}").into())
}

/// Some columns of a table of numbers.
pub(crate) fn numbers<const N: usize>(name: &str, columns: [&str; N]) -> Result<Vec<[f64; N]>> {
    let read = |row: &Row| {
        let mut cells = [0.0; N];
        for (cell, column) in cells.iter_mut().zip(columns) {
            *cell = number(row, column)?;
        }
        Ok(cells)
    };
    rows(name)?.iter().map(read).collect()
}
