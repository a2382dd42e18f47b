//! A server that is a program: one message a line, on its stdin and stdout.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::client::{Channel, Failure, MAX_BYTES};
use crate::util::text::{last_lines, over_limit};

const KEPT_STDERR_BYTES: usize = 4096;
/// How long a server has to end by itself, as `docker run --rm` must to remove its container.
const GRACE: Duration = Duration::from_secs(2);

/// Each pipe has a thread, so that a server which neither reads nor writes blocks nothing.
pub(super) struct Local {
    child: Child,
    input: Option<Sender<String>>,
    output: Receiver<Result<Json, String>>,
    last_words: Receiver<String>,
}

impl Local {
    pub fn start(command: &mut Command) -> Result<Self, String> {
        // Its own children end with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().map_err(|cause| format!("it cannot be started: {cause}"))?;
        let (Some(mut stdin), Some(stdout), Some(mut stderr)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            return Err("it has no pipes".to_owned());
        };
        let (input, requests) = mpsc::channel::<String>();
        thread::spawn(move || requests.iter().try_for_each(|it| stdin.write_all(it.as_bytes())));
        let (replies, output) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(stdout.take(MAX_BYTES));
            for line in (&mut lines).split(b'\n').map_while(Result::ok) {
                // Many servers log to stdout.
                if let Ok(message @ Json::Object(_)) = serde_json::from_slice(&line) {
                    let _ = replies.send(Ok(message));
                }
            }
            if lines.get_ref().limit() == 0 {
                let _ =
                    replies.send(Err(format!("it floods its output: {}", over_limit(MAX_BYTES))));
            }
        });
        let (words, last_words) = mpsc::channel();
        thread::spawn(move || {
            let (mut kept, mut chunk) = (Vec::new(), [0; KEPT_STDERR_BYTES]);
            while let Ok(length @ 1..) = stderr.read(&mut chunk) {
                kept.extend(&chunk[..length]);
                kept.drain(..kept.len().saturating_sub(KEPT_STDERR_BYTES));
            }
            words.send(last_lines(&String::from_utf8_lossy(&kept)))
        });
        Ok(Self { child, input: Some(input), output, last_words })
    }
}

impl Channel for Local {
    /// A server that has ended shows at the next [`Self::receive`].
    fn send(&mut self, message: &Json, _: Option<&str>, _: Instant) -> Result<(), Failure> {
        self.input.iter().for_each(|it| _ = it.send(format!("{message}\n")));
        Ok(())
    }

    fn receive(&mut self, by: Instant) -> Result<Json, Failure> {
        let left = by.checked_duration_since(Instant::now()).ok_or(Failure::Silent)?;
        match self.output.recv_timeout(left) {
            Ok(message) => Ok(message?),
            Err(RecvTimeoutError::Timeout) => Err(Failure::Silent),
            Err(RecvTimeoutError::Disconnected) => {
                Err(Failure::Closed(self.last_words.recv_timeout(GRACE).unwrap_or_default()))
            }
        }
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        self.input = None;
        // Its stderr closes when it ends. It is not reaped yet, so its id is still its own.
        let _ = self.last_words.recv_timeout(GRACE);
        #[cfg(unix)]
        if let Ok(id) = self.child.id().try_into() {
            let _ =
                nix::sys::signal::killpg(nix::unistd::Pid::from_raw(id), nix::sys::signal::SIGKILL);
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
