//! Why inputs are refused.

/// Why an input model cannot be built.
///
/// Messages count variables from 0; [`describe`](Self::describe) puts in their names.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.describe(&|index| format!("variable {index}")))]
#[non_exhaustive]
pub enum Error {
    /// No distribution has this name.
    #[non_exhaustive]
    UnknownDistribution {
        /// What was given.
        name: String,
        /// The nearest known name, if one is near.
        suggestion: Option<&'static str>,
        /// What to write instead.
        remedy: String,
    },
    /// No kind of correlation has this name.
    #[non_exhaustive]
    UnknownCorrelationKind {
        /// What was given.
        name: String,
        /// The nearest known name, if one is near.
        suggestion: Option<&'static str>,
        /// What to write instead.
        remedy: String,
    },
    /// A parameter is unknown, missing, repeated, out of range, or from another set.
    #[non_exhaustive]
    Parameter {
        /// The parameter at fault.
        parameter: String,
        /// The cause and the remedy.
        message: String,
    },
    /// One correlation is out of range, repeated, or undefined for its variables.
    #[non_exhaustive]
    Correlation {
        /// Its place in the list of correlations.
        index: usize,
        /// Its variables.
        between: [usize; 2],
        /// The cause and the remedy.
        message: String,
    },
    /// The two marginals cannot have this Pearson correlation.
    #[non_exhaustive]
    Unreachable {
        /// Its place in the list of correlations.
        index: usize,
        /// Its variables.
        between: [usize; 2],
        /// What was asked for.
        value: f64,
        /// The open interval that can be reached.
        reachable: [f64; 2],
    },
    /// The correlations contradict each other: their matrix is not positive definite.
    #[non_exhaustive]
    Indefinite {
        /// Variables whose correlations alone show the contradiction, in rising order.
        variables: Vec<usize>,
    },
    /// A variable's dependence on the others is given twice or cannot be given so, or a structure
    /// of dependence is too large.
    #[non_exhaustive]
    Dependence {
        /// The variable at fault.
        variable: usize,
        /// The cause and the remedy, to follow its name.
        message: String,
    },
    /// Conditional distributions wait for one another.
    #[non_exhaustive]
    Cycle {
        /// Each depends on the next, and the last on the first.
        variables: Vec<usize>,
    },
    /// A conditional distribution does not exist at some point. During a run, this comes inside
    /// [`lsf_core::Error::Other`].
    #[non_exhaustive]
    Condition {
        /// Whose distribution it is.
        variable: usize,
        /// The variables that it depends on, with their values.
        given: Vec<(usize, f64)>,
        /// What is wrong with its parameters there.
        cause: Box<Self>,
    },
    /// There are no variables or too many, or a custom marginal failed.
    Core(#[from] lsf_core::Error),
}

impl Error {
    pub(crate) fn in_parameter(parameter: &str, message: impl Into<String>) -> Self {
        Self::Parameter {
            parameter: parameter.to_owned(),
            message: message.into(),
        }
    }

    pub(crate) fn in_dependence(variable: usize, message: impl Into<String>) -> Self {
        Self::Dependence {
            variable,
            message: message.into(),
        }
    }

    /// The message, with `name` giving the name of each variable.
    pub fn describe(&self, name: &dyn Fn(usize) -> String) -> String {
        let pair = |[a, b]: [usize; 2]| format!("{} and {}", name(a), name(b));
        match self {
            Self::UnknownDistribution { name, remedy, .. } => {
                format!("unknown distribution `{name}`: {remedy}")
            }
            Self::UnknownCorrelationKind { name, remedy, .. } => {
                format!("unknown kind of correlation `{name}`: {remedy}")
            }
            Self::Parameter { message, .. } => message.clone(),
            Self::Correlation {
                between, message, ..
            } => format!("the correlation between {} {message}", pair(*between)),
            Self::Unreachable {
                between,
                value,
                reachable: [low, high],
                ..
            } => format!(
                "the correlation between {} is {value}, but their distributions can only reach \
                 {low:.4} to {high:.4}: choose a value strictly inside that range, or give a \
                 Spearman correlation",
                pair(*between)
            ),
            Self::Indefinite { variables } => {
                format!(
                    "the correlations among {} contradict each other (their matrix in normal space \
                     is not positive definite): weaken them, or add those that are missing, since \
                     a pair that is not listed is uncorrelated. A matrix that is nearly singular \
                     needs seven digits or more",
                    abridged(variables.iter().map(|&i| name(i)), ", ")
                )
            }
            Self::Dependence { variable, message } => format!("{} {message}", name(*variable)),
            Self::Cycle { variables } => format!(
                "the conditions form a cycle, {} -> {}: give one of these distributions without the others",
                abridged(variables.iter().map(|&i| name(i)), " -> "),
                name(variables[0])
            ),
            Self::Condition {
                variable,
                given,
                cause,
            } => format!(
                "{} has no distribution where {}: {cause}. Keep the parameter in range everywhere, \
                 for instance with max(), or truncate what it depends on",
                name(*variable),
                abridged(
                    given.iter().map(|&(i, x)| format!("{} = {x:?}", name(i))),
                    ", "
                )
            ),
            Self::Core(error) => error.to_string(),
        }
    }

    /// The name of the parameter at fault, if there is one.
    pub fn parameter(&self) -> Option<&str> {
        match self {
            Self::Parameter { parameter, .. } => Some(parameter),
            Self::Condition { cause, .. } => cause.parameter(),
            _ => None,
        }
    }

    /// The place in the list of the correlation at fault, if it is a single one.
    pub fn correlation(&self) -> Option<usize> {
        match self {
            Self::Correlation { index, .. } | Self::Unreachable { index, .. } => Some(*index),
            _ => None,
        }
    }

    /// The variables at fault.
    pub fn variables(&self) -> &[usize] {
        match self {
            Self::Correlation { between, .. } | Self::Unreachable { between, .. } => between,
            Self::Indefinite { variables } | Self::Cycle { variables } => variables,
            Self::Dependence { variable, .. } | Self::Condition { variable, .. } => {
                std::slice::from_ref(variable)
            }
            _ => &[],
        }
    }
}

pub(crate) fn choices(
    nearest: Option<&str>,
    known: impl IntoIterator<Item = &'static str>,
) -> String {
    match nearest {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("use one of {}", Vec::from_iter(known).join(", ")),
    }
}

fn abridged(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    const SHOWN: usize = 12;
    let hidden = items.len().saturating_sub(SHOWN);
    let more = (hidden > 0).then(|| format!("and {hidden} more"));
    Vec::from_iter(items.take(SHOWN).chain(more)).join(separator)
}
