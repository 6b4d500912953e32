//! The progress bar.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use lsf_core::{Observer, Options, Progress, Stage};
use lsf_study::{Settings, text};

const STEPS: u64 = 1000;
const REFRESH: Duration = Duration::from_millis(100);
const TEMPLATE: &str = "{spinner} {elapsed_precise} {prefix} [{bar:14}] {wide_msg}";

/// Shows a run's progress while it lives, if standard error is a terminal.
pub(crate) struct Meter {
    bar: Option<ProgressBar>,
    options: Options,
    /// When the bar was last updated. `None` if every update is shown.
    updated: Option<Instant>,
}

impl Meter {
    /// With a slow model the clock ticks between the updates, and none of them is skipped.
    pub(crate) fn new(settings: &Settings, is_slow: bool) -> Self {
        let bar = io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
            let style = style.progress_chars("=> ").tick_chars("-\\|/ ");
            ProgressBar::new(STEPS)
                .with_style(style)
                .with_prefix(settings.method.as_str())
        });
        if let Some(bar) = bar.as_ref().filter(|_| is_slow) {
            bar.enable_steady_tick(REFRESH);
        }
        Self {
            bar,
            options: settings.options(),
            updated: (!is_slow).then(Instant::now),
        }
    }
}

impl Observer for Meter {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        if let Some(bar) = &self.bar
            && self
                .updated
                .is_none_or(|updated| updated.elapsed() >= REFRESH)
        {
            self.updated = self.updated.map(|_| Instant::now());
            bar.set_position((STEPS as f64 * fraction_done(progress, &self.options)) as u64);
            bar.set_message(message(progress));
        }
        ControlFlow::Continue(())
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// The run ends at its budget or at its target, and the variance falls as one over the samples.
fn fraction_done(progress: &Progress, options: &Options) -> f64 {
    let of_budget = options
        .max_calls
        .map_or(0.0, |limit| progress.calls.total() as f64 / limit as f64);
    let of_target = (progress
        .estimate
        .filter(|_| progress.stage == Stage::Sampling))
    .map_or(0.0, |now| {
        (options.target_cov * now.probability / now.std_error).powi(2)
    });
    of_budget.max(of_target).min(1.0)
}

fn message(progress: &Progress) -> String {
    let calls = text::counted(progress.calls.total(), "call");
    match (
        progress.stage,
        progress.estimate.filter(|now| now.probability > 0.0),
    ) {
        (Stage::Search, _) => format!("{calls}, searching for failure"),
        (_, None) => format!("{calls}, sampling"),
        (_, Some(now)) => {
            let cov = text::cov(now.std_error / now.probability);
            format!("{calls}, p = {:.2e}, CoV {cov}", now.probability)
        }
    }
}
