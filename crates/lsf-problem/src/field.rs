//! Reads the `field` of a variable.

use input_model::Field;
use lsf_core::Batch;

use crate::keys::{Fault, Key, Reader};
use crate::parameter::Parameter;

const EXAMPLE: &str = "field = { kernel = \"exponential\", length = 10, spacing = 1 }";

/// The size that a list of points implies.
pub(crate) fn listed_points(field: &Parameter) -> Option<usize> {
    let Parameter::Table(entries) = field else {
        return None;
    };
    match entries.iter().find(|(key, _)| key == "points")? {
        (_, Parameter::List(points)) => Some(points.len()),
        _ => None,
    }
}

pub(crate) fn read(
    key: &Key<'_>,
    size: Option<usize>,
    reader: &mut Reader<'_>,
) -> Result<Field, Fault> {
    let mut keys = key.table(EXAMPLE)?;
    keys.allow_only(&["kernel", "length", "spacing", "points"])?;
    let size = size.ok_or_else(|| Fault {
        needs_size: true,
        ..key.refuse("a field is a vector: give `size`, its number of points")
    })?;
    let (name, length) = (
        keys.require("kernel", EXAMPLE)?,
        keys.require("length", EXAMPLE)?,
    );
    let kernel = (name.word()?.parse())
        .map_err(|error: input_model::Error| name.refuse(error.to_string()))?;
    reader.note(&name, format!("{kernel}"));
    let lengths = reader.constants(&length)?;
    let field = match (keys.take("spacing"), keys.take("points")) {
        (Some(spacing), None) => match (&lengths[..], &reader.constants(&spacing)?[..]) {
            (&[length], &[spacing]) => Field::on_line(kernel, length, spacing, size),
            _ => return Err(spacing.refuse(
                "`spacing` makes a line, with one spacing and one length: for 2 or 3 dimensions give `points`",
            )),
        },
        (None, Some(points)) => {
            let (dim, flat) = coordinates(&points, reader)?;
            let batch = (Batch::new(dim, &flat).ok().filter(|batch| batch.len() == size))
                .ok_or_else(|| points.mismatch(&format!("{size} points, one for each element of the vector")))?;
            Field::at_points(kernel, &lengths, batch)
        }
        _ => return Err(key.refuse("a field needs either `spacing` or `points`: give one of the two")),
    };
    field.map_err(|error| keys.refuse(error.parameter().unwrap_or_default(), error.to_string()))
}

/// The dimension, and the coordinates point after point.
fn coordinates(points: &Key<'_>, reader: &mut Reader<'_>) -> Result<(usize, Vec<f64>), Fault> {
    let rows = points.items().unwrap_or_default();
    let Some(dim) = rows.first().and_then(Key::items).map(|first| first.len()) else {
        return Ok((1, reader.constants(points)?));
    };
    let mut flat = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let point = reader.constants(row)?;
        if point.len() != dim {
            return Err(row.refuse(format!(
                "point {} has {} coordinates, but the first has {dim}: give each the same number",
                index + 1,
                point.len()
            )));
        }
        flat.extend(point);
    }
    Ok((dim, flat))
}
