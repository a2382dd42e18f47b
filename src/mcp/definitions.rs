//! What a server tells the model about itself: its tools and its instructions.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value as Json, json};

use crate::util::text::visible;

/// A server may describe one tool in two ways, one for each handshake, so each part is a set.
#[derive(Clone, Debug, Default)]
pub struct Definitions {
    instructions: BTreeSet<String>,
    /// By name and canonical JSON.
    tools: BTreeMap<(String, Vec<u8>), Json>,
}

impl Definitions {
    /// Reads the stored form.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let stored: Json = serde_json::from_slice(bytes).map_err(|_| "it is not JSON")?;
        let (mut all, instructions) = (Self::default(), stored["instructions"].as_array());
        for text in instructions.ok_or("it has no list of instructions")? {
            all.add_instructions(text)?;
        }
        all.add_tools(&stored["tools"]).map(|()| all)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let tools = Vec::from_iter(self.tools.values());
        format!("{:#}\n", json!({"instructions": self.instructions, "tools": tools})).into_bytes()
    }

    pub(super) fn add_instructions(&mut self, instructions: &Json) -> Result<(), String> {
        match instructions {
            Json::Null => {}
            Json::String(text) => {
                self.instructions.extend((!text.is_empty()).then(|| text.clone()))
            }
            _ => return Err("its instructions are not text".to_owned()),
        }
        Ok(())
    }

    pub(super) fn add_tools(&mut self, tools: &Json) -> Result<(), String> {
        for tool in tools.as_array().ok_or("its tools are not a list")? {
            let name = tool["name"].as_str().ok_or("one of its tools has no name")?;
            let canonical = serde_json_canonicalizer::to_vec(tool).map_err(|it| it.to_string())?;
            self.tools.insert((name.to_owned(), canonical), tool.clone());
        }
        Ok(())
    }

    pub fn extend(&mut self, other: Self) {
        self.instructions.extend(other.instructions);
        self.tools.extend(other.tools);
    }

    pub fn names(&self) -> BTreeSet<&str> {
        self.tools.keys().map(|(name, _)| name.as_str()).collect()
    }

    /// What it has that `held` does not, in words. A tool that is gone tells the model nothing.
    pub fn beyond(&self, held: &Self) -> Vec<String> {
        let (known, mut news) = (held.names(), Vec::new());
        if !self.instructions.is_subset(&held.instructions) {
            news.push("changed instructions".to_owned());
        }
        for (name, _) in self.tools.keys().filter(|it| !held.tools.contains_key(*it)) {
            let how = if known.contains(name.as_str()) { "changed" } else { "new" };
            news.push(format!("{how} tool {name:.80}"));
        }
        news.dedup();
        news
    }

    /// Each tool and the instructions, with a title, as the lines that a model would read.
    pub fn parts(&self) -> BTreeMap<String, String> {
        let mut parts = BTreeMap::<String, String>::new();
        for text in &self.instructions {
            write_value(parts.entry("instructions".to_owned()).or_default(), "", &json!(text));
        }
        for ((name, _), tool) in &self.tools {
            write_value(parts.entry(format!("tool {name:.80}")).or_default(), "", tool);
        }
        parts
    }
}

/// One line for each value, and for each line of a text. `|` marks text, so none can pose as a key.
fn write_value(lines: &mut String, key: &str, value: &Json) {
    let below = |name: &str| format!("{key}{}{name}", if key.is_empty() { "" } else { "." });
    match value {
        Json::Object(map) if !map.is_empty() => {
            for (name, it) in map {
                write_value(lines, &below(&name.replace('\n', "\\n")), it);
            }
        }
        Json::Array(list) if list.iter().any(Json::is_object) => {
            for (at, it) in list.iter().enumerate() {
                write_value(lines, &below(&at.to_string()), it);
            }
        }
        Json::String(text) if key.is_empty() || text.contains('\n') => {
            lines.extend((!key.is_empty()).then(|| format!("{:.200}:\n", visible(key))));
            lines.extend(text.split('\n').map(|line| format!("  | {line}\n")));
        }
        Json::String(text) => *lines += &format!("{key}: {text}\n"),
        _ => *lines += &format!("{key} = {value}\n"),
    }
}
