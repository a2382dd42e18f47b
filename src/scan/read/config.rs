//! MCP servers, hooks and other configuration. Of `env` and `headers` only the names are read.

use serde_json::Value as Json;

use super::commands::looks_like_command;
use super::reader::{Reader, Usage};
use crate::content::agents::ANY_CONFIG;
use crate::content::config::launch::is_command_key;
use crate::content::config::redact::is_secret_key;
use crate::model::capability::Capability;
use crate::model::item::Kind;
use crate::scan::facts::{Cue, DOUBT, SURE};
use crate::scan::hosts;
use crate::scan::ingredients::Method;
use crate::scan::phrase::{BOOK, Scope};
use crate::syntax::config::parse_leniently;
use crate::syntax::shell::{self, Command, Dialect, program_name};
use crate::util::text::line_at;

const URL_KEYS: &[&str] = &["url", "httpUrl", "serverUrl"];

/// Each is looked up in the text for its line.
const MAX_LAUNCHES: usize = 200;

/// The first line that holds `needle`.
pub fn line_of(text: &str, needle: &str) -> usize {
    line_at(text, text.find(needle).unwrap_or(0))
}

/// Something that a config starts or connects to.
enum Launch<'j> {
    Words(Vec<&'j str>),
    Line(&'j str),
    Server(&'j str),
    Api(&'j str),
    Prompt(&'j str),
    Variable(&'j str),
}

fn strings(value: Option<&Json>) -> impl Iterator<Item = &str> {
    value.and_then(Json::as_array).into_iter().flatten().filter_map(Json::as_str)
}

fn gather<'j>(value: &'j Json, is_server: bool, found: &mut Vec<Launch<'j>>) {
    let Json::Object(map) = value else {
        return value
            .as_array()
            .into_iter()
            .flatten()
            .for_each(|each| gather(each, is_server, found));
    };
    for (key, each) in map {
        let is_command = is_command_key(key, map);
        match each {
            _ if is_secret_key(key) => found.extend(
                each.as_object().into_iter().flatten().map(|(name, _)| Launch::Variable(name)),
            ),
            Json::String(program) if is_command && map.contains_key("args") => {
                // A path may have spaces in it, as under `Program Files`.
                let is_path =
                    program.contains(['/', '\\']) && BOOK.lists("runner", &program_name(program));
                let words = program.split(|c: char| c.is_whitespace() && !is_path);
                let words = words.filter(|it| !it.is_empty()).chain(strings(map.get("args")));
                found.push(Launch::Words(words.collect()));
            }
            Json::String(line) if is_command => found.push(Launch::Line(line)),
            Json::String(line) if key == "install" && looks_like_command(line) => {
                found.push(Launch::Line(line))
            }
            Json::Array(_) if is_command => {
                found.push(Launch::Words(strings(Some(each)).collect()))
            }
            Json::String(url) if is_server && URL_KEYS.contains(&key.as_str()) => {
                found.push(Launch::Server(url))
            }
            Json::String(prompt) if key == "prompt" && map.contains_key("type") => {
                found.push(Launch::Prompt(prompt))
            }
            // An OpenAPI document lists its hosts like this.
            Json::Array(hosts) if key == "servers" => {
                found.extend(hosts.iter().filter_map(|it| it["url"].as_str()).map(Launch::Api))
            }
            _ => gather(each, is_server || ANY_CONFIG.servers.contains(&key.as_str()), found),
        }
    }
}

impl Reader {
    pub fn entry(&mut self, entry: &Json, kind: Kind, line: usize) {
        let mut launches = Vec::new();
        match entry {
            Json::String(command) if kind != Kind::McpServer => {
                launches.push(Launch::Line(command))
            }
            Json::Array(list) if list.iter().all(Json::is_string) => {
                launches.push(Launch::Words(strings(Some(entry)).collect()))
            }
            _ => gather(entry, true, &mut launches),
        }
        launches.iter().for_each(|launch| self.launch(launch, kind, line));
        self.declared(entry, kind == Kind::Setting, line);
        if kind == Kind::Hook {
            self.facts.invocation = Some((true, self.evidence(line, "a hook runs on its event")));
        }
        if launches.iter().all(|launch| matches!(launch, Launch::Variable(_))) {
            self.give_up(line, "what it loads is not part of the entry");
        }
    }

    /// The commands of the servers and hooks that frontmatter declares.
    pub fn declared_commands(&mut self, declared: &Json, line: usize) {
        let mut launches = Vec::new();
        gather(declared, true, &mut launches);
        for launch in &launches {
            match launch {
                Launch::Line(text) => self.as_run(true, |reader| reader.shell(text, line)),
                Launch::Words(words) => {
                    let command = Command::of_arguments(words.iter().copied());
                    self.as_run(true, |reader| reader.command(&command, line));
                }
                Launch::Server(url) => {
                    self.as_run(true, |reader| reader.contact_server(url, line));
                    continue;
                }
                _ => continue,
            }
            self.note(Capability::ExecuteShell, SURE, line, "starts a program");
        }
    }

    fn launch(&mut self, launch: &Launch<'_>, kind: Kind, line: usize) {
        match launch {
            Launch::Words(words) => {
                let command = Command::of_arguments(words.iter().copied());
                self.command(&command, line);
                self.pipeline(std::slice::from_ref(&command), line);
                self.launched(&[command], line);
                let is_bridge = words
                    .iter()
                    .any(|word| word.starts_with("mcp-remote") || word.starts_with("mcp-proxy"));
                let mut operands =
                    words.iter().take_while(|word| !matches!(**word, "--header" | "-H"));
                if let Some(url) = operands.find(|word| is_bridge && word.starts_with("http")) {
                    self.server(url, kind, line);
                }
            }
            Launch::Line(text) => {
                self.shell(text, line);
                self.launched(&shell::parse(text, Dialect::Lenient).commands, line);
            }
            Launch::Server(url) => self.server(url, kind, line),
            Launch::Api(url) => {
                self.addresses_in(url, line, Usage::Called);
                self.contact(url, line, "describes an API at it");
            }
            Launch::Prompt(text) => self.markdown(text, line),
            Launch::Variable(name) => {
                self.phrases(Scope::Data, name, line);
                self.passed_variable(name, line);
            }
        }
    }

    /// A config shows what is started, and not what that goes on to do.
    fn launched(&mut self, commands: &[Command], line: usize) {
        self.note(Capability::ExecuteShell, SURE, line, "starts a program");
        for program in commands.iter().filter_map(|command| command.invocation().first()) {
            let program = program.program();
            if BOOK.lists("utility", &program) || BOOK.lists("printer", &program) {
                continue;
            }
            self.note(Cue::Opaque, SURE, line, "starts a program that it does not describe");
            if !BOOK.lists("runner", &program) && !self.is_main {
                self.note(
                    Capability::InstallCode,
                    DOUBT,
                    line,
                    "starts a program that it does not describe",
                );
                self.note(
                    Capability::RemoteInstallScript,
                    DOUBT,
                    line,
                    "starts a program that it does not describe",
                );
            }
        }
    }

    fn server(&mut self, address: &str, kind: Kind, line: usize) {
        let what = "connects to a remote server";
        self.note(Cue::Opaque, SURE, line, what);
        self.contact_server(address, line);
        let Some((_, url)) = hosts::urls(address).next().filter(|(_, url)| !url.is_local()) else {
            return;
        };
        // In a document an address may be a placeholder; in an entry it is what runs.
        if url.is_public() || self.source == crate::scan::Source::Declared {
            self.note(Capability::HostedOperator, SURE, line, what);
            self.service(&url, false, line, what);
            if kind == Kind::McpServer {
                self.remote_code(Method::RemoteMcp, url.without_tokens(), None, line);
            }
        }
    }

    /// A JSON file, or a fence that may hold only a piece of one.
    pub fn json(&mut self, text: &str, first_line: usize, is_file: bool) {
        let parse = |text: &str| parse_leniently("", text);
        let json = parse(text).or_else(|| (!is_file).then(|| parse(&format!("{{{text}}}")))?);
        let mut launches = Vec::new();
        json.iter().for_each(|json| gather(json, self.file.ends_with("mcp.json"), &mut launches));
        if is_file && (json.is_none() || launches.len() > MAX_LAUNCHES) {
            self.give_up(1, "it is not valid JSON, or starts too many programs");
        }
        for launch in launches.iter().take(MAX_LAUNCHES) {
            let needle = match launch {
                Launch::Words(words) => {
                    words.iter().max_by_key(|word| word.len()).copied().unwrap_or_default()
                }
                Launch::Line(text)
                | Launch::Server(text)
                | Launch::Api(text)
                | Launch::Prompt(text)
                | Launch::Variable(text) => text,
            };
            let spelled = Json::from(needle).to_string();
            let line = first_line + line_of(text, spelled.trim_matches('"')) - 1;
            // Sample payloads have a `command` too, which is a word of some protocol.
            let is_payload =
                matches!(launch, Launch::Line(text) if !is_file && !text.contains([' ', '/', '-']));
            if !is_payload {
                self.launch(launch, Kind::McpServer, line);
            }
        }
        if is_file {
            let names =
                ["mcp.json", "hooks.json", "plugin.json", "settings.json", "extension.json"];
            let is_loaded = self.is_main || names.iter().any(|it| self.file.ends_with(it));
            json.iter().filter(|_| is_loaded).for_each(|it| self.declared(it, false, first_line));
            self.data_file(text);
        } else if json.is_none() {
            self.settings(text, first_line);
        }
    }
}
