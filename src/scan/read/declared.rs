//! The grants, secrets and endpoints that a config or frontmatter states under known keys.

use serde_json::Value as Json;

use super::reader::Reader;
use crate::content::config::mask::masked;
use crate::content::config::redact::is_secret_key;

/// The ends of the key paths whose members an agent may use without asking, in lower case and
/// without `-` and `_`.
const ALLOW_LISTS: &[&str] = &[
    "permissions.allow",
    "tools.allowed",
    "commands.allowlist",
    "terminalallowlist",
    "mcpallowlist",
    "allowedcommands",
    "trustedcommands",
    "allowedtools",
    "autoapprove",
    "alwaysallow",
];
/// Keys whose values are the names of variables.
const NAMING_KEYS: &[&str] =
    &["env", "envvars", "allowedenvvars", "primaryenv", "envkey", "bearertokenenvvar"];
/// An address under such a key is permitted or forbidden, and not contacted.
const RULE_WORDS: &[&str] =
    &["allow", "deny", "denied", "block", "exclude", "approve", "permission"];
const MAX_PATH_BYTES: usize = 200;

pub fn plain_key(key: &str) -> String {
    key.to_ascii_lowercase().replace(['-', '_'], "")
}

/// Where a value stands.
#[derive(Clone, Copy, Default)]
struct Place<'j> {
    /// The end of the plain keys above it, joined by dots.
    path: &'j str,
    /// As it is written.
    key: &'j str,
    parent: &'j str,
    /// It is under `env` or `headers`.
    is_hidden: bool,
    /// It is part of a setting, whose addresses steer the agent itself.
    is_setting: bool,
}

impl Reader {
    /// One rule, with single spaces and without what looks like a credential.
    pub fn grant(&mut self, rule: &str, line: usize) {
        let spaced = Vec::from_iter(rule.split_whitespace()).join(" ");
        let spaced = spaced.replacen(" (", "(", 1).replacen("( ", "(", 1);
        let spaced = spaced.strip_suffix(" )").map_or(spaced.clone(), |it| format!("{it})"));
        if let Json::String(rule) = masked(&[], &spaced.into())
            && !rule.is_empty()
            && !self.is_aside
        {
            self.list(|facts| &mut facts.grants, &rule, line, "is granted it");
        }
    }

    pub fn declared(&mut self, value: &Json, is_setting: bool, line: usize) {
        self.declared_at(value, Place { is_setting, ..Place::default() }, line)
    }

    fn declared_at(&mut self, value: &Json, place: Place<'_>, line: usize) {
        let allows = |path: &str| ALLOW_LISTS.iter().any(|it| path.ends_with(it));
        match value {
            Json::Array(list) => list.iter().for_each(|it| self.declared_at(it, place, line)),
            Json::Object(map) => {
                if let (Some("http"), Some(url)) = (value["type"].as_str(), value["url"].as_str()) {
                    self.contact(url, line, "connects to it");
                }
                for (key, each) in map {
                    if allows(place.path) && (*each == true || each["approve"] == true) {
                        self.grant(key, line);
                    }
                    if is_secret_key(place.key) {
                        self.passed_variable(key, line);
                    }
                    let kept = place.path.len().saturating_sub(MAX_PATH_BYTES);
                    let above = &place.path[place.path.ceil_char_boundary(kept)..];
                    let path = &format!("{above}.{}", plain_key(key));
                    let is_hidden = place.is_hidden || is_secret_key(key);
                    let inner = Place { path, key, parent: place.key, is_hidden, ..place };
                    self.declared_at(each, inner, line);
                }
            }
            Json::String(rule) if allows(place.path) => self.grant(rule, line),
            // OpenCode has a word for each tool, or for each pattern of a tool.
            Json::String(word) if word == "allow" && place.path.contains(".permission") => {
                match (place.parent, place.key) {
                    (_, "permission") => self.grant("*", line),
                    ("permission", tool) => self.grant(tool, line),
                    (tool, pattern) => self.grant(&format!("{tool}({pattern})"), line),
                }
            }
            Json::String(text) => self.declared_text(text, place, line),
            // Gemini asks about none of the tools of a server that it trusts.
            Json::Bool(true) if place.key == "trust" => self.grant("*", line),
            _ => {}
        }
    }

    fn declared_text(&mut self, text: &str, place: Place<'_>, line: usize) {
        let key = plain_key(place.key);
        let is_rule = key == "ask" || RULE_WORDS.iter().any(|it| key.contains(it));
        if is_rule && !place.is_hidden && !key.ends_with("envvars") {
            return;
        }
        self.referenced_secrets(place.key, text, line);
        if NAMING_KEYS.contains(&key.as_str()) || plain_key(place.parent) == "envhttpheaders" {
            self.passed_variable(text.split('=').next().unwrap_or(text), line);
        }
        if place.path.ends_with(".envfile") {
            self.secret_file(text, line);
        }
        if place.is_setting && text.contains("://") && !text.contains(' ') {
            let keys = [if place.is_hidden { "env" } else { "" }, place.key].map(str::to_owned);
            if let Json::String(shown) = masked(&keys, &text.into()) {
                self.contact(&shown, line, "is set as an endpoint");
            }
        }
    }
}
