//! Following re-exports into another crate.
//!
//! cargo-semver-checks sees one crate at a time, so an item that has moved and is re-exported would
//! count as removed. Copied back into the rustdoc JSON, it is checked like any other.

use std::collections::HashMap;

use serde_json::Value;

use crate::Result;

/// The tables of rustdoc JSON, whose keys are numbers.
const TABLES: [&str; 3] = ["index", "paths", "external_crates"];

/// Copies the items of `home` into `rustdoc`, and points its re-exports at the copies.
pub(super) fn reexports(rustdoc: &mut Value, home: &Value) -> Result {
    let mut offset = 0;
    for name in TABLES {
        offset = entries(rustdoc, name)?
            .iter()
            .fold(offset, |end, (id, _)| end.max(id + 1));
    }
    let defined: HashMap<_, _> = (entries(home, "paths")?.into_iter())
        .filter(|(_, summary)| summary["crate_id"] == 0)
        .map(|(id, summary)| (identity(summary), id + offset))
        .collect();
    let redirects: Vec<(u64, u64)> = (entries(rustdoc, "index")?.into_iter())
        .filter_map(|(id, item)| {
            let target = item.pointer("/inner/use/id")?.to_string();
            Some((id, *defined.get(&identity(rustdoc["paths"].get(target)?))?))
        })
        .collect();
    if redirects.is_empty() {
        return Ok(());
    }
    for (id, copy) in redirects {
        rustdoc["index"][id.to_string()]["inner"]["use"]["id"] = copy.into();
    }
    for name in TABLES {
        for (id, entry) in entries(home, name)? {
            let mut copy = entry.clone();
            shift_ids(&mut copy, offset);
            rustdoc[name][(id + offset).to_string()] = copy;
        }
    }
    Ok(())
}

fn entries<'a>(rustdoc: &'a Value, name: &str) -> Result<Vec<(u64, &'a Value)>> {
    let table = (rustdoc[name].as_object()).ok_or(format!("the rustdoc JSON has no {name}"))?;
    (table.iter().map(|(id, entry)| Ok((id.parse()?, entry)))).collect()
}

/// What names an item in the JSON of any crate.
fn identity(summary: &Value) -> String {
    format!("{} {}", summary["kind"], summary["path"])
}

/// Every number is an id, except in source positions and attributes. Crate 0 is the local one.
fn shift_ids(value: &mut Value, offset: u64) {
    match value {
        Value::Number(id) => *value = id.as_u64().map(|id| id + offset).into(),
        Value::Array(values) => values.iter_mut().for_each(|value| shift_ids(value, offset)),
        Value::Object(members) => {
            for (key, value) in members {
                let stays = key == "span" || key == "attrs" || (key == "crate_id" && *value == 0);
                if !stays {
                    shift_ids(value, offset);
                }
            }
        }
        _ => {}
    }
}
