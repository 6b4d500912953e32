//! The command's flags and their help.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, ValueHint};
use lsf_core::ModelCost;
use lsf_study::{Error, MethodName, Problem, Settings};

use crate::studies;

const OVERVIEW: &str = "\
A problem file, with failure where the expression is <= 0:

  [[variables]]
  name = \"R\"
  distribution = \"lognormal\"
  mean = 300
  cov = 0.1

  [limit_state]
  expression = \"R - 180\"

Try `aldi-is check FILE`, then `aldi-is run FILE --report out.html`.";

const RUN_NOTES: &str = "\
Examples:
  aldi-is run bar.toml
  aldi-is run bar.toml --target-cov 0.02 --seed 1 --report bar.html
  aldi-is run solver.toml --jobs 16 --journal solver.journal --max-calls 2e3
  aldi-is run solver.toml --set limit=1.4 --reuse solver.journal

Exit codes:
  0  converged
  3  not converged; the result so far is printed, with the reason
  2  the input is refused
  1  the model or the system failed";

const COMPARE_NOTES: &str = "\
Exit codes:
  0  at least one method converged, and no two intervals disagree
  3  intervals disagree, no method converged, or the run was interrupted
  2  the input is refused
  1  the model or the system failed in at least one method";

const COMPLETION_NOTES: &str = "\
Examples:
  source <(aldi-is completions bash)
  aldi-is completions fish > ~/.config/fish/completions/aldi-is.fish";

/// Estimates small failure probabilities, P(g(X) <= 0), with few model calls
#[derive(Parser)]
#[command(name = "aldi-is", bin_name = "aldi-is", version, after_help = OVERVIEW, max_term_width = 100)]
pub(crate) enum Command {
    /// Estimate the failure probability of a problem
    #[command(after_help = RUN_NOTES)]
    Run(Run),
    /// Validate a problem, show its inputs, and evaluate it once at their medians
    Check(ProblemFile),
    /// Run several methods on a problem and point out where they disagree
    #[command(after_help = COMPARE_NOTES)]
    Compare(Compare),
    /// Estimate the failure probability at several values of a parameter
    #[command(after_help = studies::CURVE_NOTES)]
    Curve(studies::Curve),
    /// Find the value of a parameter that meets a target reliability
    #[command(after_help = studies::DESIGN_NOTES)]
    Design(studies::Design),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETION_NOTES)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Run {
    /// How to estimate
    #[arg(long, default_value = "auto", value_parser = method(), ignore_case = true)]
    method: MethodName,
    /// Never spend more than N values and gradients, such as 5000 or 1e6
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    max_calls: Option<u64>,
    #[command(flatten)]
    pub(crate) shared: Shared,
    /// Also learn from the evaluations in another journal of the same model; may be repeated
    #[arg(long, value_name = "JOURNAL", value_hint = ValueHint::FilePath)]
    pub(crate) reuse: Vec<PathBuf>,
    /// Also write a self-contained HTML report
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    pub(crate) report: Option<PathBuf>,
    /// The number of particles [default: 50]
    #[arg(long, value_name = "M", value_parser = count::<usize>, help_heading = "With --method paper")]
    particles: Option<usize>,
    /// The number of importance samples [default: 2000]
    #[arg(long, value_name = "N", value_parser = count::<usize>, help_heading = "With --method paper")]
    samples: Option<usize>,
    /// Let each cluster of particles share one gradient
    #[arg(long, help_heading = "With --method paper")]
    dbscan: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Compare {
    /// The methods, with commas between them [default: all, but without mc for an external model]
    #[arg(long, alias = "method", value_name = "LIST", value_delimiter = ',', value_parser = method(), ignore_case = true)]
    pub(crate) methods: Vec<MethodName>,
    /// The budget of each method [default: 1e5, or 1e4 for an external model]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    pub(crate) max_calls: Option<u64>,
    #[command(flatten)]
    pub(crate) shared: Shared,
}

#[derive(Args)]
pub(crate) struct ProblemFile {
    /// The problem file (TOML)
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Give a numeric definition another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub(crate) set: Vec<(String, f64)>,
}

impl ProblemFile {
    pub(crate) fn load(&self) -> Result<Problem, Error> {
        let set =
            |problem: Problem, (name, value): &(String, f64)| problem.with_value(name, *value);
        Ok(self.set.iter().try_fold(Problem::load(&self.file)?, set)?)
    }
}

#[derive(Args)]
pub(crate) struct Shared {
    #[command(flatten)]
    pub(crate) file: ProblemFile,
    /// The standard error to reach, as a fraction of the estimate [default: 0.1]
    #[arg(long, value_name = "COV", value_parser = fraction)]
    target_cov: Option<f64>,
    /// The same seed gives the same result [default: the journal's, or drawn and shown]
    #[arg(long, value_name = "N", value_parser = seed)]
    pub(crate) seed: Option<u64>,
    /// Hide the limit state's analytic gradient
    #[arg(long)]
    no_gradient: bool,
    /// Hide the parts of the formula: the branches of min, max, abs and if
    #[arg(long)]
    black_box: bool,
    /// Whether calls are worth saving [default: cheap for a formula without a journal, else expensive]
    #[arg(long, value_name = "COST", value_parser = model_cost(), ignore_case = true)]
    model_cost: Option<ModelCost>,
    /// Evaluations at the same time [default: 1, or all cores for mc on a formula]
    #[arg(long, short, value_name = "N", value_parser = count::<usize>)]
    jobs: Option<usize>,
    /// Record each evaluation in FILE; the same command then resumes from it
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) journal: Option<PathBuf>,
    /// Try the journal's failed evaluations again, and keep the rest
    #[arg(long, requires = "journal")]
    pub(crate) retry_failed: bool,
    /// Print the result as JSON
    #[arg(long)]
    pub(crate) json: bool,
}

impl Run {
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = self.shared.settings();
        settings.method = self.method;
        settings.max_calls = self.max_calls;
        settings.particles = self.particles;
        settings.samples = self.samples;
        settings.dbscan = self.dbscan;
        settings
    }
}

impl Shared {
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.target_cov = self.target_cov;
        settings.seed = self.seed;
        settings.no_gradient = self.no_gradient;
        settings.black_box = self.black_box;
        settings.model_cost = self.model_cost;
        settings.jobs = self.jobs;
        settings
    }
}

/// Validates the settings, and names a refused one by its flag.
pub(crate) fn validate(settings: &Settings) -> Result<(), Error> {
    settings.validate().map_err(|error| match error {
        lsf_core::Error::Setting {
            name,
            value,
            requirement,
            ..
        } => {
            let flag = name.replace('_', "-");
            Error::refused(format!("--{flag} is {value}, but it must be {requirement}"))
        }
        other => Error::refused(other.to_string()),
    })
}

fn model_cost() -> impl TypedValueParser<Value = ModelCost> {
    let costs = [
        PossibleValue::new("cheap").help("spend calls on looking for what the estimate missed"),
        PossibleValue::new("expensive").help("spend time to save calls"),
    ];
    PossibleValuesParser::new(costs).map(|word| match word.eq_ignore_ascii_case("cheap") {
        true => ModelCost::Cheap,
        false => ModelCost::Expensive,
    })
}

fn method() -> impl TypedValueParser<Value = MethodName> {
    let names = (MethodName::ALL.iter())
        .map(|method| PossibleValue::new(method.as_str()).help(method.description()));
    PossibleValuesParser::new(names).try_map(|name| name.parse::<MethodName>())
}

/// A whole number as people type it: 5000, 5_000, 5,000, 5e3 or 5k.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let mut groups = text.trim().split(',');
    let first = groups.next().unwrap_or_default();
    let is_grouped = groups.all(|group| {
        group.len() == 3 && group.bytes().all(|c| c.is_ascii_digit()) && !first.is_empty()
    });
    let plain = text.trim().replace(['_', ','], "");
    let scientific = match plain.split_at_checked(plain.len().saturating_sub(1)) {
        Some((mantissa, "k" | "K")) => format!("{mantissa}e3"),
        Some((mantissa, "M")) => format!("{mantissa}e6"),
        _ => plain.clone(),
    };
    // Without an exponent a point is refused: 1.000 is one to some and a thousand to others.
    let real = scientific
        .parse::<f64>()
        .ok()
        .filter(|_| scientific.contains(['e', 'E']));
    let whole = real.filter(|x| x.fract() == 0.0 && (0.0..u64::MAX as f64).contains(x));
    (plain.parse().ok().or(whole.map(|x| x as u64)))
        .filter(|_| is_grouped)
        .and_then(|count| T::try_from(count).ok())
        .ok_or_else(|| "write a positive whole number below 1e19, such as 5000 or 1e6".into())
}

fn assignment(text: &str) -> Result<(String, f64), String> {
    (text.split_once('='))
        .and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse().ok()?)))
        .ok_or_else(|| "write NAME=VALUE with a decimal point, such as load=1.5".into())
}

fn seed(text: &str) -> Result<u64, String> {
    (text.trim().parse()).map_err(|_| format!("write a whole number from 0 to {}", u64::MAX))
}

/// 0.05 or 5%.
fn fraction(text: &str) -> Result<f64, String> {
    let number = match text.trim().strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim()),
        None => text.trim().into(),
    };
    number
        .parse()
        .map_err(|_| "write a fraction with a decimal point, such as 0.05, or 5%".into())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn counts_are_read_as_people_type_them() {
        for text in [
            "2500000",
            "2_500_000",
            "2,500,000",
            "2.5e6",
            "2.5E+6",
            "2.5M",
            "2500k",
        ] {
            assert_eq!(count::<u64>(text), Ok(2_500_000), "{text}");
        }
        for text in [
            "", "1.000", "2,5", "2,5e6", ",500", "1e-1", "-3", "1e30", "nan", "inf", "k", "é",
        ] {
            assert!(count::<u64>(text).is_err(), "{text}");
        }
    }

    #[test]
    fn fractions_may_be_percentages() {
        assert_eq!([fraction("0.07"), fraction("7%")], [Ok(0.07), Ok(0.07)]);
        assert!(fraction("0,07").is_err());
    }

    #[test]
    fn the_help_states_the_real_defaults() {
        let mut command = Command::command();
        command.clone().debug_assert();
        let help = command
            .find_subcommand_mut("run")
            .unwrap()
            .render_help()
            .to_string();
        let help = help.split_whitespace().collect::<Vec<_>>().join(" ");
        let (paper, options) = (aldi_is::Paper::default(), lsf_core::Options::default());
        assert!(help.contains(&format!("particles [default: {}]", paper.particles)));
        assert!(help.contains(&format!("samples [default: {}]", paper.samples)));
        assert!(help.contains(&format!("estimate [default: {}]", options.target_cov)));
    }
}
