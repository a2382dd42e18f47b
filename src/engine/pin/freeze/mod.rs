//! Freezes entries: finds their versions, trees and tools, then rewrites and pins them.
//!
//! A [`Freezer`] does all that is slow or may fail, and writes nothing into the project. Its
//! [`Draft`] is then committed whole or not at all.

mod commit;
mod packages;
mod rewrite;

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

pub use self::commit::commit;
use self::rewrite::CommandEdit;
use crate::content::config::{self, Entry};
use crate::engine::evidence::frozen::StoredTree;
use crate::engine::evidence::{File, frozen};
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{agent_folder, commands_of, entry, server_command};
use crate::engine::observe::project_tools::ProjectTools;
use crate::engine::outcome::{Host, Outcome};
use crate::engine::sources::packages::{self as registries, Frozen, Machine, Release};
use crate::engine::sources::tools::{self, Variables};
use crate::engine::write::configs::Rewrite;
use crate::lock::{Lock, Tools};
use crate::mcp::Definitions;
use crate::model::code::Code;
use crate::model::digest::ContentHash;
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::model::report::{Finding, Severity};
use crate::scan::launch::{Launch, Manager, Started};
use crate::syntax::shell::Word;
use crate::util::text::{self, counted, some_of};

/// What is wanted for one entry, beyond exact versions.
#[derive(Clone, Copy, Default)]
pub struct Wishes<'a> {
    pub enforce: bool,
    /// How long its server has to list its tools; `None` if nothing may be started or called.
    pub tools: Option<Duration>,
    /// Names of packages whose install scripts may run.
    pub allow_scripts: &'a [String],
    /// Take newer versions of what is frozen already.
    pub update: bool,
    /// Resolve a tree again, although its root stays.
    pub renew: bool,
}

/// All that freezing will change.
#[derive(Clone)]
pub struct Draft {
    lock: Lock,
    files: BTreeMap<File, Vec<u8>>,
    /// By path: a config's text, and what it will be.
    configs: BTreeMap<String, (String, String)>,
    entries: Vec<Planned>,
}

#[derive(Clone)]
struct Planned {
    id: String,
    path: String,
    kind: Kind,
    edits: Vec<CommandEdit>,
}

pub struct Freezer<'a> {
    inventory: &'a Inventory<'a>,
    /// The lock as it is.
    held: &'a Lock,
    host: &'a dyn Host,
    machine: Machine,
    pub draft: Draft,
    /// What is said of the entry at hand, if it succeeds.
    said: Outcome,
    /// Answers of this run, so that one package is the same in every entry.
    chosen: BTreeMap<String, Option<Release>>,
    trees: BTreeMap<String, StoredTree>,
}

fn cannot(id: &str, verb: &str, why: &str, remedy: &str) -> Error {
    Error::new(Code::NotFrozen, format!("cannot {verb} {id}: {why}")).with_remedy(remedy)
}

impl Draft {
    fn rewrites(&self) -> Vec<Rewrite> {
        let configs = self.configs.clone().into_iter();
        configs.map(|(path, (old, new))| Rewrite { path, old, new }).collect()
    }

    /// Whether some package of its trees may run install scripts under this name.
    pub fn allows_scripts_of(&self, name: &str) -> bool {
        self.lock
            .packages
            .values()
            .flat_map(|it| &it.allowed_scripts)
            .any(|it| packages::is_called(it, name))
    }
}

impl<'a> Freezer<'a> {
    pub fn new(inventory: &'a Inventory<'a>, held: &'a Lock, host: &'a dyn Host) -> Self {
        let (files, configs) = Default::default();
        Self {
            inventory,
            held,
            host,
            machine: Machine::of(inventory.project),
            draft: Draft { lock: held.clone(), files, configs, entries: Vec::new() },
            said: Outcome::default(),
            chosen: BTreeMap::new(),
            trees: BTreeMap::new(),
        }
    }

    /// The launches of an entry that fetch a package, with their commands.
    pub fn launches(inventory: &Inventory<'_>, entry: &Entry) -> Vec<(Started, Launch)> {
        let launches = commands_of(entry).into_iter().filter_map(|it| Some((it.launch()?, it)));
        let fetching = launches.filter(|(launch, command)| {
            let may_be_local = launch.prefers_local && command.enforced().is_none();
            let Some(spec) =
                launch.specs.first().filter(|it| may_be_local && it.text == it.package.name)
            else {
                return true;
            };
            // `npx tsc` means the project's own TypeScript, and not the package that is called `tsc`.
            let mut floating = vec![spec.package.purl.clone()];
            let local = [(spec.package.purl.clone(), spec.package.name.clone())];
            ProjectTools::of(inventory.snapshot).drop_from(&mut floating, &local);
            !floating.is_empty()
        });
        fetching.map(|(launch, command)| (command, launch)).collect()
    }

    /// Adds one entry to the draft, and returns what to say of it. A failure adds nothing.
    pub fn freeze(&mut self, id: &str, wishes: Wishes<'_>) -> Result<Outcome> {
        let before = (self.draft.clone(), self.trees.clone());
        let done = self.plan(id, wishes);
        self.host.progress(None);
        let said = std::mem::take(&mut self.said);
        if done.is_err() || said.exit_code() != 0 {
            (self.draft, self.trees) = before;
            return done.map(|()| Outcome { findings: said.findings, ..Outcome::default() });
        }
        Ok(said)
    }

    fn plan(&mut self, id: &str, wishes: Wishes<'_>) -> Result<()> {
        let Some((entry, found)) =
            entry(self.inventory, id).zip(self.inventory.discovery.found.get(id))
        else {
            return Err(cannot(id, "freeze", "it is not a server or a hook", "name one that is"));
        };
        if entry.kind == Kind::McpServer && entry.value.is_array() {
            return Err(cannot(id, "freeze", "its file has two servers of that name", "keep one"));
        }
        let limit = wishes.tools.filter(|_| entry.kind == Kind::McpServer);
        let server = server_command(entry).filter(|_| limit.is_some());
        let (mut edits, mut server_launch) = (Vec::new(), None);
        for (command, launch) in Self::launches(self.inventory, entry) {
            let is_server = server.as_ref().is_some_and(|it| it.words == command.words);
            let is_wrapped = command.enforced().is_some();
            let mut edit = self.versions(id, &command, &launch, wishes)?;
            if wishes.enforce || is_wrapped || is_server {
                if let Some(why) = &launch.unenforceable {
                    return Err(cannot(
                        id,
                        "enforce",
                        why,
                        "do without that, or freeze it with no flags",
                    ));
                }
                let words = Vec::from_iter(edit.result().iter().map(|it| Word::argument(it)));
                let exact = Launch::of(&words).filter(|it| it.specs.len() == launch.specs.len());
                let exact = exact.ok_or_else(|| {
                    cannot(id, "enforce", "its command is unclear", "simplify it")
                })?;
                self.tree(id, &exact, wishes)?;
                edit.wrap_at = (!is_wrapped).then_some(launch.launcher);
                server_launch = server_launch.or(is_server.then_some((exact, words)));
            }
            edits.push(edit);
        }
        if self.said.exit_code() != 0 {
            return Ok(());
        }
        if let Some(command) =
            server.as_ref().filter(|it| server_launch.is_none() && it.wrapped_at().is_none())
        {
            if command.launch().is_some() {
                let why = "it starts a package of the project's own";
                return Err(cannot(id, "freeze the tools of", why, "name the program by its path"));
            }
            let at =
                command.words.iter().position(|it| crate::syntax::shell::assignment(it).is_none());
            edits.push(CommandEdit {
                words: command.words.clone(),
                wrap_at: at,
                ..Default::default()
            });
        }
        edits.retain(|it| !it.is_empty());
        let path = &found.node.path;
        if !edits.is_empty() {
            let old =
                text::decode(&found.node.read(config::MAX_BYTES)?).unwrap_or_default().to_owned();
            let (_, new) = self.draft.configs.entry(path.clone()).or_insert((old.clone(), old));
            *new = rewrite::rewritten(path, new, entry, &edits).map_err(|why| {
                cannot(id, "rewrite", &why, "edit the entry, and freeze it again")
            })?;
        }
        if edits.iter().any(|it| it.wrap_at.is_some()) {
            self.said.did("enforced", id, "it now starts through `git trust run`");
        }
        if let Some(limit) = limit {
            let listed = self.list_tools(id, entry, server.as_ref(), server_launch, limit)?;
            if let Some(variable) = tools::repeated_credential(&listed) {
                let why = format!("they hold the value of {variable}, which would be committed");
                return Err(cannot(id, "store the tools of", &why, "freeze it without --tools"));
            }
            self.store_tools(id, &listed);
        }
        self.draft.entries.push(Planned {
            id: id.to_owned(),
            path: path.clone(),
            kind: entry.kind,
            edits,
        });
        Ok(())
    }

    /// `launch` has the server's package at its frozen version, and the words around it.
    fn list_tools(
        &self,
        id: &str,
        entry: &Entry,
        server: Option<&Started>,
        launch: Option<(Launch, Vec<Word>)>,
        limit: Duration,
    ) -> Result<Definitions> {
        let folder = agent_folder(self.inventory, id);
        let variables = Variables { folder: Some(&folder) };
        let Some(server) = server else {
            if tools::url_of(entry).is_none() {
                return Err(cannot(
                    id,
                    "freeze the tools of",
                    "it has no command and no URL",
                    "correct it",
                ));
            }
            let endpoint = tools::endpoint(entry, variables).map_err(|it| tools::unset(id, &it))?;
            self.host.progress(Some(&format!("Asking {id} for its tools")));
            return tools::of_url(id, &endpoint, limit);
        };
        let fill = |words: &[Word]| {
            let filled =
                words.iter().map(|it| variables.fill(it).map_err(|it| tools::unset(id, &it)));
            filled.collect::<Result<Vec<_>>>()
        };
        let (mut program, arguments) = match &launch {
            Some((launch, words)) if launch.manager != Manager::Container => {
                let (purl, arguments) =
                    (&launch.specs[0].package.purl, fill(&words[launch.arguments..])?);
                let allowed_scripts = &self.draft.lock.packages[purl].allowed_scripts;
                let frozen = Frozen { stored: &self.trees[purl], allowed_scripts };
                (registries::command(&self.machine, &frozen, launch, self.host)?, arguments)
            }
            other => {
                let mut words = fill(match other {
                    Some((launch, words)) => &words[launch.launcher..],
                    None => &server.words[server.wrapped_at().unwrap_or(0)..],
                })?;
                (Command::new(words.remove(0)), words)
            }
        };
        program.args(arguments);
        self.host.progress(Some(&format!("Starting {id}")));
        tools::of_program(id, (entry, server), program, &folder, limit)
    }

    fn store_tools(&mut self, id: &str, listed: &Definitions) {
        let (bytes, held) = (listed.to_bytes(), self.held.tools.get(id));
        let tools = Tools { definitions: ContentHash::of(&bytes) };
        let earlier = held.and_then(|it| frozen::tools(self.inventory.snapshot, it).ok());
        self.draft.files.insert(File::Document(tools.definitions), bytes);
        self.draft.lock.tools.insert(id.to_owned(), tools);
        if held == Some(&tools) && earlier.is_some() {
            return;
        }
        let news = earlier.map(|it| listed.beyond(&it)).filter(|it| !it.is_empty());
        let news = news.map(|it| format!(": {}", some_of(&it))).unwrap_or_default();
        self.said.did(
            "stored the tools of",
            id,
            format_args!("{}{news}", counted(listed.names().len(), "tool")),
        );
        self.said.findings.extend(crate::gate::frozen::hidden_text(id, listed));
    }

    fn warn(&mut self, id: &str, code: Code, message: String, remedy: &str) {
        let mut finding = Finding::new(code, id, message).about(id);
        finding.advise(remedy);
        self.said.findings.push(finding.graded(Severity::Warning));
    }
}
