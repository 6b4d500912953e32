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

const STDOUT_KEPT: usize = 16 << 20;
const STDERR_KEPT: usize = 1 << 20;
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

/// How a program ended, with the ends of its two streams.
pub(super) struct Finished {
    pub(super) ending: Ending,
    pub(super) stdout: String,
    pub(super) stderr: String,
}

pub(super) fn run(
    command: &mut Command,
    input: Vec<u8>,
    timeout: Duration,
    cancel: &AtomicBool,
) -> io::Result<Finished> {
    let (stdout, stdout_end) = Tail::follow(STDOUT_KEPT)?;
    let (stderr, stderr_end) = Tail::follow(STDERR_KEPT)?;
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
        Ok((Self { bytes, open }, writer))
    }

    /// Whether the stream ends within `limit`.
    fn wait(&self, limit: Duration) -> bool {
        self.open.recv_timeout(limit) == Err(RecvTimeoutError::Disconnected)
    }

    fn finish(self, limit: Duration) -> String {
        self.wait(limit);
        String::from_utf8_lossy(lock(&self.bytes).make_contiguous()).into_owned()
    }
}
