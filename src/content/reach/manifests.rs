//! The parts that a plugin declares, and the plugins that a marketplace lists.

use serde_json::{Map, Value as Json};

use super::settings::strings;
use super::{Gathered, How, Part, Site};
use crate::content::agents::naming::MANIFEST_PARTS;
use crate::content::agents::{INSTRUCTION_FILES, plugins};
use crate::util::paths;

/// Whether a file of this name, in a plugin, can lead out of it.
pub(super) fn is_read_in_plugin(name: &str) -> bool {
    let configs = ["hooks.json", ".mcp.json", "mcp.json", ".lsp.json", "monitors.json"];
    plugins::MANIFESTS.iter().chain(&configs).any(|it| it.eq_ignore_ascii_case(name))
}

/// The folder that the paths in a manifest start at.
fn top_of(manifest: &str) -> &str {
    let folder = paths::parent(manifest);
    match (paths::file_name(paths::parent(folder)), paths::file_name(folder)) {
        (".github", "plugin") | (".agents", "plugins") => paths::parent(paths::parent(folder)),
        (_, name) if name.starts_with('.') && name.ends_with("plugin") => paths::parent(folder),
        _ => folder,
    }
}

impl Gathered<'_> {
    pub(super) fn manifest(&mut self, manifest: &Json) {
        let top = top_of(self.site.seen_as);
        let Some(listed) = manifest["plugins"].as_array() else {
            let name = paths::file_name(self.site.seen_as);
            let is_manifest = plugins::MANIFESTS.iter().any(|it| it.eq_ignore_ascii_case(name));
            return if is_manifest { self.plugin(top, manifest) } else { self.declared(manifest) };
        };
        let root = manifest["metadata"]["pluginRoot"].as_str().unwrap_or_default();
        for plugin in listed {
            let source = &plugin["source"];
            let is_local = matches!(source["source"].as_str(), Some("local" | "directory"));
            let typed = source.as_str().or(source["path"].as_str().filter(|_| is_local));
            let is_path = |it: &&str| {
                !it.contains(':')
                    && !it.starts_with('/')
                    && it.len() + root.len() < super::MAX_PATH_BYTES
            };
            let Some(typed) = typed.filter(is_path) else { continue };
            let below_root = (!root.is_empty()).then(|| paths::join(root, typed));
            let plain = (root.is_empty() || typed.starts_with("./")).then(|| typed.to_owned());
            for folder in below_root.iter().chain(&plain).filter_map(|it| paths::normalize(top, it))
            {
                self.add(How::Part(Part::Plugin), "", &folder);
                self.plugin(&folder, plugin);
            }
        }
    }

    fn plugin(&mut self, top: &str, manifest: &Json) {
        let mut own = Gathered::at(Site { owner: top, ..self.site });
        for (key, part) in MANIFEST_PARTS {
            let value = &manifest[key];
            // Commands may also be a map, in which each has a `source`.
            let members = value.as_object().into_iter().flat_map(Map::values);
            let sources = members.filter_map(|it| it["source"].as_str());
            for typed in strings(value).into_iter().chain(strings(&value["paths"])).chain(sources) {
                let typed = typed.split_once("}/").map_or(typed, |(_, rest)| rest);
                let how = if typed.contains('*') { How::Each(*part) } else { How::Part(*part) };
                own.add(how, top, typed);
            }
        }
        for name in strings(&manifest["contextFileName"]) {
            if !INSTRUCTION_FILES.contains(&name) {
                own.add(How::Import, top, name);
            }
        }
        // A plugin below the lock is one item, which has all that is in it.
        own.found.retain(|it| top.is_empty() || !paths::is_within(&it.path, top));
        ["hooks", "mcpServers", "lspServers"]
            .iter()
            .filter(|key| manifest[key].is_object())
            .for_each(|key| own.declared(&manifest[key]));
        own.found.into_iter().for_each(|it| super::insert(&mut self.found, it));
    }

    /// A marketplace that a setting finds in the project.
    pub(super) fn marketplace_source(&mut self, keys: &[&str], map: &Map<String, Json>) {
        let text = |key: &str| map.get(key).and_then(Json::as_str);
        let folder = match (text("source"), text("path")) {
            (Some("file"), Some(file)) => return self.path(How::Part(Part::Manifest), file),
            (Some("directory" | "local"), Some(folder)) => folder,
            (Some(folder), _) if keys.contains(&"marketplaces") => folder,
            _ => return,
        };
        for inside in [".claude-plugin", ".agents/plugins", ".github/plugin", ".plugin", "."] {
            self.path(How::Part(Part::Manifest), &format!("{folder}/{inside}/marketplace.json"));
        }
    }
}
