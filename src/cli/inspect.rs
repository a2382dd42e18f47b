use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::Duration;

use git_trust::Error;
use git_trust::binary_only::commands::registry;
use git_trust::binary_only::commands::show::{self, Library};
use git_trust::binary_only::render::inspector::{Inspector, Request};
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event};

use super::console::Console;
use super::{STACK_BYTES, Status, USAGE, here};

/// How often to look for the scan's result.
const TICK: Duration = Duration::from_millis(30);

/// Browse the items and registries in the terminal
#[derive(clap::Args)]
pub struct Args {}

fn load(inspector: &mut Inspector, console: &Console) -> Result<(), Error> {
    let (listing, registries) = (show::list(here(), &[])?, registry::look::list(here(), console)?);
    inspector.load(listing, registries.registries);
    Ok(())
}

/// On threads of its own, so that keys are answered meanwhile.
fn start_scan() -> io::Result<Receiver<Result<Library, Error>>> {
    let (sender, receiver) = mpsc::channel();
    let pool = rayon::ThreadPoolBuilder::new()
        .stack_size(STACK_BYTES)
        .build()
        .map_err(io::Error::other)?;
    std::thread::Builder::new()
        .spawn(move || sender.send(pool.install(|| show::library(here()))).is_ok())?;
    Ok(receiver)
}

fn browse(
    terminal: &mut DefaultTerminal,
    inspector: &mut Inspector,
    console: &Console,
) -> io::Result<()> {
    terminal.draw(|frame| inspector.draw(frame))?;
    let mut scan = Some(start_scan()?);
    loop {
        match scan.as_ref().map(Receiver::try_recv) {
            Some(Ok(library)) => {
                inspector.scanned(library);
                scan = None;
            }
            Some(Err(TryRecvError::Disconnected)) => {
                return Err(io::Error::other("the scan stopped"));
            }
            Some(Err(TryRecvError::Empty)) if !event::poll(TICK)? => continue,
            _ => match event::read()? {
                Event::Key(key) if !key.is_release() => match inspector.press(key) {
                    Some(Request::Quit) => return Ok(()),
                    Some(Request::Show(id)) => inspector.open(show::show_id(here(), &id)),
                    Some(Request::Reload) => match load(inspector, console) {
                        Ok(()) => scan = Some(start_scan()?),
                        Err(error) => inspector.complain(&error),
                    },
                    None => {}
                },
                _ => {}
            },
        }
        terminal.draw(|frame| inspector.draw(frame))?;
    }
}

/// Gives the terminal back as it was. On a panic, ratatui's hook does so before the message.
fn on_screen(work: impl FnOnce(&mut DefaultTerminal) -> io::Result<()>) -> io::Result<()> {
    let result = ratatui::try_init().and_then(|mut terminal| work(&mut terminal));
    result.and(ratatui::try_restore())
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let is_dumb = std::env::var_os("TERM").is_some_and(|it| it == "dumb");
        if !io::stdin().is_terminal() || !io::stdout().is_terminal() || is_dumb {
            console.complain("error[usage]: `inspect` needs a terminal; use `git trust list` and `git trust show`\n");
            return Ok(USAGE);
        }
        // The theme decides. Left to itself under NO_COLOR, crossterm drops bold and reverse too.
        ratatui::crossterm::style::force_color_output(true);
        let has_colour =
            anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never;
        let mut inspector = Inspector::new(has_colour);
        load(&mut inspector, console)?;
        Ok(match on_screen(|terminal| browse(terminal, &mut inspector, console)) {
            Ok(()) => 0,
            Err(cause) => {
                console.complain(&format!(
                    "error[usage]: `inspect` cannot go on: {cause}; use `git trust list`\n"
                ));
                USAGE
            }
        })
    }
}

#[cfg(all(test, unix))]
#[allow(clippy::unwrap_used)]
mod tests {
    use std::io::Read;

    use nix::sys::termios::{LocalFlags, tcgetattr};

    /// It runs itself again, in a terminal.
    #[test]
    fn a_panic_gives_the_terminal_back() {
        if std::env::var_os("IN_TERMINAL").is_some() {
            return super::on_screen(|_| panic!("on purpose")).unwrap();
        }
        let size = nix::pty::Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
        let terminal = nix::pty::openpty(&size, None).unwrap();
        let end = || terminal.slave.try_clone().unwrap();
        let status = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["a_panic_gives_the_terminal_back", "--nocapture"])
            .env_clear()
            .env("IN_TERMINAL", "1")
            .stdin(end())
            .stdout(end())
            .stderr(end())
            .status();
        assert!(!status.unwrap().success());
        assert!(
            tcgetattr(&terminal.slave)
                .unwrap()
                .local_flags
                .contains(LocalFlags::ICANON | LocalFlags::ECHO)
        );
        drop(terminal.slave);
        let mut shown = Vec::new();
        let _ = std::fs::File::from(terminal.master).read_to_end(&mut shown);
        let shown = String::from_utf8_lossy(&shown);
        assert!(shown.find("\x1b[?1049l").unwrap() < shown.find("on purpose").unwrap());
    }
}
