//! The rung for one smooth way to fail in many inputs: line sampling, guided by a quadratic.
//!
//! `docs/lines.md` gives the formulas and defines the words.

mod approach;
mod calm;
mod chart;
mod count;
mod crossing;
mod lookout;

use lsf_core::{Error, Estimate, Mode, ModelCost, Stage, Status, Stream};

use crate::lab::{BATCH_UNIT, Lab};
use crate::rung::{Legacy, MOST_LEADS, Rung, Step};
use crate::surrogate::MOST_INPUTS;
use chart::Chart;
use count::Count;
use crossing::Crossing;
use lookout::Sighting;

/// The rung's stream. The other rungs draw the same whether or not it ran.
const STREAM: u64 = 3 << 32;
/// The lines of the first batches, which only teach the chart.
const LESSONS: [usize; 3] = [8, 8, 16];
/// The chart learns from so many lines in all.
const MOST_TEACHERS: usize = 128;
/// The first batch that counts. Each later one adds one part in so many to the lines so far.
const FIRST_LINES: usize = 40;
const GROWTH: usize = 8;
/// A tighter target is upset by a smaller region: there is one more look after so many lines, and
/// then each time that they have doubled.
const SECOND_LOOK: usize = 256;

pub(crate) struct Lines {
    rng: Stream,
    heading: Vec<f64>,
    /// There is one once the boundary is found.
    chart: Option<Chart>,
    teachers: Vec<Crossing>,
    lessons: usize,
    /// The looks far out, which all passed.
    looks: usize,
    count: Count,
    leads: Vec<Vec<f64>>,
}

impl Lines {
    /// `None` unless calls are dear, the inputs are too many for a surrogate, and its starts suit.
    pub(crate) fn new(lab: &Lab<'_>) -> Option<Self> {
        let suits = lab.model_cost == ModelCost::Expensive
            && lab.dim > MOST_INPUTS
            && lab.largest_batch() >= MOST_TEACHERS
            && lab.valley.is_none()
            && !lab.record.has_failure();
        let starts = lab.starts.as_ref().filter(|_| suits)?;
        Some(Self {
            heading: approach::heading(starts)?,
            rng: lab.stream(STREAM),
            chart: None,
            teachers: Vec::new(),
            lessons: 0,
            looks: 0,
            count: Count::new(starts),
            leads: Vec::new(),
        })
    }

    fn advance(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let Some(chart) = &mut self.chart else {
            let Some((direction, distance)) = approach::walk(lab, &self.heading)? else {
                return Ok(Step::HandOver("no slope led to failure"));
            };
            self.chart = Some(Chart::flat(direction, distance)?);
            return Ok(Step::Continue);
        };
        let (lesson, counted) = (LESSONS.get(self.lessons).copied(), self.count.lines());
        let size = lesson.unwrap_or_else(|| {
            lab.run.set_stage(Stage::Sampling);
            let more = (counted / GROWTH).min(lab.largest_batch());
            match counted {
                0 => FIRST_LINES,
                _ => more.next_multiple_of(BATCH_UNIT),
            }
        });
        let feet = chart.draw(size, &mut self.rng);
        let crossings = crossing::find(lab, chart, &feet, counted)?;
        // A young chart may send a few lines astray.
        if crossings.len() < if lesson.is_some() { size / 2 } else { size } {
            return Ok(Step::HandOver("some lines do not cross a smooth boundary"));
        }
        match lesson {
            Some(_) => self.lessons += 1,
            None => self.count.add(lab, chart, &crossings, &mut self.rng)?,
        }
        if self.count.is_poor() {
            return Ok(Step::HandOver("no quadratic fits the boundary"));
        }
        if self.teachers.len() < MOST_TEACHERS {
            self.teachers.extend_from_slice(&crossings);
            chart.refit(&self.teachers)?;
        }
        if lesson.is_none() && (self.looks == 0 || counted >= SECOND_LOOK << (self.looks - 1)) {
            match lookout::look(lab, chart, &crossings, &mut self.rng)? {
                Sighting::Nothing => self.looks += 1,
                Sighting::Fault(fault) => return Ok(Step::HandOver(fault)),
                Sighting::Strays(strays) => {
                    self.leads = strays.into_iter().take(MOST_LEADS).collect();
                    return Ok(Step::HandOver("g has another way to fail"));
                }
            }
        }
        Ok(match self.count.meets(lab.target_cov) {
            true => Step::End(Status::Converged),
            false => Step::Continue,
        })
    }
}

impl Rung for Lines {
    fn step(&mut self, lab: &mut Lab<'_>) -> Result<Step, Error> {
        let step = self.advance(lab)?;
        if let Step::HandOver(_) = step {
            self.chart = None;
            lab.run.set_stage(Stage::Search);
        }
        Ok(step)
    }

    fn report(&self, _: &Lab<'_>, estimate: &mut Estimate) {
        let Some(chart) = self.chart.as_ref().filter(|_| self.count.lines() > 0) else {
            return;
        };
        self.count.fill(estimate);
        let point = chart.point(&chart.centre, chart.height.value(&chart.centre));
        estimate.modes = vec![Mode::new(1.0, point.clone(), point)];
        if estimate.status == Status::Converged {
            estimate.checked = Some(format!(
                "The boundary of failure was found on {} random lines, and {} far points gave no \
                 sign of another way to fail.",
                self.count.lines(),
                self.looks * lookout::FAR_POINTS
            ));
        }
    }

    /// The starts wait in the lab, and every other call is on its record.
    fn legacy(&self) -> Legacy {
        Legacy {
            leads: self.leads.clone(),
            ..Legacy::default()
        }
    }
}
