use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{ChildStdout, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use git_trust::Finding;
use git_trust::binary_only::commands::run::{self, Guard, Line, Verdict};
use git_trust::binary_only::render::terminal;
use git_trust::binary_only::visible;

use super::console::Console;
use super::{Status, here};

/// As a shell has it.
const CANNOT_START: u8 = 127;
const STOPPED: u8 = 1;
/// A result may hold a whole file or image.
const MAX_LINE_BYTES: u64 = 256 << 20;
/// How long the output of a server that has ended may stay open and silent.
const LINGER: Duration = Duration::from_millis(200);

/// Start a frozen server or hook from exactly the frozen bytes
///
/// Agents call this; `git trust freeze --enforce` writes it into their entries. It starts only a
/// command that a passing entry of the lock names. The first start installs the stored tree into
/// your cache folder, and later ones need no network. Only this command and --tools start a server.
#[derive(clap::Args)]
pub struct Args {
    /// The command, as its entry has it
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

impl Args {
    /// Stdout is the server's alone.
    pub fn run(self, console: &Console) -> Status {
        let (report, mut command, guard) = match run::prepare(here(), &self.command, console)? {
            Verdict::Start(report, command, guard) => (report, command, guard),
            Verdict::Refused(report) => {
                console.complain(&terminal::findings(&report.findings, true));
                console.name_failures(&report.findings);
                return Ok(report.exit_code());
            }
        };
        console.complain(&terminal::findings(&report.findings, console.is_quiet));
        let ended = match guard {
            Some(guard) => supervise(&mut command, guard, console),
            None => hand_over(&mut command),
        };
        Ok(ended.unwrap_or_else(|cause| {
            let program = visible(&command.get_program().to_string_lossy()).into_owned();
            console.complain(&format!("error[usage]: cannot start {program}: {cause}\n"));
            CANNOT_START
        }))
    }
}

/// The program takes the place of this process.
#[cfg(unix)]
fn hand_over(command: &mut Command) -> io::Result<u8> {
    Err(std::os::unix::process::CommandExt::exec(command))
}

#[cfg(not(unix))]
fn hand_over(command: &mut Command) -> io::Result<u8> {
    command.status().map(as_own)
}

/// A program that a signal has ended takes this process with it, by the same signal.
fn as_own(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    status.code().and_then(|it| it.try_into().ok()).unwrap_or(STOPPED)
}

/// Runs the server with its stdout read on the way. It has the client's own stdin and stderr.
fn supervise(command: &mut Command, guard: Guard, console: &Console) -> io::Result<u8> {
    #[cfg(unix)]
    let mut signals = {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
        signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2])?
    };
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let (id, stdout) = (child.id(), child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
    #[cfg(unix)]
    thread::spawn(move || signals.forever().for_each(|signal| send(id, signal)));
    let (reads, (done, outcome)) = (Arc::new(AtomicU64::new(0)), mpsc::channel());
    let output = Counted { stdout, reads: reads.clone() };
    thread::spawn(move || {
        let objection = relay(output, &guard);
        #[cfg(unix)]
        objection.iter().for_each(|_| send(id, signal_hook::consts::SIGKILL));
        let _ = done.send(objection);
    });
    let status = child.wait()?;
    // A process that the server has left behind may keep its stdout open for ever.
    let objection = loop {
        let before = reads.load(Ordering::SeqCst);
        match outcome.recv_timeout(LINGER) {
            Err(RecvTimeoutError::Timeout)
                if before % 2 == 0 || before != reads.load(Ordering::SeqCst) => {}
            other => break other.ok().flatten(),
        }
    };
    let Some(finding) = objection else { return Ok(as_own(status)) };
    console.complain(&terminal::findings(std::slice::from_ref(&finding), true));
    console.name_failures(&[finding]);
    Ok(STOPPED)
}

#[cfg(unix)]
fn send(process: u32, signal: i32) {
    if let (Ok(id), Ok(signal)) = (process.try_into(), nix::sys::signal::Signal::try_from(signal)) {
        let _ = nix::sys::signal::kill(nix::unistd::Pid::from_raw(id), signal);
    }
}

/// The server's stdout, and a count that is odd while a read waits.
struct Counted {
    stdout: ChildStdout,
    reads: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reads.fetch_add(1, Ordering::SeqCst);
        let length = self.stdout.read(buffer);
        self.reads.fetch_add(1, Ordering::SeqCst);
        length
    }
}

/// Passes on each line until either end closes, or there is a reason to stop the server.
fn relay(output: Counted, guard: &Guard) -> Option<Finding> {
    let (mut output, mut client, mut line) =
        (BufReader::new(output), io::stdout().lock(), Vec::new());
    loop {
        line.clear();
        match (&mut output).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).ok()? as u64 {
            0 => return None,
            MAX_LINE_BYTES => return Some(guard.unreadable("it is over the limit of 256 MiB")),
            _ => {}
        }
        // Some clients end a line at a lone carriage return, and would see other messages.
        line.iter_mut().filter(|it| **it == b'\r').for_each(|it| *it = b' ');
        match guard.examine(&line) {
            Line::Pass => client.write_all(&line).and_then(|()| client.flush()).ok()?,
            Line::Divert => _ = io::stderr().write_all(&line),
            Line::Stop(finding, replies) => {
                let _ = client.write_all(replies.as_bytes()).and_then(|()| client.flush());
                return Some(*finding);
            }
        }
    }
}
