//! The dependencies that `package.json`, `requirements.txt` and `pyproject.toml` declare.

use serde_json::Value as Json;

use super::config::line_of;
use super::reader::{MAX_LISTED, Reader};
use crate::model::capability::Capability;
use crate::scan::facts::{Cue, SURE};
use crate::scan::ingredients::Ecosystem;

impl Reader {
    /// Whether the file is a manifest or its lock, and so needs no other reading.
    pub fn manifest(&mut self, name: &str, text: &str) -> bool {
        match name {
            "package.json" => self.package_json(text),
            "pyproject.toml" => self.pyproject(text),
            "package-lock.json" | "pnpm-lock.yaml" | "yarn.lock" | "uv.lock" | "cargo.lock"
            | "bun.lock" => {}
            _ if name.starts_with("requirements") && name.ends_with(".txt") => {
                let is_pinned = text.contains("--hash=");
                for (text, line) in text.lines().zip(1..) {
                    let spec = text.split(['#', '\\']).next().unwrap_or(text);
                    let spec = spec.split(" --").next().unwrap_or(spec).trim();
                    if !spec.is_empty() && !spec.starts_with('-') {
                        self.dependency(Ecosystem::Pypi, spec, is_pinned, line);
                    }
                }
                self.data_file(text);
            }
            _ => return false,
        }
        true
    }

    fn dependency(&mut self, ecosystem: Ecosystem, spec: &str, is_pinned: bool, line: usize) {
        let what = "declares a dependency";
        self.note(Capability::InstallCode, SURE, line, what);
        if !is_pinned {
            self.note(Cue::Unpinned, SURE, line, what);
        }
        self.package(ecosystem, spec, false, line);
    }

    fn package_json(&mut self, text: &str) {
        let Ok(json) = serde_json::from_str::<Json>(text) else {
            return self.give_up(1, "it is not valid JSON");
        };
        let table = |key: &str| json[key].as_object().into_iter().flatten().take(MAX_LISTED);
        for (name, wanted) in
            ["dependencies", "optionalDependencies", "devDependencies"].into_iter().flat_map(table)
        {
            let wanted = wanted.as_str().unwrap_or_default();
            let spec = wanted
                .strip_prefix("npm:")
                .map_or_else(|| format!("{name}@{wanted}"), str::to_owned);
            self.dependency(Ecosystem::Npm, &spec, false, line_of(text, &format!("\"{name}\"")));
        }
        for (name, command) in table("scripts") {
            // Only these run without being asked for.
            let is_automatic = name.ends_with("install") || name == "prepare";
            let line = line_of(text, &format!("\"{name}\""));
            self.aside_if(!is_automatic, |reader| {
                reader.shell(command.as_str().unwrap_or_default(), line)
            });
        }
    }

    fn pyproject(&mut self, text: &str) {
        let Ok(document) = text.parse::<toml_edit::DocumentMut>() else {
            return self.give_up(1, "it is not valid TOML");
        };
        let at =
            |keys: &[&str]| keys.iter().try_fold(document.as_item(), |item, key| item.get(key));
        let listed = at(&["project", "dependencies"]).or(at(&["dependencies"]));
        let listed = listed.and_then(|list| list.as_array()).into_iter().flatten();
        for spec in listed.filter_map(|spec| spec.as_str()).take(MAX_LISTED) {
            self.dependency(Ecosystem::Pypi, spec, false, line_of(text, spec));
        }
        let poetry =
            at(&["tool", "poetry", "dependencies"]).and_then(|table| table.as_table_like());
        for (name, wanted) in poetry.iter().flat_map(|table| table.iter()).take(MAX_LISTED) {
            if name != "python" {
                let spec = format!("{name} {}", wanted.as_str().unwrap_or_default());
                self.dependency(Ecosystem::Pypi, &spec, false, line_of(text, &format!("{name} =")));
            }
        }
    }

    /// The dependencies that a Python script declares in its own header.
    pub fn script_header(&mut self, text: &str) {
        let mut lines = text.lines().zip(1..).skip_while(|(text, _)| *text != "# /// script");
        let is_list = |(text, _): &(&str, usize)| text.starts_with("# dependencies");
        let Some(first) = lines.find(is_list) else { return };
        for (text, line) in [first].into_iter().chain(lines) {
            for spec in text.split('"').skip(1).step_by(2) {
                self.dependency(Ecosystem::Pypi, spec, false, line);
            }
            if text.ends_with(']') || !text.starts_with('#') {
                return;
            }
        }
    }
}
