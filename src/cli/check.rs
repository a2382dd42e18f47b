use std::io::Read;
use std::time::Duration;

use git_trust::binary_only::commands::Host;
use git_trust::binary_only::commands::check::claude_code::Event;
use git_trust::binary_only::commands::check::{self, Query};
use git_trust::binary_only::render::{self, terminal};

use super::console::{Console, Output};
use super::flags::Agent;
use super::{Status, here};

/// The one status at which Claude Code does not go ahead.
const BLOCK: u8 = 2;
/// A tool's arguments come with its name, and may hold a whole file.
const MAX_EVENT_BYTES: u64 = 256 << 20;

/// The agent goes ahead when its own time limit ends a hook, so this one comes first.
const DEADLINE: Duration = Duration::from_secs(25);

/// Check one item just before an agent loads it
#[derive(clap::Args)]
pub struct Args {
    /// An item's id, or a last name that only one item has
    #[arg(required_unless_present = "hook")]
    item: Option<String>,
    /// Read this agent's hook event on stdin, and answer in its protocol
    #[arg(long, value_name = "AGENT", conflicts_with_all = ["item", "format", "json"])]
    hook: Option<Agent>,
    /// Also fail on personal content, and on whatever is not in the project
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let Some(item) = self.item else { return Ok(as_hook(self.strict, console)) };
        let query = Query::Item(item);
        let passed = (!self.output.is_json())
            .then(|| check::passed_before(here(), &query, self.strict, console.now()));
        if let Some(items) = passed.flatten() {
            console.print(&terminal::passed(items.len(), console.is_quiet));
            return Ok(0);
        }
        super::start_threads();
        let report = check::check(here(), &query, self.strict, console);
        let report =
            console.result(&self.output, report, |it| terminal::report(it, console.is_quiet))?;
        console.name_failures(&report.findings);
        Ok(report.exit_code())
    }
}

fn as_hook(is_strict: bool, console: &Console) -> u8 {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        usual(panic);
        std::process::exit(BLOCK.into());
    }));
    let mut input = Vec::new();
    // What cannot be read is no event, and so blocks.
    let _ = std::io::stdin().take(MAX_EVENT_BYTES).read_to_end(&mut input);
    let answer = Event::parse(&input, here()).and_then(|event| {
        let is_settled = |query: &&Query| {
            check::passed_before(&event.directory, query, is_strict, console.now()).is_some()
        };
        let Some(query) = event.query.as_ref().filter(|it| !is_settled(it)) else {
            return Ok(Ok(String::new()));
        };
        std::thread::spawn(|| {
            std::thread::sleep(DEADLINE);
            eprintln!(
                "git trust: the check took too long. A person can see why with `git trust verify`."
            );
            std::process::exit(BLOCK.into());
        });
        super::start_threads();
        check::check(&event.directory, query, is_strict, console)
            .map(|it| render::claude_code::answer(&it, event.can_ask))
    });
    match answer.unwrap_or_else(|error| Err(render::diagnostic(&error))) {
        Ok(json) => {
            console.print(&json);
            // An answer that nobody got may have been a question.
            if console.has_spoken_in_vain() { BLOCK } else { 0 }
        }
        Err(reason) => {
            console.complain(&reason);
            BLOCK
        }
    }
}
