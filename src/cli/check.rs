use std::io::Read;
use std::time::Duration;

use git_trust::binary_only::Word;
use git_trust::binary_only::commands::Host;
use git_trust::binary_only::commands::check::events::Event;
use git_trust::binary_only::commands::check::{self, Query};
use git_trust::binary_only::commands::hook::agent::HookedAgent;
use git_trust::binary_only::render::hooks::{self, Reply};
use git_trust::binary_only::render::terminal;

use super::console::{Console, Output};

use super::{Status, here, one_of};

/// The one status at which no agent goes ahead.
const BLOCK: u8 = 2;
/// A tool's arguments come with its name, and may hold a whole file.
const MAX_EVENT_BYTES: u64 = 256 << 20;

/// The agent goes ahead when its own time limit ends a hook, so this one comes first.
const DEADLINE: Duration = Duration::from_secs(25);

/// Check one item just before an agent loads it
#[derive(clap::Args)]
pub struct Args {
    /// An item's id, or a last name that only one item has
    #[arg(required_unless_present_any = ["hook", "since"])]
    item: Option<String>,
    /// Read this agent's hook event on stdin, and answer in its protocol
    #[arg(long, value_name = "AGENT", conflicts_with_all = ["item", "format", "json"], value_parser = one_of(HookedAgent::ALL))]
    hook: Option<HookedAgent>,
    /// Pass in a project that has no lock; for a hook that an administrator sets for every project
    #[arg(long, requires = "hook", conflicts_with = "item")]
    if_locked: bool,
    /// Say in a few lines what fails, and what has gained something since REV; git's hooks run this
    #[arg(long, value_name = "REV", conflicts_with_all = ["item", "hook", "strict", "format", "json"])]
    since: Option<String>,
    /// Also fail on personal content, and on whatever is not in the project
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        if let Some(agent) = self.hook {
            return Ok(self.as_hook(agent, console));
        }
        if let Some(revision) = &self.since {
            super::start_threads();
            let news = check::since::since(here(), revision)?;
            console.print(&hooks::checkout::news(&news));
            return Ok(news.exit_code());
        }
        let item = self.item.unwrap_or_default();
        let query = Query::Item(item);
        let passed = (!self.output.is_json())
            .then(|| check::passed_before(here(), &query, self.strict, console.now()));
        if let Some(items) = passed.flatten() {
            console.print(&terminal::passed(items, console.is_quiet));
            return Ok(0);
        }
        super::start_threads();
        let report = check::check(here(), &query, self.strict, console);
        let report =
            console.result(&self.output, report, |it| terminal::report(it, console.is_quiet))?;
        console.name_failures(&report.findings);
        Ok(report.exit_code())
    }

    fn as_hook(&self, agent: HookedAgent, console: &Console) -> u8 {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            usual(panic);
            std::process::exit(BLOCK.into());
        }));
        let mut input = Vec::new();
        // What cannot be read is no event, and so blocks.
        let _ = std::io::stdin().take(MAX_EVENT_BYTES).read_to_end(&mut input);
        let reply = match Event::parse(agent, &input, here()) {
            Ok(event) => self.answer(&event, console),
            Err(error) => hooks::failure(agent, false, &error),
        };
        console.print(&reply.stdout);
        reply.refusal.iter().for_each(|reason| console.complain(reason));
        // An answer that nobody got may have been a question.
        if reply.refusal.is_some() || console.has_spoken_in_vain() { BLOCK } else { 0 }
    }

    fn answer(&self, event: &Event, console: &Console) -> Reply {
        let is_settled = |query: &&Query| {
            check::passed_before(&event.directory, query, self.strict, console.now()).is_some()
                || (self.if_locked && !check::has_lock(&event.directory))
        };
        let Some(query) = event.query.as_ref().filter(|it| !is_settled(it)) else {
            return hooks::pass(event);
        };
        std::thread::spawn(|| {
            std::thread::sleep(DEADLINE);
            eprintln!(
                "git trust: the check took too long. A person can see why with `git trust verify`."
            );
            std::process::exit(BLOCK.into());
        });
        super::start_threads();
        match check::check(&event.directory, query, self.strict, console) {
            Ok(report) => hooks::verdict(event, &report),
            Err(error) => hooks::failure(event.agent, event.is_prompt(), &error),
        }
    }
}
