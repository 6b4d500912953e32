//! A durable record of evaluations.

mod journaled;
mod margins;
mod read;
mod record;
mod reusable;

use std::fs::{File, OpenOptions, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, iter, mem, thread};

use lsf_core::{Batch, Calls, OnError};

pub use self::journaled::Journaled;
use self::read::{Answers, Contents};
use self::record::{Answer, Case, Header, seal};
pub(crate) use self::record::{Query, Record};
pub use self::reusable::Reusable;
use crate::Error;
use crate::wait::lock;

/// A file of evaluations, in JSON Lines, from which a run resumes.
///
/// A method with the same seed asks for the same points. So a resumed run starts from the beginning,
/// and points whose exact bits are in the journal are answered from it. Each record is replayed once
/// and counts as the calls that it first took, which makes the result that of an uninterrupted run.
///
/// Clones share the file, which stays locked until the last is dropped. Only what was there on
/// opening is held in memory.
#[derive(Clone)]
pub struct Journal {
    store: Arc<Store>,
    case: Option<Case>,
}

struct Store {
    path: PathBuf,
    file: File,
    seed: u64,
    stored: u64,
    margin_names: Vec<String>,
    failures: AtomicU64,
    /// Whether the next record must say that the failures before it are void.
    voids_failures: AtomicBool,
    replayed: AtomicU64,
    answers: Mutex<Answers>,
    /// Where the intact lines end; `None` once a failed write could not be undone.
    end: Mutex<Option<u64>>,
}

impl Journal {
    /// Opens a journal, or starts one.
    ///
    /// `fingerprint` is any text that changes when the problem does. With `seed` as `None`, an
    /// existing journal gives its own [`seed`](Self::seed) and a new one draws a seed.
    ///
    /// A torn last record is dropped.
    ///
    /// # Errors
    /// If the file cannot be read or written. Other damage than a torn last record, another kind of
    /// file, a second writer, and evaluations of another fingerprint or seed are refused, and the
    /// file is left as it is.
    pub fn open(
        path: impl AsRef<Path>,
        fingerprint: &str,
        seed: Option<u64>,
    ) -> Result<Self, Error> {
        Self::start(path.as_ref(), fingerprint, None, seed)
    }

    /// As [`open`](Self::open), and a new journal notes `model`: any text that changes when the
    /// model's outputs at given inputs do. Its evaluations are then [`Reusable`].
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn open_for_model(
        path: impl AsRef<Path>,
        fingerprint: &str,
        model: &str,
        seed: Option<u64>,
    ) -> Result<Self, Error> {
        Self::start(path.as_ref(), fingerprint, Some(model), seed)
    }

    fn start(
        path: &Path,
        fingerprint: &str,
        model: Option<&str>,
        seed: Option<u64>,
    ) -> Result<Self, Error> {
        let file = open_locked(path)?;
        let mut contents = read::read(&file, path, &mut |_| ())?;
        let stored_seed = contents.header.as_ref().map(|header| header.seed);
        // Ten digits at most: easy to copy, and exact in any JSON reader.
        let drawn = || RandomState::new().hash_one(path) >> 32;
        let wanted = Header::new(
            fingerprint,
            model,
            seed.or(stored_seed).unwrap_or_else(drawn),
        );
        match contents
            .header
            .as_ref()
            .map(|found| conflict(found, &wanted))
        {
            Some(None) if contents.records > 0 => {}
            Some(Some(message)) if contents.records > 0 => return Err(refusal(path, message)),
            // There is no evaluation to lose.
            _ => contents = Contents::default(),
        }
        let end = prepare(&file, &contents, &wanted).map_err(Error::io(WRITE, path))?;
        sync_folder(path);
        let store = Arc::new(Store {
            path: path.to_owned(),
            file,
            seed: wanted.seed,
            stored: contents.records,
            margin_names: contents.margin_names,
            failures: AtomicU64::new(contents.failures),
            voids_failures: AtomicBool::new(false),
            replayed: AtomicU64::new(0),
            answers: Mutex::new(contents.answers),
            end: Mutex::new(Some(end)),
        });
        Ok(Self { store, case: None })
    }

    /// The same file for the problem with the parameter `name` at `value`, where `model` identifies
    /// the model. It replays only what was recorded for that value.
    #[must_use]
    pub fn at(&self, name: &str, value: f64, model: &str) -> Self {
        Self {
            store: self.store.clone(),
            case: Some(Case {
                name: name.to_owned(),
                value,
                model: model.to_owned(),
            }),
        }
    }

    /// A fingerprint that also covers `detail`. A journal that was written with `fingerprint`
    /// alone, before the detail was looked at, still opens with it.
    pub fn refine(fingerprint: &str, detail: &str) -> String {
        format!("{fingerprint}{REFINED_BY}{detail}")
    }

    /// Has the failed evaluations in the file tried afresh, in this run or any later one. Their
    /// lines stay.
    pub fn forget_failures(&self) {
        read::drop_failures(&mut lock(&self.store.answers));
        let any = self.store.failures.swap(0, Ordering::Relaxed) > 0;
        self.store.voids_failures.fetch_or(any, Ordering::Relaxed);
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.store.path
    }

    /// The seed that the run must use to meet the same points.
    pub fn seed(&self) -> u64 {
        self.store.seed
    }

    /// How many records the file held when it was opened.
    pub fn stored(&self) -> u64 {
        self.store.stored
    }

    /// How many of them are failures that a run would replay, unless it stops at errors.
    pub fn failures(&self) -> u64 {
        self.store.failures.load(Ordering::Relaxed)
    }

    /// How many records have been replayed.
    pub fn replayed(&self) -> u64 {
        self.store.replayed.load(Ordering::Relaxed)
    }

    /// The recorded g at `point`, with its gradient if there is a buffer for one.
    ///
    /// This and [`record`](Self::record) serve callers who schedule evaluations themselves.
    pub fn replay(
        &self,
        point: &[f64],
        gradient: Option<&mut [f64]>,
        on_error: OnError,
    ) -> Option<f64> {
        (self.replay_with_retries(point, gradient, on_error)).map(|(value, _)| value)
    }

    /// Adds g at each point, and returns once all are on the disk. Under [`OnError::Stop`] a NaN is
    /// left out, so that a resumed run tries the point afresh.
    ///
    /// # Errors
    /// If the lengths disagree, or the file cannot be written.
    pub fn record(
        &self,
        points: Batch<'_>,
        values: &[f64],
        gradients: Option<&[f64]>,
        on_error: OnError,
    ) -> Result<(), lsf_core::Error> {
        self.record_with_retries(points, values, gradients, Calls::default(), on_error)
    }

    /// As [`record`](Self::record), with the calls that were spent beyond one for each point. The
    /// first record carries them all.
    ///
    /// # Errors
    ///
    /// If the lengths disagree, or the file cannot be written.
    pub fn record_with_retries(
        &self,
        points: Batch<'_>,
        values: &[f64],
        gradients: Option<&[f64]>,
        mut retries: Calls,
        on_error: OnError,
    ) -> Result<(), lsf_core::Error> {
        points.check(points.dim(), values, gradients)?;
        let mut gradients = gradients.map(|all| all.chunks(points.dim().max(1)));
        let records = points.iter().zip(values).filter_map(|(point, &value)| {
            let gradient = gradients.as_mut().and_then(Iterator::next);
            value_record(point, value, gradient, mem::take(&mut retries), on_error)
        });
        Ok(self.append(records)?)
    }

    /// Moves the next answer to `query` into `slot`, and gives the rest of it.
    pub(crate) fn take(
        &self,
        query: Query<'_>,
        slot: &mut [f64],
        on_error: OnError,
    ) -> Option<Answer> {
        if self.replayed() == self.store.stored {
            return None;
        }
        let key = query.key(self.case.as_ref());
        let mut answers = lock(&self.store.answers);
        let queue = answers.get_mut(&key)?;
        let answer = iter::from_fn(|| queue.pop_front()).find(|answer| {
            answer.numbers.len() == slot.len() && (!answer.failed || on_error != OnError::Stop)
        })?;
        slot.copy_from_slice(&answer.numbers);
        self.store.replayed.fetch_add(1, Ordering::Relaxed);
        Some(answer)
    }

    /// As [`replay`](Self::replay), with the retries that the record carries.
    pub fn replay_with_retries(
        &self,
        point: &[f64],
        gradient: Option<&mut [f64]>,
        on_error: OnError,
    ) -> Option<(f64, Calls)> {
        let Some(gradient) = gradient else {
            let mut value = [0.0];
            let answer = self.take(Query::Outputs(point), &mut value, on_error)?;
            return Some((value[0], answer.retries));
        };
        let mut both = vec![0.0; 1 + gradient.len()];
        let answer = self.take(Query::ValueAndGradient(point), &mut both, on_error)?;
        gradient.copy_from_slice(&both[1..]);
        Some((both[0], answer.retries))
    }

    /// Adds records with one write and one sync.
    pub(crate) fn append(&self, records: impl IntoIterator<Item = Record>) -> Result<(), Error> {
        self.write(records)
            .map_err(Error::io(WRITE, &self.store.path))
    }

    fn write(&self, records: impl IntoIterator<Item = Record>) -> io::Result<()> {
        {
            let mut end = lock(&self.store.end);
            let mut voids_failures = self.store.voids_failures.load(Ordering::Relaxed);
            let mut lines = Vec::new();
            for mut record in records {
                record.voids_failures = mem::take(&mut voids_failures);
                record.set_case(self.case.as_ref());
                seal(&record, &mut lines)?;
            }
            if lines.is_empty() {
                return Ok(());
            }
            let start = end.ok_or_else(|| io::Error::other("an earlier write failed"))?;
            if let Err(error) = (&self.store.file).write_all(&lines) {
                // A later record behind a torn one would read as damage.
                *end = cut(&self.store.file, start).ok();
                return Err(error);
            }
            *end = Some(start + lines.len() as u64);
            self.store.voids_failures.store(false, Ordering::Relaxed);
        }
        // Outside the lock, so that jobs that finish together share the wait.
        self.store.file.sync_data()
    }
}

const WRITE: &str = "write the journal";
const REFINED_BY: &str = "+refined-by:";

impl Drop for Store {
    fn drop(&mut self) {
        // Closing is not enough while a forked child still holds the descriptor.
        let _ = self.file.unlock();
    }
}

impl fmt::Debug for Journal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Journal")
            .field("path", &self.store.path)
            .field("seed", &self.store.seed)
            .finish_non_exhaustive()
    }
}

fn value_record(
    point: &[f64],
    value: f64,
    gradient: Option<&[f64]>,
    retries: Calls,
    on_error: OnError,
) -> Option<Record> {
    let error = value.is_nan().then(|| "g has no value".to_owned());
    if error.is_some() && on_error == OnError::Stop {
        return None;
    }
    Some(match gradient {
        None => Record::new(Query::Outputs(point), &[value], retries, error),
        Some(gradient) => {
            let both = [&[value], gradient].concat();
            Record::new(Query::ValueAndGradient(point), &both, retries, error)
        }
    })
}

fn refusal(path: &Path, message: impl Into<String>) -> Error {
    Error::Journal {
        path: path.to_owned(),
        message: message.into(),
    }
}

fn is_same_problem(found: &str, wanted: &str) -> bool {
    found == wanted || Some(found) == wanted.split(REFINED_BY).next()
}

fn conflict(found: &Header, wanted: &Header) -> Option<String> {
    if !is_same_problem(&found.fingerprint, &wanted.fingerprint) {
        let mut message = "was written for a different problem, or the problem has changed since: \
                           undo the change, or name a new file"
            .to_owned();
        if found.model.is_some() && found.model == wanted.model {
            message += ". The model is the same, so its evaluations need not be paid for again: \
                        give this journal to --reuse (in Python, reuse=)";
        }
        return Some(message);
    }
    (found.seed != wanted.seed).then(|| {
        format!(
            "was written with seed {}, not {}: give no seed to resume it, or name a new file",
            found.seed, wanted.seed
        )
    })
}

fn open_locked(path: &Path) -> Result<File, Error> {
    let unusable = || Error::io("open the journal", path);
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(unusable()(io::Error::other("it is not a regular file")));
    }
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).truncate(false);
    let file = options.open(path).map_err(unusable())?;
    match lock_patiently(&file) {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            let message = "is in use by another run: let that one end, or name a new file";
            Err(refusal(path, message))
        }
        Err(TryLockError::Error(cause)) => {
            let cause = format!("{cause}; put it on a file system that has locks");
            Err(Error::io("lock the journal", path)(io::Error::other(cause)))
        }
    }
}

/// A solver that a killed run was just starting holds that run's lock until it has started.
fn lock_patiently(file: &File) -> Result<(), TryLockError> {
    const TRIES: usize = 150;
    for _ in 1..TRIES {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(20)),
            settled => return settled,
        }
    }
    file.try_lock()
}

/// Leaves the file with a header and whole lines, ready for more; gives its length.
fn prepare(mut file: &File, contents: &Contents, header: &Header) -> io::Result<u64> {
    cut(file, contents.intact_len)?;
    let mut missing = Vec::new();
    if contents.header.is_none() {
        seal(header, &mut missing)?;
    } else if contents.lacks_line_feed {
        missing.push(b'\n');
    }
    file.write_all(&missing)?;
    file.sync_all()?;
    file.stream_position()
}

fn cut(mut file: &File, len: u64) -> io::Result<u64> {
    file.set_len(len)?;
    file.seek(SeekFrom::Start(len))
}

/// Makes a new file's name survive a power cut, where the system lets a folder be synced.
fn sync_folder(path: &Path) {
    if let Ok(path) = path.canonicalize()
        && let Some(folder) = path.parent()
    {
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
}
