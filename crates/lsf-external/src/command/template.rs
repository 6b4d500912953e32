//! Text with placeholders such as `{{E}}`, `{{F[2]}}` and `{{E:.6e}}`.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::Range;

use super::number::Format;
use crate::error::excerpt;
use crate::field::{Field, layout};

/// Works on bytes, so that a deck keeps its encoding and its line ends.
#[derive(Clone, Debug)]
pub(super) struct Template(Vec<Piece>);

#[derive(Clone, Debug)]
enum Piece {
    Text(Vec<u8>),
    Constant(String),
    Numbers {
        written: String,
        places: Range<usize>,
        format: Format,
    },
}

/// Where each input lies in a point.
pub(super) struct Places<'a> {
    fields: &'a [Field],
    by_name: HashMap<&'a str, Range<usize>>,
    /// Each with whether a placeholder has named it.
    constants: Vec<(&'a (String, f64), Cell<bool>)>,
}

impl<'a> Places<'a> {
    pub(super) fn new(fields: &'a [Field]) -> Self {
        let by_name = layout(fields).map(|(field, places)| (field.name(), places));
        Self {
            by_name: by_name.collect(),
            fields,
            constants: Vec::new(),
        }
    }

    pub(super) fn with_constants(mut self, constants: &'a [(String, f64)]) -> Self {
        self.constants = constants.iter().map(|c| (c, Cell::new(false))).collect();
        self
    }

    pub(super) fn used_constants(&self) -> Vec<(String, f64)> {
        let used = self.constants.iter().filter(|(_, used)| used.get());
        used.map(|&(constant, _)| constant.clone()).collect()
    }

    fn constant(&self, name: &str) -> Option<f64> {
        let ((_, value), used) = self.constants.iter().find(|(c, _)| c.0 == name)?;
        used.set(true);
        Some(*value)
    }

    fn find(&self, reference: &str) -> Result<Range<usize>, String> {
        let (name, index) = match (reference.strip_suffix(']')).and_then(|r| r.split_once('[')) {
            Some((name, index)) => (name.trim(), Some(index.trim())),
            None => (reference, None),
        };
        let places = self.by_name.get(name).cloned().ok_or_else(|| {
            let names: Vec<_> = self
                .fields
                .iter()
                .map(Field::name)
                .chain(self.constants.iter().map(|(c, _)| c.0.as_str()))
                .collect();
            format!(
                "names no variable: use one of {}, or {{{{}}}} for two literal braces",
                excerpt(&names.join(", "))
            )
        })?;
        match index.map(str::parse::<usize>) {
            None => Ok(places),
            Some(Ok(index)) if (1..=places.len()).contains(&index) => {
                Ok(places.start + index - 1..places.start + index)
            }
            Some(_) => Err(format!("needs an index from 1 to {}", places.len())),
        }
    }
}

impl Template {
    /// Fails with a line number and a message.
    pub(super) fn parse(text: &[u8], inputs: &Places<'_>) -> Result<Self, (usize, String)> {
        let find = |bytes: &[u8], pair: &[u8]| bytes.windows(2).position(|window| window == pair);
        let mut pieces = Vec::new();
        let mut done = 0;
        while let Some(offset) = find(&text[done..], b"{{") {
            // In `{{{E}}}` the first brace belongs to the deck.
            let braces = text[done + offset..].iter().take_while(|&&b| b == b'{');
            let start = done + offset + braces.count();
            let at_line = |message| {
                let line = text[..start].split(|&byte| byte == b'\n').count();
                (line, message)
            };
            let inside = find(&text[start..], b"}}")
                .map(|len| &text[start..start + len])
                .filter(|inside| !inside.contains(&b'\n'))
                .ok_or_else(|| {
                    at_line("{{ is not closed: add }}, or write {{}} for two literal braces".into())
                })?;
            pieces.push(Piece::Text(text[done..start - 2].to_vec()));
            pieces.push(placeholder(&String::from_utf8_lossy(inside), inputs).map_err(at_line)?);
            done = start + inside.len() + 2;
        }
        pieces.push(Piece::Text(text[done..].to_vec()));
        Ok(Self(pieces))
    }

    pub(super) fn has_placeholder(&self) -> bool {
        (self.0.iter()).any(|piece| !matches!(piece, Piece::Text(_)))
    }

    pub(super) fn fill(&self, point: &[f64]) -> Result<Vec<u8>, String> {
        let mut filled = Vec::new();
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => filled.extend(text),
                Piece::Constant(text) => filled.extend(text.bytes()),
                Piece::Numbers {
                    written,
                    places,
                    format,
                } => {
                    let texts = point[places.clone()].iter().map(|&x| format.write(x));
                    let texts = texts.collect::<Result<Vec<_>, _>>().map_err(|text| {
                        format!("{text} does not fit in {written}: widen the format")
                    })?;
                    filled.extend(texts.join(", ").bytes());
                }
            }
        }
        Ok(filled)
    }
}

fn placeholder(inside: &str, inputs: &Places<'_>) -> Result<Piece, String> {
    if inside.is_empty() {
        return Ok(Piece::Text(b"{{".to_vec()));
    }
    let written = format!("{{{{{}}}}}", excerpt(inside));
    let (reference, spec) = inside.split_once(':').unwrap_or((inside, ""));
    let format = Format::parse(spec.trim_end()).ok_or_else(|| {
        let grammar = Format::GRAMMAR;
        format!("{written} has an unknown format: write {grammar}, as in 14.6e")
    })?;
    if let Some(value) = inputs.constant(reference.trim()) {
        return (format.write(value).map(Piece::Constant))
            .map_err(|text| format!("{text} does not fit in {written}: widen the format"));
    }
    let places = (inputs.find(reference.trim())).map_err(|fault| format!("{written} {fault}"))?;
    Ok(Piece::Numbers {
        written,
        places,
        format,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &[u8]) -> Result<Template, (usize, String)> {
        let fields = [Field::scalar("σ"), Field::vector("F", 2)];
        Template::parse(text, &Places::new(&fields))
    }

    #[test]
    fn fills_scalars_entries_and_vectors_and_keeps_other_bytes() {
        let text = [
            "{{ σ }}\r\n{{{F[2]:.1e}}} {{F}} {{}}x}} ".as_bytes(),
            b"\xb5",
        ]
        .concat();
        let filled = parse(&text).unwrap().fill(&[1e-7, 2.0, -30.0]).unwrap();
        assert_eq!(filled, b"1.0e-7\r\n{-3.0e+01} 2.0, -30.0 {{x}} \xb5");
    }

    #[test]
    fn faults_name_their_line() {
        for (text, line, said) in [
            ("a\n{{E}}", 2, "σ, F"),
            ("{{F[0]}}", 1, "from 1 to 2"),
            ("{{F[3]}}", 1, "from 1 to 2"),
            ("\n\n{{F:x}}", 3, "unknown format"),
            ("{{F\n}}", 1, "not closed"),
            ("{{{", 1, "not closed"),
        ] {
            let fault = parse(text.as_bytes()).unwrap_err();
            assert!(fault.0 == line && fault.1.contains(said), "{fault:?}");
        }
    }
}
