//! Reads an overlay strictly: it is the team's own file, and a misspelt key must not pass unseen.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value as Json;

use super::Overlay;
use crate::model::capability::Capability;
use crate::model::digest::ContentHash;
use crate::scan::model::ExecutionMode;
use crate::scan::routes::{Condition, Expansion, ExpansionType, Route};
use crate::scan::{Axis, Evidence, HIGHEST, Value};
use crate::syntax::frontmatter;
use crate::util::text;
use crate::util::words::Word;

type Parsed<T> = Result<T, String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    item: String,
    content: Option<String>,
    #[serde(default)]
    capabilities: BTreeMap<String, Json>,
    #[serde(default)]
    execution_modes: Vec<WrittenMode>,
    expansion: Option<WrittenExpansion>,
    #[serde(default)]
    rosette: BTreeMap<Axis, u8>,
    hosts: Option<Vec<String>>,
    custody_model: Option<String>,
    approval_blast_radius: Option<String>,
    execution_authority: Option<String>,
    upgrade_escape_hatch: Option<String>,
    quote_data_trust: Option<String>,
    operator_dependence: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenMode {
    id: String,
    label: String,
    #[serde(default)]
    description: String,
    #[serde(default)]
    capabilities_override: BTreeMap<String, Json>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenExpansion {
    #[serde(rename = "type")]
    kind: String,
    discovery: Option<WrittenDiscovery>,
    #[serde(default)]
    routes: Vec<WrittenRoute>,
    #[serde(default)]
    unbounded: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenDiscovery {
    source: String,
    ttl_seconds: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenRoute {
    target_type: String,
    target: String,
    condition: WrittenCondition,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenCondition {
    kind: String,
    field: Option<String>,
    value: Option<Json>,
}

fn word<W: Word>(text: &str) -> Parsed<W> {
    W::from_word(text).ok_or_else(|| format!("`{text}` is not one of {}", W::choices()))
}

fn optional<W: Word>(text: Option<String>) -> Parsed<Option<W>> {
    text.as_deref().map(word).transpose()
}

/// Each is a value, or a map with a `value` as in `TRUST.auto.yaml`.
fn values(written: &BTreeMap<String, Json>) -> Parsed<BTreeMap<Capability, Value>> {
    let value = |json: &Json| match json.get("value").unwrap_or(json) {
        Json::String(text) => word(text),
        other => word(&other.to_string()),
    };
    written.iter().map(|(name, json)| Ok((word(name)?, value(json)?))).collect()
}

impl WrittenCondition {
    fn read(self) -> Parsed<Condition> {
        let field = || word(self.field.as_deref().ok_or("a condition lacks its `field`")?);
        let texts = |list: &[Json]| {
            list.iter().map(|it| it.as_str().map(str::to_owned)).collect::<Option<Vec<_>>>()
        };
        match (self.kind.as_str(), &self.value) {
            ("always", None) => Ok(Condition::Always),
            ("equals", Some(Json::String(value))) => Ok(Condition::Equals { field: field()?, value: value.clone() }),
            ("regex", Some(Json::String(value))) => Ok(Condition::Regex { field: field()?, value: value.clone() }),
            ("in", Some(Json::Array(list))) if let Some(value) = texts(list).filter(|it| !it.is_empty()) => {
                Ok(Condition::In { field: field()?, value })
            }
            _ => Err("a condition is `always` with no value, `equals` or `regex` with a string, or `in` with a list of strings".to_owned()),
        }
    }
}

impl WrittenExpansion {
    fn read(self, place: impl Fn(&str) -> Evidence) -> Parsed<Expansion> {
        let is_discovered = match self
            .discovery
            .as_ref()
            .map(|it| (it.source.as_str(), it.ttl_seconds))
        {
            None | Some(("static", None)) => false,
            Some(("runtime_registry" | "env_var", _)) => true,
            _ => return Err(
                "`discovery` is `static` with no `ttl_seconds`, `runtime_registry` or `env_var`"
                    .to_owned(),
            ),
        };
        let route = |written: WrittenRoute| {
            Ok(Route {
                target_type: word(&written.target_type)?,
                condition: written.condition.read()?,
                evidence: place(&written.target),
                target: written.target,
                resolved: None,
            })
        };
        let routes = self.routes.into_iter().map(route).collect::<Parsed<Vec<_>>>()?;
        let kind: ExpansionType = word(&self.kind)?;
        if kind == ExpansionType::Static && !routes.is_empty() {
            return Err("an expansion with routes has the type `router`".to_owned());
        }
        let unbounded = self.unbounded || is_discovered || kind == ExpansionType::Dynamic;
        Ok(Expansion { kind, routes, unbounded, cyclic: false })
    }
}

/// Only the YAML that has one meaning as JSON, so that an overlay has one digest.
fn yaml(source: &str) -> Parsed<Written> {
    crate::syntax::canonical::parse("overlay.yaml", source.as_bytes())?;
    let options = serde_saphyr::options! { strict_booleans: true, with_snippet: false };
    serde_saphyr::from_str_with_options(source, options).map_err(|cause| cause.to_string())
}

impl Overlay {
    /// Reads the text of a `TRUST.md`, or says what is wrong with it.
    pub fn parse(file: &str, source: &str) -> Parsed<Self> {
        let source = source.trim_start_matches(text::BOM);
        let head = frontmatter::split(source)
            .filter(|it| it.is_regular)
            .ok_or("it has no frontmatter")?
            .head;
        // The blank line stands for the dashes, so that errors name the right line.
        let written = yaml(&format!("\n{head}"))?;
        let line = |needle: &str| text::line_at(source, source.find(needle).unwrap_or(0));
        let place = |needle: &str| Evidence {
            file: file.to_owned(),
            line: line(needle),
            what: "the overlay lists this route".to_owned(),
        };
        let mode = |mode: WrittenMode| {
            let (label, capabilities_override) =
                (word(&mode.label)?, values(&mode.capabilities_override)?);
            Ok(ExecutionMode {
                id: mode.id,
                label,
                description: mode.description,
                capabilities_override,
            })
        };
        let execution_modes =
            written.execution_modes.into_iter().map(mode).collect::<Parsed<Vec<_>>>()?;
        let says = |capability, value| {
            execution_modes
                .iter()
                .any(|it| it.capabilities_override.get(&capability) == Some(&value))
        };
        if says(Capability::InstallCode, Value::True)
            && says(Capability::MutableRuntime, Value::False)
        {
            return Err(
                "no mode may set `mutable_remote_runtime` to false while one installs code"
                    .to_owned(),
            );
        }
        if let Some((axis, _)) = written.rosette.iter().find(|(_, score)| **score > HIGHEST) {
            return Err(format!("`{axis}` is scored from 0 to {HIGHEST}"));
        }
        let capabilities = values(&written.capabilities)?.into_iter();
        Ok(Self {
            item: written.item,
            content: written
                .content
                .as_deref()
                .map(|it| {
                    ContentHash::parse(it).ok_or("`content` is not `sha256:` and 64 hex digits")
                })
                .transpose()?,
            unconfirmed: None,
            is_stale: false,
            rosette: written.rosette,
            hosts: written.hosts,
            file: file.to_owned(),
            capabilities: capabilities
                .map(|(name, value)| (name, (value, line(name.word()))))
                .collect(),
            execution_modes,
            expansion: written.expansion.map(|it| it.read(place)).transpose()?,
            custody_model: optional(written.custody_model)?,
            approval_blast_radius: optional(written.approval_blast_radius)?,
            execution_authority: optional(written.execution_authority)?,
            upgrade_escape_hatch: optional(written.upgrade_escape_hatch)?,
            quote_data_trust: optional(written.quote_data_trust)?,
            operator_dependence: optional(written.operator_dependence)?,
        })
    }
}
