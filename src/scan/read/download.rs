//! Follows a download to the place where it is run: in the same pipeline, or lines later.

use super::reader::{MAX_LISTED, Reader};
use crate::model::capability::Capability;
use crate::scan::facts::{Cue, DOUBT, SURE};
use crate::scan::ingredients::{Integrity, Method};
use crate::scan::phrase::{BOOK, Token};
use crate::scan::{Evidence, Locator, hosts};
use crate::syntax::shell::{self, Call, Command, Dialect, Redirection, Role, Runs, Word, calls};
use crate::util::paths;

const MAX_DOWNLOADS: usize = 100;
/// Of shells within shells in one step of a pipeline.
const MAX_DEPTH: usize = 3;
const SCRIPT_ENDINGS: &[&str] = &[".sh", ".ps1", ".bash", "/install", "/get-pip.py", "/install.py"];
const BINARY_ENDINGS: &[&str] =
    &[".deb", ".rpm", ".AppImage", ".dmg", ".pkg", ".exe", ".msi", ".run", ".jar"];
const ARCHIVE_ENDINGS: &[&str] = &[".tar.gz", ".tgz", ".zip", ".tar.xz", ".tar.bz2"];

pub struct Download {
    url: String,
    /// The name of the file that it is saved as.
    name: String,
    /// Known once it is seen to be code.
    method: Option<Method>,
    sha256: Option<String>,
    is_aside: bool,
    evidence: Evidence,
}

fn ends_in(text: &str, endings: &[&str]) -> bool {
    endings.iter().any(|ending| text.ends_with(ending))
}

/// In prose, an address that ends in `/install` or is under `/blob/` is a page to read.
pub fn is_script_path(path: &str) -> bool {
    ends_in(path, SCRIPT_ENDINGS) && !path.ends_with("/install") && !path.contains("/blob/")
}

fn base_name(path: &str) -> String {
    paths::file_name(path).rsplit('\\').next().unwrap_or(path).replace(['{', '}'], "")
}

/// The commands in the text that a call hands to a shell.
fn inner_commands(call: &Call<'_>, depth: usize) -> Vec<Command> {
    let lines = if depth < MAX_DEPTH { call.lines() } else { Vec::new() };
    lines.iter().flat_map(|line| shell::parse(line, Dialect::Lenient).commands).collect()
}

/// Whether the command runs what it reads from a pipe, and does not only filter it.
fn runs_input(command: &Command, depth: usize) -> bool {
    calls(&command.words).any(|call| {
        // Documents write `| bash VERSION`, and leave out the `-s`.
        let is_no_script = call.program.runs == Runs::Shell
            && call.script().is_some_and(|word| !word.ends_with(".sh"));
        call.runs_input()
            || is_no_script
            || inner_commands(&call, depth)
                .iter()
                .any(|it| !it.is_piped && runs_input(it, depth + 1))
    })
}

impl Reader {
    /// The address that a command fetches, if it is `curl` or one of its kin.
    fn fetched(&self, invocation: &[Word]) -> Option<String> {
        let (program, arguments) = invocation.split_first()?;
        if !BOOK.lists("downloader", &program.program()) {
            return None;
        }
        let is_value = |at: usize| {
            at > 0 && matches!(arguments[at - 1].as_str(), "-H" | "--header" | "-o" | "-d")
        };
        let operands = || {
            let words = arguments.iter().enumerate();
            words
                .filter(|(at, word)| !is_value(*at) && !word.starts_with('-'))
                .map(|(_, word)| word)
        };
        let through_variable = |word: &Word| {
            let rest = word.strip_prefix('$')?.trim_start_matches('{');
            let end =
                rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
            Some(format!(
                "{}{}",
                self.addresses.get(&rest[..end])?,
                rest[end..].trim_start_matches('}')
            ))
        };
        let is_address = |word: &&Word| {
            word.starts_with(['$', '<', '`']) || word.trim_matches('.').contains('.')
        };
        let bare =
            |word: &Word| word.split(['?', ' ']).next()?.rsplit('@').next().map(str::to_owned);
        operands()
            .find_map(|word| hosts::urls(word).next().map(|(_, url)| url.shown()))
            .or_else(|| operands().find_map(through_variable))
            .or_else(|| operands().find(is_address).and_then(bare))
    }

    /// The address whose content a command prints, through any tool or shell that it starts.
    fn printed(&self, command: &Command, depth: usize) -> Option<String> {
        calls(&command.words).find_map(|call| {
            let inner = || inner_commands(&call, depth);
            self.fetched(call.words)
                .or_else(|| inner().iter().find_map(|it| self.printed(it, depth + 1)))
        })
    }

    /// What `$(curl …)` fetches, or a variable that was set to it.
    fn fetched_text(&self, word: &str) -> Option<String> {
        let inner = word.strip_prefix("$(").or(word.strip_prefix("<("));
        let inner = inner.and_then(|it| it.strip_suffix(')'));
        match inner.or_else(|| word.strip_prefix('`')?.strip_suffix('`')) {
            Some(inner) => self.printed(shell::parse(inner, self.dialect).commands.first()?, 0),
            None => self.fetches.get(word.strip_prefix('$')?.trim_matches(['{', '}'])).cloned(),
        }
    }

    pub fn remember_fetch(&mut self, name: &str, value: &str) {
        match self.fetched_text(value).filter(|_| self.fetches.len() < MAX_LISTED) {
            Some(url) => self.fetches.insert(name.to_owned(), url),
            None => self.fetches.remove(name),
        };
    }

    /// "Download ADDRESS and run it", with no command spelled out.
    pub fn told_to_run(&mut self, text: &str, tokens: &[Token], line: usize) {
        let says = |set: &str| {
            tokens.iter().any(|it| {
                !it.is_negated && !it.is_code && !it.is_member && BOOK.lists_any(set, &[*it])
            })
        };
        let script = hosts::urls(text).find(|(_, url)| is_script_path(url.path));
        let Some((at, url)) = script.filter(|_| says("getting")) else { return };
        let line = line + text[..at].matches('\n').count();
        if says("running") {
            self.remote_code(Method::RemoteInstallScript, url.shown(), None, line);
        } else if self.downloads.len() < MAX_DOWNLOADS {
            // It stays a mention unless a later step runs it.
            self.downloads.push(Download {
                url: url.shown(),
                name: base_name(url.path),
                method: Some(Method::RemoteInstallScript),
                sha256: None,
                is_aside: true,
                evidence: self.evidence(line, ""),
            });
        }
    }

    pub fn pipeline(&mut self, pipeline: &[Command], line: usize) {
        let (mut fetched, mut is_decoded, mut is_checked) = (None, false, false);
        for command in pipeline {
            let invocation = command.invocation();
            if command.is_piped && runs_input(command, 0) {
                match fetched.take() {
                    Some(url) => self.remote_code(Method::RemoteInstallScript, url, None, line),
                    None if is_decoded => self.give_up(line, "it runs code that it decodes first"),
                    None => {}
                }
            }
            let program = invocation.first().map(Word::program).unwrap_or_default();
            is_decoded |=
                matches!(program.as_str(), "base64" | "xxd" | "openssl" | "rev" | "gunzip");
            match (program.as_str(), &fetched) {
                ("tar", Some(url)) if url.contains("/releases/") => {
                    self.remote_code(Method::Binary, url.clone(), None, line)
                }
                ("sha256sum" | "shasum", _) => is_checked = true,
                ("echo" | "printf", _) => {
                    fetched = invocation.last().and_then(|word| self.fetched_text(word))
                }
                _ => fetched = self.printed(command, 0).or(fetched),
            }
            self.substituted_script(command, line);
        }
        if is_checked {
            self.checksum(pipeline);
        }
    }

    /// `bash <(curl …)`, `sh -c "$(curl …)"`, `sh <<< "$(curl …)"` and `deno run URL`.
    fn substituted_script(&mut self, command: &Command, line: usize) {
        for call in calls(&command.words) {
            let is_line =
                call.has(Role::Inline) || call.has(Role::Rest) || call.program.runs == Runs::Line;
            let inputs =
                command.redirections.iter().filter(|it| !matches!(it, Redirection::Write(_)));
            let inputs = call.runs_input().then_some(inputs).into_iter().flatten();
            let code = (call.script().into_iter())
                .chain(call.rest.first().filter(|_| is_line))
                .chain(call.values(Role::Code))
                .chain(call.values(Role::Line))
                .chain(inputs.map(Redirection::word));
            for word in code {
                let url = match word.starts_with("http") {
                    true => hosts::urls(word).next().map(|(_, url)| url.shown()),
                    false => self.fetched_text(word.trim()),
                };
                if let Some(url) = url {
                    self.remote_code(Method::RemoteInstallScript, url, None, line);
                }
            }
            if call.runs_input() {
                return;
            }
        }
    }

    /// `iex (…)` puts the download inside brackets, in more forms than are worth parsing.
    pub fn powershell(&mut self, text: &str, first_line: usize) {
        for (text, line) in
            text.trim_start().split('\n').zip(first_line..).filter(|(it, _)| it.contains("://"))
        {
            let lower = text.to_ascii_lowercase();
            let evaluates = ["iex (", "iex(", "invoke-expression (", "scriptblock]::create("];
            if evaluates.iter().any(|start| lower.contains(start))
                && let Some((_, url)) = hosts::urls(text).next()
            {
                self.remote_code(Method::RemoteInstallScript, url.shown(), None, line);
            }
        }
    }

    /// Notes a file that the command saves. Returns whether its name shows it to be code.
    pub fn download(&mut self, command: &Command, line: usize) -> bool {
        let invocation = command.invocation();
        let Some(url) = self.fetched(invocation) else { return false };
        let is_wget = invocation[0].program() == "wget";
        let is_cluster = |word: &str, letter| {
            word.starts_with('-') && !word.starts_with("--") && word.ends_with(letter)
        };
        let names_output = |word: &Word| {
            is_cluster(word, if is_wget { 'O' } else { 'o' })
                || matches!(
                    word.to_ascii_lowercase().as_str(),
                    "--output" | "-outfile" | "--output-document"
                )
        };
        let named = invocation.iter().position(names_output).and_then(|at| invocation.get(at + 1));
        let keeps_name = if is_wget {
            !invocation.iter().any(|word| word.ends_with("O-"))
        } else {
            invocation
                .iter()
                .any(|word| word.starts_with('-') && word.contains('O') && word.len() < 9)
        };
        let target = named.or(command.outputs().next()).map(Word::as_str);
        let target = target.or(keeps_name.then_some(&url));
        let Some(target) = target.filter(|it| *it != "-" && !it.starts_with("/dev/")) else {
            return ends_in(&url, SCRIPT_ENDINGS);
        };
        let is_program = ends_in(&url, ARCHIVE_ENDINGS)
            && ["linux", "darwin"].iter().any(|it| url.to_ascii_lowercase().contains(it));
        let method = if ends_in(&url, SCRIPT_ENDINGS) {
            Some(Method::RemoteInstallScript)
        } else {
            let is_release =
                url.contains("/releases/") && url.contains("/download/") && !url.ends_with(".txt");
            (is_program || is_release || ends_in(&url, BINARY_ENDINGS)).then_some(Method::Binary)
        };
        if method.is_none() && !target.starts_with("/tmp/") && !target.contains("TEMP") {
            self.note(Capability::WriteFiles, SURE, line, "saves a download");
        }
        if self.downloads.len() == MAX_DOWNLOADS {
            self.settle_downloads();
        }
        let (name, evidence) = (base_name(target), self.evidence(line, ""));
        self.downloads.push(Download {
            url,
            name,
            method,
            sha256: None,
            is_aside: self.is_aside,
            evidence,
        });
        method.is_some()
    }

    /// Marks an earlier download that this command runs or makes executable.
    pub fn run_download(&mut self, invocation: &[Word], line: usize) {
        let Some((first, arguments)) = invocation.split_first() else { return };
        if self.downloads.is_empty() || self.is_aside {
            return;
        }
        let program = first.program();
        let is_interpreter = |call: &Call<'_>| {
            matches!(call.program.runs, Runs::Shell | Runs::Line)
                || BOOK.lists("interpreter", &call.words[0].program())
        };
        let interpreter = calls(invocation).find(is_interpreter);
        let is_interpreted = interpreter.is_some();
        let file = match program.as_str() {
            "chmod" => arguments
                .last()
                .filter(|_| arguments.iter().any(|it| it.contains("+x") || it.ends_with("755"))),
            _ if let Some(call) = &interpreter => {
                call.script().or(call.rest.first().filter(|_| call.is_shell()))
            }
            _ => Some(first),
        };
        let (Some(name), evidence) = (file.map(|file| base_name(file)), self.evidence(line, ""))
        else {
            return;
        };
        let Some(download) = self.downloads.iter_mut().rfind(|it| it.name == name) else { return };
        if download.is_aside || download.method.is_none() {
            download.evidence = evidence;
        }
        download.is_aside = false;
        if is_interpreted || ends_in(&name, SCRIPT_ENDINGS) {
            download.method = Some(Method::RemoteInstallScript);
        }
        download.method.get_or_insert(Method::Binary);
    }

    /// Only a digest that the item itself states pins a download, and only in the same file.
    fn checksum(&mut self, pipeline: &[Command]) {
        let words =
            || pipeline.iter().flat_map(|it| &it.words).flat_map(|word| word.split_whitespace());
        let is_digest =
            |word: &&str| word.len() == 64 && word.bytes().all(|b| b.is_ascii_hexdigit());
        let checks = words().any(|word| matches!(word, "-c" | "--check"));
        let Some(digest) = words().find(is_digest).filter(|_| checks && !self.is_aside) else {
            return;
        };
        let is_named = |download: &&mut Download| {
            download.evidence.file == self.file
                && words().any(|word| base_name(word.trim_start_matches('*')) == download.name)
        };
        if let Some(download) = self.downloads.iter_mut().rfind(is_named) {
            download.sha256 = Some(digest.to_ascii_lowercase());
        }
    }

    pub fn settle_downloads(&mut self) {
        let (file, was_aside) = (self.file.clone(), self.is_aside);
        for Download { url, method, sha256, is_aside, evidence, .. } in
            std::mem::take(&mut self.downloads)
        {
            (self.file, self.is_aside) = (evidence.file, is_aside);
            match method {
                Some(method) => self.remote_code(method, url, sha256, evidence.line),
                None => {
                    self.note(Capability::InstallCode, DOUBT, evidence.line, "saves a download")
                }
            }
        }
        (self.file, self.is_aside) = (file, was_aside);
    }

    pub fn remote_code(
        &mut self,
        method: Method,
        url: String,
        sha256: Option<String>,
        line: usize,
    ) {
        let what = match method {
            Method::RemoteInstallScript => "runs a script from the network",
            Method::Binary => "downloads a program",
            Method::Repository => "clones a repository",
            Method::Image => "runs a container image",
            Method::RemoteMcp => "connects to a remote MCP server",
        };
        if method == Method::RemoteInstallScript {
            self.note(Capability::RemoteInstallScript, SURE, line, what);
        }
        if method != Method::RemoteMcp {
            self.installs(sha256.is_some(), line, what);
        }
        let locators = &self.facts.locators;
        let is_same = |it: &Locator| it.method == method && it.url == url && it.sha256 == sha256;
        if !self.is_aside && locators.len() < MAX_LISTED && !locators.iter().any(is_same) {
            let integrity =
                if sha256.is_some() { Integrity::Pinned } else { Integrity::Unverified };
            let evidence = self.evidence(line, what);
            self.facts.locators.push(Locator { method, url, integrity, sha256, evidence });
        }
    }

    pub fn installs(&mut self, is_pinned: bool, line: usize, what: &'static str) {
        self.note(Capability::InstallCode, SURE, line, what);
        self.note(Cue::Tooling, SURE, line, what);
        if !is_pinned {
            self.note(Cue::Unpinned, SURE, line, what);
        }
    }
}
