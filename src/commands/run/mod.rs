//! `run`: decides whether a command may start, and what exactly starts for it.

mod matching;

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::content::Target;
use crate::engine::evidence::frozen;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{agent_folder, commands_of, entry, mentions_run};
use crate::engine::outcome::Host;
use crate::engine::project::Project;
use crate::engine::sources::packages::{self, Frozen, Machine};
use crate::engine::verdict::{self, Extra};
use crate::gate::Terms;
use crate::gate::frozen::against_tools;
use crate::lock::Lock;
use crate::mcp::{self, Definitions, Passage};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::format::Format;
use crate::model::report::{Finding, Report};
use crate::scan::launch::{Manager, Started};

/// JSON-RPC's code for a fault of the server's.
const INTERNAL_ERROR: i64 = -32603;

pub enum Verdict {
    Refused(Report),
    /// With the warnings about its entries.
    Start(Report, Box<Command>, Option<Guard>),
}

/// The definitions that a server's output is held to.
pub struct Guard {
    id: String,
    held: Definitions,
}

/// What becomes of one line of the server's output.
pub enum Line {
    Pass,
    /// It is no message, so it goes to stderr.
    Divert,
    /// The server must be stopped, and the client gets these replies instead.
    Stop(Box<Finding>, String),
}

impl Guard {
    pub fn examine(&self, line: &[u8]) -> Line {
        let (ids, defined) = match mcp::examine(line) {
            Passage::Plain => return Line::Pass,
            Passage::Noise => return Line::Divert,
            Passage::Defines(ids, defined) => (ids, defined),
        };
        let objection = match defined {
            Ok(now) => against_tools(&self.id, &self.held, &now),
            Err(why) => Some(self.unreadable(&why)),
        };
        objection.map_or(Line::Pass, |finding| {
            // A tool's name is the server's text, and the client may show this to the model.
            let message =
                "git trust stopped this server: its definitions differ from the frozen ones";
            let error = json!({"code": INTERNAL_ERROR, "message": message});
            let replies = ids.iter().filter(|it| it.is_number() || it.is_string());
            let replies = replies
                .map(|id| format!("{}\n", json!({"jsonrpc": "2.0", "id": id, "error": error})));
            Line::Stop(Box::new(finding), replies.collect())
        })
    }

    pub fn unreadable(&self, why: &str) -> Finding {
        let message = format!(
            "{} sent a message that cannot be held to its frozen definitions: {why}",
            self.id
        );
        Finding::new(Code::ToolsChanged, &self.id, message).about(&self.id)
    }
}

fn unnamed(why: &str) -> Error {
    Error::new(Code::NotFrozen, format!("nothing was started: {why}"))
        .with_remedy("`git trust freeze --enforce ITEM` puts an entry under `run`")
}

pub fn prepare(directory: &Path, words: &[OsString], host: &dyn Host) -> Result<Verdict> {
    let project = Project { now: host.now(), ..Project::find(directory, &Target::WorkTree)? };
    let snapshot = project.snapshot(&Target::WorkTree)?;
    let (inventory, file) =
        rayon::join(|| Inventory::of(&project, &snapshot), || project.lock_file());
    let file = file?;
    if file.lock.format == Format::One {
        return Err(Error::usage(
            "only a lock of format 2 can be run from",
            "run `git trust upgrade`",
        ));
    }
    let texts = Vec::from_iter(words.iter().map(|it| it.to_string_lossy().into_owned()));
    let naming = Vec::from_iter(inventory.discovery.found.keys().filter_map(|id| {
        let entry = entry(&inventory, id).filter(|it| mentions_run(&it.value))?;
        let folder = agent_folder(&inventory, id);
        let is_it = |it: &Started| {
            matching::names(it, &texts, &folder)
                && !matching::means_other_files(it, entry, &folder, directory)
        };
        Some((id.as_str(), commands_of(entry).into_iter().find(is_it)?))
    }));
    if naming.is_empty() {
        return Err(unnamed(
            "no server or hook of this project hands this command to `git trust run` from here",
        ));
    }
    // Nothing tells which of several entries the agent has started, so each must pass.
    let places = Vec::from_iter(naming.iter().map(|(id, _)| (*id).to_owned()));
    let chosen =
        verdict::around(&inventory, &file.lock, naming.iter().map(|it| it.0).collect(), &places);
    let terms = Terms::live(&file.lock);
    let report = verdict::judge(
        &inventory,
        &file,
        &terms,
        &Target::WorkTree,
        chosen,
        Extra::default(),
        project.now,
    )?;
    if !report.is_ok() {
        return Ok(Verdict::Refused(report));
    }
    let is_pinned = |id: &str| {
        let pin = inventory.measure(&file.lock, id).pin().cloned();
        file.lock.items.get(id).is_some_and(|item| Some(&item.pin) == pin.as_ref())
            || inventory.measure(&file.lock, id).is_covered(&file.lock)
    };
    let Some((_, command)) = naming.iter().find(|(id, _)| is_pinned(id)) else {
        return Err(unnamed(&format!("the lock does not name {}", places[0])));
    };
    let guard = guard(&inventory, &file.lock, &places)?;
    Ok(Verdict::Start(report, program(&inventory, &file.lock, command, words, host)?.into(), guard))
}

fn invalid(why: String) -> Error {
    Error::new(Code::FrozenInvalid, why).with_remedy("run `git trust verify`")
}

fn guard(inventory: &Inventory<'_>, lock: &Lock, ids: &[String]) -> Result<Option<Guard>> {
    let mut guard = None;
    for (id, tools) in ids.iter().filter_map(|id| lock.tools.get_key_value(id)) {
        let guard =
            guard.get_or_insert_with(|| Guard { id: id.clone(), held: Definitions::default() });
        guard.held.extend(frozen::tools(inventory.snapshot, tools).map_err(invalid)?);
    }
    Ok(guard)
}

/// `words` are those that `command` hands to `run`, as the agent has filled them in.
fn program(
    inventory: &Inventory<'_>,
    lock: &Lock,
    command: &Started,
    words: &[OsString],
    host: &dyn Host,
) -> Result<Command> {
    let (mut program, arguments) = match command
        .enforced()
        .filter(|it| it.manager != Manager::Container)
    {
        Some(launch) => {
            let missing = || invalid("the lock has no tree for this command".to_owned());
            let table =
                launch.specs.first().and_then(|it| lock.packages.get_key_value(&it.package.purl));
            let (purl, held) = table.ok_or_else(missing)?;
            let stored = frozen::tree(inventory.snapshot, purl, held)
                .map_err(invalid)?
                .ok_or_else(missing)?;
            let frozen = Frozen { stored: &stored, allowed_scripts: &held.allowed_scripts };
            let program =
                packages::command(&Machine::of(inventory.project), &frozen, &launch, host)?;
            (program, launch.arguments - launch.launcher)
        }
        None => (Command::new(&words[0]), 1),
    };
    program.args(words.get(arguments..).unwrap_or_default());
    Ok(program)
}
