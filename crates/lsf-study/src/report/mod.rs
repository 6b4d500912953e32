//! The HTML report.

mod charts;
mod factors;
mod file;
mod html;
mod parts;
mod plot;
mod samples;
mod studies;
mod tables;

use std::path::Path;

use lsf_core::{Estimate, Status, Warning};

pub use self::file::ReportFile;
use crate::subject::Subject;
use crate::text::escape;
use crate::{Error, Outcome, number, wording};

const STYLE: &str = include_str!("style.css");

impl Outcome {
    /// A few HTML elements with the result, its warnings and its modes, for a notebook.
    pub fn summary_html(&self) -> String {
        fragment(self)
    }

    /// The report: one HTML page that needs no script and no network.
    pub fn report_html(&self) -> String {
        page(self)
    }

    /// Writes the report to `path`. It replaces an HTML page, but refuses any other existing file.
    ///
    /// # Errors
    /// As [`ReportFile::reserve`] and [`ReportFile::write`].
    pub fn write_report(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        ReportFile::reserve(path.as_ref(), &[], None)?.write(self)
    }
}

fn page(outcome: &Outcome) -> String {
    let (verdict, figures) = (verdict(&outcome.estimate), figures(&outcome.estimate));
    document(&outcome.subject, &(verdict + &figures + &sections(outcome)))
}

fn sections(outcome: &Outcome) -> String {
    [
        ("Limit state", tables::limit_state(&outcome.subject)),
        ("Inputs", tables::inputs(&outcome.subject)),
        ("Ways to fail", parts::section(&outcome.estimate.parts)),
        ("Failure modes", tables::modes(outcome)),
        ("Importance factors", charts::importance(outcome)),
        ("Design values", factors::design_values(outcome)),
        ("Sensitivities", factors::sensitivities(outcome)),
        ("Samples and failure boundary", samples::charts(outcome)),
        ("Convergence", charts::convergence(&outcome.estimate)),
        ("Run", run(outcome)),
        ("Appendix", tables::appendix(&outcome.subject)),
    ]
    .map(|(title, content)| html::section(title, &content))
    .concat()
}

fn document(subject: &Subject, main_html: &str) -> String {
    let title = escape(subject.name.as_deref().unwrap_or("Failure probability"));
    let description = (subject.description.as_deref())
        .map_or(String::new(), |text| format!("<p>{}</p>", escape(text)));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}: reliability analysis</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header><p class=\"kicker\">Reliability analysis</p><h1>{title}</h1>{description}</header>\n\
         <main>\n{main_html}</main>\n</body>\n</html>\n"
    )
}

/// Elements without a style sheet, which would change the page that they are put in.
fn fragment(outcome: &Outcome) -> String {
    let title = escape(outcome.subject.name.as_deref().unwrap_or("Result"));
    let facts = html::pairs(&wording::facts(&outcome.estimate));
    let (warnings, modes) = (
        warnings(&outcome.estimate.warnings),
        tables::leading_modes(outcome),
    );
    let parts = parts::table(&outcome.estimate.parts);
    format!("<div><p><b>{title}</b></p>{facts}{warnings}{parts}{modes}</div>")
}

fn verdict(estimate: &Estimate) -> String {
    let is_good = estimate.status == Status::Converged && estimate.warnings.is_empty();
    let mut status = wording::status(estimate).to_owned();
    status[..1].make_ascii_uppercase();
    let checked = (estimate.checked.as_deref()).map_or(String::new(), |text| {
        format!("<div><b>Checked:</b> {}</div>", escape(text))
    });
    format!(
        "<div class=\"verdict{}\"><b>{status}:</b> {}.{checked}{}</div>\n",
        if is_good { " good" } else { "" },
        wording::meaning(estimate),
        warnings(&estimate.warnings)
    )
}

fn warnings(warnings: &[Warning]) -> String {
    let items: String = (warnings.iter())
        .map(|warning| format!("<li>{}</li>", escape(&warning.message)))
        .collect();
    if items.is_empty() {
        items
    } else {
        format!("<ul>{items}</ul>")
    }
}

fn figure(name: &str, value: Option<String>, details: &[Option<String>]) -> String {
    let value = html::numbers(value.as_deref().unwrap_or("no estimate"));
    let details: String = (details.iter().flatten())
        .map(|detail| format!("<dd>{}</dd>", html::numbers(detail)))
        .collect();
    format!("<div><dt>{name}</dt><dd class=\"value\">{value}</dd>{details}</div>")
}

fn figures(estimate: &Estimate) -> String {
    let interval = |ends: Option<String>| {
        ends.map(|ends| format!("{} {ends}", wording::interval_name(estimate)))
    };
    let other = |name: &str, p: Option<f64>| {
        p.map(|p| format!("{name} {}", wording::like_probability(estimate, p)))
    };
    let (index, index_ends) = wording::index(estimate).unzip();
    let probability = figure(
        "Failure probability",
        wording::probability(estimate),
        &[
            interval(wording::interval(estimate)),
            estimate
                .cov
                .map(|cov| format!("Coefficient of variation {}", number::cov(cov))),
            other(
                "With model errors as safe",
                estimate.probability_errors_safe,
            ),
            other("With SORM correction", estimate.probability_sorm),
        ],
    );
    let index = figure(
        "Reliability index &beta;",
        index,
        &[interval(index_ends.flatten())],
    );
    let calls = number::count(estimate.calls.total());
    let calls = figure("Model calls", Some(calls), &[wording::call_kinds(estimate)]);
    format!("<dl class=\"figures\">{probability}{index}{calls}</dl>\n")
}

fn run(outcome: &Outcome) -> String {
    let estimate = &outcome.estimate;
    let mut rows = vec![["Method".into(), wording::method(estimate)]];
    rows.extend(outcome.settings.iter().cloned());
    rows.push(["Seed".into(), estimate.seed.to_string()]);
    rows.push(["Software".into(), format!("ALDI-IS {}", estimate.version)]);
    let scope = "An interval covers sampling error only, for the model and the distributions as \
                 given. No method can rule out a failure region that it never reached.";
    html::pairs(&rows) + &html::note(scope)
}
