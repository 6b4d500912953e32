//! Another value for a numeric definition.

use lsf_expr::names::normalize;

use crate::source::Source;
use crate::table::Table;
use crate::{Error, Problem, formulas, syntax};

/// The value of a definition that is a plain number.
pub(crate) fn plain_number(formula: &str) -> Option<f64> {
    formula.parse().ok().filter(|x: &f64| x.is_finite())
}

impl Problem {
    /// The problem as if its file gave `value` for the numeric definition `name`.
    ///
    /// # Errors
    /// If `name` is no definition that is a plain number, `value` is not finite, or the problem is
    /// refused with it.
    pub fn with_value(&self, name: &str, value: f64) -> Result<Self, Error> {
        let source = self.source();
        let root = syntax::parse(source)?;
        let (definitions, entries) =
            formulas::definitions(&Table::new(source, "the file", 0..0, &root))?;
        let numeric = || {
            (definitions.iter().zip(&entries)).filter(|(d, _)| plain_number(d.formula()).is_some())
        };
        let Some((_, entry)) = numeric().find(|(d, _)| normalize(d.name()) == normalize(name))
        else {
            let names = Vec::from_iter(numeric().take(20).map(|(d, _)| d.name())).join(", ");
            let choice = match names.is_empty() {
                true => names,
                false => format!("choose one of {names}, or "),
            };
            return Err(Error::refusal(format!(
                "`{name}` is no numeric definition: {choice}give it a plain number under \
                 [definitions] and use its name where the number stood"
            )));
        };
        if !value.is_finite() {
            let message = format!("`{name}` is set to {value}, but it must be a finite number");
            return Err(Error::refusal(message));
        }
        let mut text = source.text.to_owned();
        let written = format!("{value:?}");
        text.replace_range(entry.span.clone(), written.trim_end_matches(".0"));
        Self::of_source(Source {
            path: source.path,
            text: &text,
        })
    }
}
