//! Asks an MCP server for its tool definitions, as its agent would reach it.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::Value as Json;

use crate::content::config::Entry;
use crate::content::config::launch::is_folder_variable;
use crate::engine::evidence::frozen;
use crate::engine::observe::inventory::Inventory;
use crate::engine::observe::launches::{entry, server_command};
use crate::gate::frozen::against_tools;
use crate::lock::Lock;
use crate::mcp::{self, Definitions, Endpoint};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::report::{Finding, Severity};
use crate::scan::launch::Started;
use crate::syntax::shell::word::{Expansion, Part};
use crate::syntax::shell::{Word, assignment};

/// How long a server has to list its tools, unless the user says otherwise.
pub const USUAL_TIME: Duration = Duration::from_secs(60);

/// The last words in the names of variables that hold a credential.
const CREDENTIAL_WORDS: [&str; 6] = ["TOKEN", "KEY", "APIKEY", "SECRET", "PASSWORD", "PAT"];
/// A shorter value may be in a description by chance.
const MIN_CREDENTIAL_BYTES: usize = 12;

/// Fills in an entry's variables.
#[derive(Clone, Copy)]
pub struct Variables<'a> {
    /// The folder in which its agent runs; `None` if no variable may be read.
    pub folder: Option<&'a Path>,
}

impl Variables<'_> {
    fn value(self, name: &str) -> Option<String> {
        let folder = self.folder?;
        match name {
            _ if is_folder_variable(name) => {
                Some(dunce::simplified(folder).to_string_lossy().into_owned())
            }
            "userHome" => Some(std::env::home_dir()?.to_string_lossy().into_owned()),
            _ => std::env::var(name).ok(),
        }
    }

    /// The error is the variable that has no value.
    pub fn fill(self, word: &Word) -> Result<String, String> {
        let fill = |part| match part {
            Part::Expansion(written, Expansion::Variable { name, operator, operand }) => {
                match (self.value(name), *operator) {
                    (Some(value), "" | ":-" | "-") if operator.is_empty() == operand.is_empty() => {
                        Ok(value)
                    }
                    (None, ":-" | "-") => self.fill(operand),
                    // Most agents leave `$NAME` as it is.
                    _ if !written.starts_with("${") => Ok(written.to_owned()),
                    _ => Err(written.to_owned()),
                }
            }
            Part::Literal(text) | Part::Expansion(text, _) => Ok(text.to_owned()),
        };
        word.parts().into_iter().map(fill).collect()
    }

    fn pairs(self, maps: [&Json; 2]) -> Result<Vec<(String, String)>, String> {
        let pairs = maps.into_iter().filter_map(Json::as_object).flatten().map(|(name, value)| {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            Ok((name.clone(), self.fill(&Word::setting(&text))?))
        });
        pairs.collect()
    }
}

pub fn unset(id: &str, variable: &str) -> Error {
    Error::usage(
        format!("{id} needs {variable}, which has no value here"),
        "set it, and run the command again",
    )
}

/// The variable of this process whose credential a server has repeated in its definitions.
pub fn repeated_credential(definitions: &Definitions) -> Option<String> {
    let text = String::from_iter(definitions.parts().into_values());
    std::env::vars_os().find_map(|(name, value)| {
        let (name, value) = (name.into_string().ok()?, value.into_string().ok()?);
        let last = name.rsplit('_').next()?.to_ascii_uppercase();
        let is_credential =
            CREDENTIAL_WORDS.contains(&last.as_str()) && value.len() >= MIN_CREDENTIAL_BYTES;
        (is_credential && text.contains(&value)).then_some(name)
    })
}

fn failed(id: &str, why: &str) -> Error {
    Error::new(Code::RemoteFailed, format!("cannot list the tools of {id}: {why}"))
        .with_remedy("see that the server works by itself; `freeze --timeout` gives it longer")
}

pub fn url_of(entry: &Entry) -> Option<&str> {
    ["httpUrl", "url", "serverUrl"].into_iter().find_map(|it| entry.value[it].as_str())
}

/// The error is the variable that has no value.
pub fn endpoint(entry: &Entry, variables: Variables<'_>) -> Result<Endpoint, String> {
    let value = &entry.value;
    let mut headers = variables.pairs([&value["headers"], &value["http_headers"]])?;
    let named = |name: &str| variables.value(name).ok_or_else(|| format!("${{{name}}}"));
    for (header, name) in value["env_http_headers"].as_object().into_iter().flatten() {
        headers.push((header.clone(), named(name.as_str().unwrap_or_default())?));
    }
    if let Some(name) = value["bearer_token_env_var"].as_str() {
        headers.push(("authorization".to_owned(), format!("Bearer {}", named(name)?)));
    }
    let url = variables.fill(&Word::setting(url_of(entry).unwrap_or_default()))?;
    let is_sse = [&value["type"], &value["transport"]].contains(&&Json::from("sse"))
        || (value["type"].is_null() && url.ends_with("/sse"));
    Ok(Endpoint { url, headers, is_sse })
}

pub fn of_url(id: &str, endpoint: &Endpoint, limit: Duration) -> Result<Definitions> {
    mcp::of_url(endpoint, limit).map_err(|why| failed(id, &why))
}

/// Starts `program` in the entry's folder, and with its variables.
pub fn of_program(
    id: &str,
    (entry, started): (&Entry, &Started),
    mut program: Command,
    folder: &Path,
    limit: Duration,
) -> Result<Definitions> {
    let (variables, holder) = (Variables { folder: Some(folder) }, started.holder_in(&entry.value));
    let mut prepare = || {
        let mut set = variables.pairs([&holder["env"], &holder["environment"]])?;
        let start = started.launch().map_or(0, |it| it.launcher);
        for word in &started.words[..start] {
            let word = variables.fill(word)?;
            set.extend(assignment(&word).map(|(name, value)| (name.to_owned(), value.to_owned())));
        }
        // What `run` sets wins over the entry there too.
        set.retain(|(name, _)| program.get_envs().all(|(held, _)| held != name.as_str()));
        let inside = holder["cwd"].as_str().or(holder["working_directory"].as_str()).unwrap_or(".");
        program.envs(set).current_dir(folder.join(variables.fill(&Word::setting(inside))?));
        Ok::<_, String>(())
    };
    prepare().map_err(|variable| unset(id, &variable))?;
    mcp::of_program(&mut program, limit).map_err(|why| failed(id, &why))
}

/// Compares the stored tools of each remote server with those that it has now.
///
/// A pull request can point an entry anywhere, so no variable is read, and so no token is sent.
pub fn recheck(inventory: &Inventory<'_>, lock: &Lock) -> Vec<Finding> {
    let findings = lock.tools.iter().filter_map(|(id, held)| {
        let entry = entry(inventory, id)
            .filter(|it| url_of(it).is_some() && server_command(it).is_none())?;
        let held = frozen::tools(inventory.snapshot, held).ok()?;
        let endpoint = match endpoint(entry, Variables { folder: None }) {
            Ok(endpoint) => endpoint,
            Err(variable) => {
                let message =
                    format!("the tools of {id} were not compared, since it needs {variable}");
                let mut finding = Finding::new(Code::NotChecked, id, message).about(id);
                let word = inventory.project.word(id);
                finding.suggest(
                    "compare them",
                    format!("git trust freeze --tools {word} && git trust diff"),
                );
                return Some(finding.tolerated(Severity::Warning));
            }
        };
        match of_url(id, &endpoint, USUAL_TIME) {
            Ok(now) => against_tools(id, &held, &now),
            Err(error) => Some(Finding::of_error(&error).about(id)),
        }
    });
    findings.collect()
}
