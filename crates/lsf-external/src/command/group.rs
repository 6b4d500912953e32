//! A program together with everything that it starts.

use std::io;
use std::process::{Child, Command, ExitStatus};
use std::thread;
use std::time::{Duration, Instant};

/// How long a program has to clean up after SIGTERM. `srun` and `mpirun` end their remote tasks in it.
const GRACE: Duration = Duration::from_secs(2);

/// Dropping this kills all processes of the group. Outside Unix it only reaches the first.
pub(super) struct Group {
    pub(super) leader: Child,
    watchdog: Option<Child>,
    ended: bool,
}

impl Group {
    pub(super) fn spawn(command: &mut Command) -> io::Result<Self> {
        let leader = system::lead_group(command).spawn()?;
        Ok(Self {
            watchdog: system::watch(&leader),
            leader,
            ended: false,
        })
    }

    /// The leader's status, if it ends within `limit`.
    pub(super) fn wait(&mut self, limit: Duration) -> io::Result<Option<ExitStatus>> {
        let start = Instant::now();
        loop {
            let (status, waited) = (self.leader.try_wait()?, start.elapsed());
            if status.is_some() || waited >= limit {
                return Ok(status);
            }
            thread::sleep((waited / 4).clamp(Duration::from_micros(100), crate::wait::TICK));
        }
    }

    /// Asks the group to end, and then makes it.
    pub(super) fn terminate(&mut self) {
        system::terminate(&mut self.leader);
        let _ = self.wait(GRACE);
        self.kill();
    }

    pub(super) fn kill(&mut self) {
        // Once all members are reaped, the group's number may go to a stranger.
        if std::mem::replace(&mut self.ended, true) {
            return;
        }
        system::kill(&self.leader);
        for child in std::iter::once(&mut self.leader).chain(&mut self.watchdog) {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.kill();
    }
}

#[cfg(unix)]
mod system {
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Command, Stdio};

    use rustix::process::{Pid, Signal, kill_process_group};

    pub(super) fn lead_group(command: &mut Command) -> &mut Command {
        command.process_group(0)
    }

    /// Adds a member that ends the group when its stdin closes, which happens however this process
    /// dies. Without it, SIGKILL would leave solvers running and holding their licences.
    pub(super) fn watch(leader: &Child) -> Option<Child> {
        let grace = super::GRACE.as_secs();
        let script = "trap '' HUP TERM; read line; kill -s TERM 0; sleep $0; kill -s KILL 0";
        Command::new("/bin/sh")
            .args(["-c", script, &grace.to_string()])
            .process_group(i32::try_from(leader.id()).ok()?)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .ok()
    }

    pub(super) fn terminate(leader: &mut Child) {
        let _ = kill_process_group(Pid::from_child(leader), Signal::TERM);
    }

    pub(super) fn kill(leader: &Child) {
        let _ = kill_process_group(Pid::from_child(leader), Signal::KILL);
    }
}

#[cfg(not(unix))]
mod system {
    use std::process::{Child, Command};

    pub(super) fn lead_group(command: &mut Command) -> &mut Command {
        command
    }

    pub(super) fn watch(_: &Child) -> Option<Child> {
        None
    }

    pub(super) fn terminate(leader: &mut Child) {
        let _ = leader.kill();
    }

    pub(super) fn kill(_: &Child) {}
}
