//! Which parts failed at the points of the rungs that treat the model as a black box.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};

use lsf_core::{Batch, Error, Estimate, PartTally, Run, System};

/// Margins in one batch: 32 MB.
const BATCH_MARGINS: usize = 4_000_000;
/// Failed parts in one generation of the record. The first generation is kept, and the latest two.
const GENERATION: usize = 100_000;
const GENERATIONS: usize = 3;
/// Shares are given only if the parts are known for this much of the failures' weight.
const LEAST_KNOWN: f64 = 0.5;

/// Asks for the margins along with each value, which takes no more calls, and notes the parts that fail.
pub(crate) struct Witness {
    system: System,
    /// The failed parts, by a point's hash.
    generations: Vec<HashMap<u64, Vec<usize>>>,
    room: usize,
}

fn key(point: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    point.iter().for_each(|x| hasher.write_u64(x.to_bits()));
    hasher.finish()
}

impl Witness {
    /// `None` unless the model has several parts.
    pub(crate) fn new(run: &Run<'_>) -> Option<Self> {
        let system = run.limit_state().system()?;
        (system.parts().len() > 1).then(|| Self {
            system: system.clone(),
            generations: Vec::new(),
            room: 0,
        })
    }

    pub(crate) fn values(
        &mut self,
        run: &mut Run<'_>,
        points: Batch<'_>,
    ) -> Result<Vec<f64>, Error> {
        let mut all = Vec::with_capacity(points.len());
        for points in points.chunks((BATCH_MARGINS / self.system.margin_names().len()).max(1)) {
            let (values, margins) = run.values_and_margins(points)?;
            for ((point, value), margins) in points.iter().zip(&values).zip(margins.iter()) {
                if *value <= 0.0 {
                    self.note(point, self.system.failed_parts(margins).collect());
                }
            }
            all.extend(values);
        }
        Ok(all)
    }

    fn note(&mut self, point: &[f64], failed: Vec<usize>) {
        if self.room == 0 {
            if self.generations.len() == GENERATIONS {
                self.generations.remove(1);
            }
            self.generations.push(HashMap::new());
            self.room = GENERATION;
        }
        self.room = self.room.saturating_sub(failed.len().max(1));
        if let Some(latest) = self.generations.last_mut() {
            latest.insert(key(point), failed);
        }
    }

    /// Gives a result that has no parts those of its weighted failures.
    pub(crate) fn name_parts(&self, estimate: &mut Estimate) {
        let (mut tally, mut known, mut total) = (PartTally::new(&self.system), 0.0, 0.0);
        for sample in estimate.samples.iter().filter(|sample| sample.weight > 0.0) {
            let key = key(&sample.point);
            if let Some(failed) = self.generations.iter().find_map(|known| known.get(&key)) {
                tally.add(failed, sample.weight);
                known += sample.weight;
            }
            total += sample.weight;
        }
        if estimate.parts.is_empty() && known >= LEAST_KNOWN * total {
            estimate.parts = tally.parts(estimate.probability.min(1.0));
        }
    }
}
