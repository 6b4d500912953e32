//! Running a program once, without being held up by its pipes.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::group::Group;
use crate::wait::{self, TICK, lock};

/// How long the program's children, such as a `tee`, may go on writing after it has ended.
const LINGER: Duration = Duration::from_millis(500);
/// How long to wait for a pipe that a process outside the group still holds.
const DRAIN: Duration = Duration::from_secs(2);
/// A scheduler that ends a job signals the solver and us in any order. If the solver's death were
/// noted first, a journal would keep it as a failure of that point.
const SIGNAL_LAG: Duration = Duration::from_secs(1);

pub(super) enum Ending {
    Exited(ExitStatus),
    TimedOut,
    Cancelled,
}

/// How many bytes of each stream to keep, from its end.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub(super) stdout: usize,
    pub(super) stderr: usize,
}

pub(super) struct Stream {
    pub(super) text: String,
    /// Whether its beginning is missing.
    pub(super) is_cut: bool,
}

/// How a program ended, and what it wrote.
pub(super) struct Finished {
    pub(super) ending: Ending,
    pub(super) stdout: Stream,
    pub(super) stderr: Stream,
}

impl Finished {
    pub(super) fn streams(&self) -> [(&'static str, &Stream); 2] {
        [("stdout", &self.stdout), ("stderr", &self.stderr)]
    }
}

pub(super) fn run(
    command: &mut Command,
    input: Vec<u8>,
    timeout: Duration,
    kept: Kept,
    cancel: &AtomicBool,
) -> io::Result<Finished> {
    let (stdout, stdout_end) = Tail::follow(kept.stdout)?;
    let (stderr, stderr_end) = Tail::follow(kept.stderr)?;
    let spawned = Group::spawn(
        command
            .stdin(Stdio::piped())
            .stdout(stdout_end)
            .stderr(stderr_end),
    );
    // The command holds the writing ends until they are replaced.
    command.stdout(Stdio::null()).stderr(Stdio::null());
    let mut group = spawned?;
    if let Some(mut stdin) = group.leader.stdin.take() {
        // A program is free to ignore its input, so this may block or fail.
        thread::Builder::new().spawn(move || stdin.write_all(&input))?;
    }

    let start = Instant::now();
    let mut ending = loop {
        // The end of stdout nearly always comes with the exit, and can be awaited without polling.
        let closed = stdout.wait(TICK);
        if let Some(status) = group.wait(if closed { TICK } else { Duration::ZERO })? {
            break Ending::Exited(status);
        } else if cancel.load(Ordering::Relaxed) {
            break Ending::Cancelled;
        } else if start.elapsed() >= timeout {
            break Ending::TimedOut;
        }
    };
    if matches!(ending, Ending::Exited(_)) {
        stdout.wait(LINGER);
        group.kill();
    } else {
        group.terminate();
    }
    if matches!(ending, Ending::Exited(status) if was_told_to_end(status))
        && wait::sleep(SIGNAL_LAG, cancel).is_err()
    {
        ending = Ending::Cancelled;
    }
    Ok(Finished {
        ending,
        stdout: stdout.finish(DRAIN),
        stderr: stderr.finish(LINGER),
    })
}

/// By SIGHUP, SIGINT, SIGKILL or SIGTERM. Shells and `srun` report a signal as 128 plus its number.
fn was_told_to_end(status: ExitStatus) -> bool {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return matches!(signal, 1 | 2 | 9 | 15);
    }
    matches!(status.code(), Some(129 | 130 | 137 | 143))
}

/// The end of a stream, which a thread reads as fast as it comes.
struct Tail {
    bytes: Arc<Mutex<VecDeque<u8>>>,
    kept: usize,
    /// Disconnects when the stream ends.
    open: Receiver<()>,
}

impl Tail {
    fn follow(kept: usize) -> io::Result<(Self, io::PipeWriter)> {
        let (mut reader, writer) = io::pipe()?;
        let bytes = Arc::new(Mutex::new(VecDeque::new()));
        let shared = Arc::downgrade(&bytes);
        let (sender, open) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let _open = sender;
            let mut buffer = [0; 1 << 16];
            loop {
                match (reader.read(&mut buffer), shared.upgrade()) {
                    (Ok(len @ 1..), Some(bytes)) => {
                        let mut bytes = lock(&bytes);
                        let surplus = (bytes.len() + len).saturating_sub(kept);
                        bytes.drain(..surplus);
                        bytes.extend(&buffer[..len]);
                    }
                    (Err(error), _) if error.kind() == io::ErrorKind::Interrupted => {}
                    _ => return,
                }
            }
        })?;
        Ok((Self { bytes, kept, open }, writer))
    }

    /// Whether the stream ends within `limit`.
    fn wait(&self, limit: Duration) -> bool {
        self.open.recv_timeout(limit) == Err(RecvTimeoutError::Disconnected)
    }

    fn finish(self, limit: Duration) -> Stream {
        self.wait(limit);
        let mut bytes = std::mem::take(&mut *lock(&self.bytes));
        let is_cut = bytes.len() == self.kept;
        // Half a line could match a pattern with half a number.
        if is_cut && let Some(end) = bytes.iter().position(|&byte| byte == b'\n') {
            bytes.drain(..=end);
        }
        let text = String::from_utf8(bytes.into())
            .unwrap_or_else(|bytes| String::from_utf8_lossy(bytes.as_bytes()).into_owned());
        Stream { text, is_cut }
    }
}
