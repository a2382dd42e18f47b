//! Splits a config into the entries that are pinned one by one.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::MAX_BYTES;
use super::dialect::{Dialect, Hooks, Syntax};
use super::settings;
use crate::content::{Node, files};
use crate::model::code::Code;
use crate::model::digest::{ContentHash, Form, Pin};
use crate::model::error::{Error, Result};
use crate::model::item::Kind;
use crate::model::setting::Setting;
use crate::syntax::config::{self, Data, Parsed, Value, parse};
use crate::syntax::{dotenv, frontmatter, size};
use crate::util::{paths, text};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The most bytes that a config's entries may repeat of it, as each handler does of its group.
const MAX_REPEATED_BYTES: usize = 32 << 20;
/// What a copy of a map, and of any other value, takes in memory beyond its text.
const BYTES_A_MAP: usize = 640;
const BYTES_A_VALUE: usize = 64;
/// A name is repeated in each finding, and for each script that its entry launches.
const MAX_NAME_BYTES: usize = 4096;
/// Any string of a server or a hook may be split into words.
const MAX_ENTRY_BYTES: usize = 1 << 20;

pub struct Config {
    /// Those that every lock covers.
    pub entries: Vec<Entry>,
    /// All else, which only format 2 covers; `None` if that cannot be split.
    pub settings: Option<Vec<Entry>>,
    /// Why its agent would ignore the file.
    pub rejection: Option<String>,
}

/// One server, hook or setting.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    pub kind: Kind,
    /// Holds secrets: show it only through [`super::redact`].
    pub value: Json,
    pub line: usize,
    /// What it means to its agent, unless it only names something to run.
    pub setting: Option<Arc<Setting>>,
}

impl Entry {
    /// What its digests cover.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        canonical(&self.value)
    }

    pub fn pin(&self, hash: gix::hash::Kind) -> Result<Pin> {
        let bytes = self.bytes()?;
        Ok(Pin {
            object: files::blob_id(hash, &bytes)?,
            content: ContentHash::of(&bytes),
            form: Form::Plain,
        })
    }
}

pub(super) fn canonical(value: &Json) -> Result<Vec<u8>> {
    serde_json_canonicalizer::to_vec(value)
        .map_err(|_| Error::new(Code::ConfigUnreadable, "an entry has no canonical JSON form"))
}

/// The entries of `file`, which an agent reads under the name `path`.
pub fn entries(file: &Node, path: &str, dialect: &Dialect) -> Result<Vec<Entry>> {
    let Config { mut entries, settings, .. } = read(file, path, dialect)?;
    let settings = settings.unwrap_or_default();
    let named = BTreeSet::from_iter(settings.iter().map(|it| it.name.clone()));
    entries.retain(|it| !named.contains(&it.name));
    entries.extend(settings);
    Ok(entries)
}

pub fn read(file: &Node, path: &str, dialect: &Dialect) -> Result<Config> {
    let unreadable = |why: &str| {
        file.fault(
            Code::ConfigUnreadable,
            format_args!("cannot be read, so its servers and hooks are unchecked: {why}"),
        )
        .with_remedy("correct the file")
    };
    file.refuse_unchecked_conversion()?;
    let bytes = file.read(MAX_BYTES)?;
    let source = text::decode(&bytes).map_err(unreadable)?.trim_start_matches(text::BOM);
    let mut reader = Reader::default();
    let top = match dialect.syntax {
        Syntax::Dotenv if size::marks(source, b"\n=") > config::MAX_VALUES => {
            Err(config::too_many_values())
        }
        Syntax::Dotenv => Ok(dotenv::parse(source)),
        _ => config::check_size(path, source).and_then(|()| parse(path, source)),
    };
    let top = top
        .and_then(|top| reader.config(&top, dialect).map(|()| top))
        .map_err(|problem| unreadable(&problem.describe(source)))?;
    if let Some((_, (_, offset, _))) = reader.found.iter().find(|it| it.0.len() > MAX_NAME_BYTES) {
        let why = format!("a name or a matcher is over the limit of {MAX_NAME_BYTES} bytes");
        return Err(unreadable(&config::Problem { offset: *offset, why }.describe(source)));
    }
    let line_ends: Vec<_> = source.match_indices('\n').map(|(at, _)| at).collect();
    let line = |offset| 1 + line_ends.partition_point(|end| *end < offset);
    let entries =
        BTreeMap::from_iter(reader.found.into_iter().map(|(name, (kind, offset, mut values))| {
            // Entries of one name are one item, whatever their order.
            values.sort_by_cached_key(|value| canonical(value).unwrap_or_default());
            let value = if values.len() == 1 { values.remove(0) } else { Json::Array(values) };
            (name.clone(), Entry { name, kind, value, line: line(offset), setting: None })
        }));
    if let Some(entry) = entries.values().find(|it| text_bytes(&it.value) > MAX_ENTRY_BYTES) {
        let why = format!("line {}: an entry's text is over the limit of 1 MiB", entry.line);
        return Err(unreadable(&why));
    }
    let settings = settings::read(&top, dialect, &reader.bare_servers).ok().map(|found| {
        let named = found.into_values().filter_map(settings::joined).map(|entry| {
            // A server may have the name of a setting.
            let is_taken = entries.get(&entry.name).is_some_and(|it| it.value != entry.value);
            let name = if is_taken { format!("setting:{}", entry.name) } else { entry.name };
            Entry { name, line: line(entry.line), ..entry }
        });
        named.collect()
    });
    let is_strict = dialect.syntax == Syntax::StrictJson && !source.trim().is_empty();
    let rejection =
        is_strict.then(|| serde_json::from_str::<serde::de::IgnoredAny>(source).err()).flatten();
    let rejection =
        rejection.map(|it| format!("line {} has a comment or a trailing comma", it.line()));
    Ok(Config { entries: entries.into_values().collect(), settings, rejection })
}

/// Beside the events stand switches such as `version`, `enabled` and `disabled`.
pub(super) fn is_hook_switch(key: &str) -> bool {
    matches!(key, "version" | "description" | "$schema" | "enabled" | "disabled" | "notifications")
}

#[derive(Default)]
struct Reader {
    found: BTreeMap<String, (Kind, usize, Vec<Json>)>,
    /// The servers that stand at the top of the file.
    bare_servers: BTreeSet<String>,
    repeated_bytes: usize,
}

impl Reader {
    fn add(&mut self, name: String, kind: Kind, place: &Value, value: Json) {
        self.found.entry(name).or_insert((kind, place.span.start, Vec::new())).2.push(value);
    }

    fn config(&mut self, top: &Value, dialect: &Dialect) -> Parsed<()> {
        if dialect.servers.is_empty() && dialect.hooks == Hooks::None {
            return Ok(());
        }
        if !matches!(top.data, Data::Map(_)) {
            return Err(top.problem("it is not a map at the top"));
        }
        self.servers(top, dialect)?;
        match (&dialect.hooks, top.get("hooks")?) {
            (Hooks::None, _) | (Hooks::UnderKey, None) => {}
            (_, Some(hooks)) => self.hooks(hooks)?,
            (Hooks::WholeFile, None) if top.get("then")?.is_some() => self.hook("", top)?,
            (Hooks::WholeFile, None) => self.hooks(top)?,
        }
        for key in dialect.collections {
            let Some(collection) = top.get(key)? else { continue };
            let members: Vec<_> = match &collection.data {
                Data::Map(_) => collection
                    .fields(key)?
                    .iter()
                    .map(|(name, member)| (Some(name), member))
                    .collect(),
                _ => collection.each().iter().map(|member| (None, member)).collect(),
            };
            for (name, member) in members {
                let value = member.to_json()?;
                // The name is part of what is pinned: `true` alone would be every plugin's hash.
                let (name, value) = match name {
                    _ if value == Json::Bool(false) => continue,
                    Some(name) => (name.clone(), Json::from_iter([(name.clone(), value)])),
                    None => (value.as_str().map_or_else(|| tag(&value), str::to_owned), value),
                };
                self.add(format!("{key}:{name}"), Kind::Setting, member, value);
            }
        }
        for name in dialect.variables {
            if let Some(value) = top.get("env")?.map(|env| env.get(name)).transpose()?.flatten() {
                self.add(
                    format!("env:{name}"),
                    Kind::Setting,
                    value,
                    serde_json::json!({"env": {*name: value.to_json()?}}),
                );
            }
        }
        for key in dialect.programs {
            if let Some(setting) = top.get(key)?.filter(|setting| !setting.each().is_empty()) {
                self.add((*key).to_owned(), Kind::Setting, setting, setting.to_json()?);
            }
        }
        Ok(())
    }

    fn servers(&mut self, top: &Value, dialect: &Dialect) -> Parsed<()> {
        let mut servers = Vec::new();
        for key in dialect.servers {
            if let Some(map) = top.get(key)? {
                servers.extend(map.fields(&format!("`{key}`"))?);
            } else if key.is_empty() {
                for field in top.fields("the file")? {
                    let is_server = field
                        .1
                        .get("command")?
                        .or(field.1.get("url")?)
                        .is_some_and(|it| !matches!(it.data, Data::Map(_)));
                    servers.extend(is_server.then_some(field));
                    self.bare_servers.extend(is_server.then(|| field.0.clone()));
                }
            }
        }
        for (name, server) in servers {
            self.add(name.clone(), Kind::McpServer, server, server.to_json()?);
        }
        Ok(())
    }

    fn hooks(&mut self, hooks: &Value) -> Parsed<()> {
        if let Data::List(list) = &hooks.data {
            return list.iter().try_for_each(|hook| self.hook("", hook));
        }
        for (event, groups) in hooks.fields("`hooks`")? {
            let is_switch = is_hook_switch(event);
            let is_hook = |group: &&Value| !is_switch || matches!(group.data, Data::Map(_));
            groups.each().iter().filter(is_hook).try_for_each(|group| self.hook(event, group))?;
        }
        Ok(())
    }

    /// A group with several handlers gives one entry for each, with the group's other keys.
    fn hook(&mut self, event: &str, group: &Value) -> Parsed<()> {
        let mut whole = group.to_json()?;
        let word = |pointers: &[&str]| {
            pointers
                .iter()
                .find_map(|pointer| whole.pointer(pointer)?.as_str())
                .unwrap_or_default()
                .to_owned()
        };
        let event = if event.is_empty() {
            word(&["/trigger", "/event", "/when/type"])
        } else {
            event.to_owned()
        };
        let matcher = word(&["/matcher"]);
        let name = |handler: &Json| {
            let places = [
                "/command",
                "/bash",
                "/powershell",
                "/url",
                "/prompt",
                "/action/command",
                "/action/prompt",
                "/then/command",
                "/then/prompt",
            ];
            format!(
                "{event}:{matcher}:{}",
                tag(places.iter().find_map(|place| handler.pointer(place)).unwrap_or(handler))
            )
        };
        let Some(handlers) = group.get("hooks")? else {
            self.add(name(&whole), Kind::Hook, group, whole);
            return Ok(());
        };
        whole["hooks"] = Json::Null;
        let shared = event.len() + bytes_held(&whole);
        self.repeated_bytes += shared.saturating_mul(handlers.each().len().saturating_sub(1));
        if self.repeated_bytes > MAX_REPEATED_BYTES {
            return Err(
                group.problem("this group of hooks is too large for its many handlers; split it")
            );
        }
        for handler in handlers.each() {
            let json = handler.to_json()?;
            let name = name(&json);
            whole["hooks"] = Json::Array(vec![json]);
            self.add(name, Kind::Hook, handler, whole.clone());
        }
        Ok(())
    }
}

fn text_bytes(value: &Json) -> usize {
    match value {
        Json::String(text) => text.len(),
        Json::Array(list) => list.iter().map(text_bytes).sum(),
        Json::Object(map) => map.values().map(text_bytes).sum(),
        _ => 0,
    }
}

/// Fails for a manifest or a prompt whose servers and hooks could not all be read.
pub fn check_inline(file: &Node, source: &str) -> Result<()> {
    let source = source.trim_start_matches(text::BOM);
    let is_yaml = matches!(paths::extension(&file.path).as_deref(), Some("yaml" | "yml"));
    let settings = match frontmatter::split(source) {
        Some(found) if !is_yaml => found.head,
        _ if is_yaml || config::may_be_json(source) => source,
        _ => "",
    };
    let why = match config::check_size(&file.path, source) {
        _ if settings.len() > frontmatter::MAX_BYTES => {
            "its settings are over the limit of 1 MiB".to_owned()
        }
        Err(problem) => problem.why,
        Ok(()) => return Ok(()),
    };
    Err(too_large_inline(file, &why))
}

pub fn too_large_inline(file: &Node, why: &str) -> Error {
    let message = format!("cannot be read, so its servers and hooks are unchecked: {why}");
    file.fault(Code::ConfigUnreadable, message).with_remedy("make it smaller")
}

fn bytes_held(value: &Json) -> usize {
    match value {
        Json::String(text) => BYTES_A_VALUE + text.len(),
        Json::Array(list) => BYTES_A_VALUE + list.iter().map(bytes_held).sum::<usize>(),
        Json::Object(map) => {
            BYTES_A_MAP + map.iter().map(|(key, it)| key.len() + bytes_held(it)).sum::<usize>()
        }
        _ => BYTES_A_VALUE,
    }
}

/// Eight hex digits that tell commands apart without spelling them out.
fn tag(value: &Json) -> String {
    let bytes = value
        .as_str()
        .map_or_else(|| canonical(value).unwrap_or_default(), |text| text.as_bytes().to_vec());
    ContentHash::of(&bytes).hex()[..8].to_owned()
}
