//! What a skill, a rule, a command or an agent takes in as it loads.

use super::{Gathered, How, Part, is_prose};
use crate::content::config::launch;
use crate::model::item::Kind;
use crate::syntax::shell::has_script_extension;
use crate::syntax::{frontmatter, prompt};
use crate::util::paths;

const COPILOT_ENDINGS: &[&str] = &[".prompt.md", ".instructions.md", ".agent.md", ".chatmode.md"];

/// Copilot attaches whatever a prompt links to. Standing instructions point to source and to the project's
/// front pages, and take in other documents. An agent takes in only more instructions.
fn is_attached(kind: Kind, link: &str) -> bool {
    let name = paths::file_name(link).to_ascii_lowercase();
    match kind {
        Kind::Command => true,
        Kind::Agent => COPILOT_ENDINGS.iter().any(|it| link.ends_with(it)),
        _ => is_prose(link) && !matches!(name.as_str(), "readme.md" | "changelog.md"),
    }
}

impl Gathered<'_> {
    pub(super) fn prompt(&mut self, kind: Kind, text: &str) {
        self.imports(text);
        for path in prompt::between(text, "#[[file:", "]]") {
            // Kiro allows a range of lines after the name.
            self.add_either(How::Data, path.split(':').next().unwrap_or(path));
        }
        match kind {
            Kind::Skill => self.mentions(text.as_bytes(), false),
            _ => self.links(kind, text),
        }
        if kind == Kind::Rule {
            return;
        }
        if kind != Kind::Agent && text.contains('!') {
            self.lines(prompt::commands(text));
            self.gemini_prompt(if kind == Kind::Command { text } else { "" });
        }
        // Most frontmatter declares nothing, and need not be parsed. An escape could spell a key.
        let declares =
            |head: &str| ["hooks", "ervers", "mcp", "\\"].iter().any(|it| head.contains(it));
        if frontmatter::split(text).is_some_and(|it| declares(it.head)) {
            let reach = launch::reach_of_file_with(self.tracer(), self.site.file, text);
            self.run(reach, &[self.site.project, self.folder()], true);
        }
    }

    pub(super) fn imports(&mut self, text: &str) {
        prompt::imports(text).iter().for_each(|path| self.add_either(How::Import, path));
    }

    fn links(&mut self, kind: Kind, text: &str) {
        let is_copilots = [self.site.file, self.site.seen_as].iter().any(|path| {
            path.split('/').any(|it| it == ".github")
                || COPILOT_ENDINGS.iter().any(|it| path.ends_with(it))
        });
        if !is_copilots && !text.contains("](mdc:") {
            return;
        }
        for link in prompt::links(text) {
            match link.strip_prefix("mdc:") {
                Some(path) if is_prose(path) => self.add(How::Data, self.site.project, path),
                None if is_copilots && is_attached(kind, &link) => {
                    let is_prompt = COPILOT_ENDINGS.iter().any(|it| link.ends_with(it));
                    let how = if is_prompt { How::Part(Part::Rules) } else { How::Data };
                    match link.strip_prefix('/') {
                        Some(path) => self.add(how, self.site.project, path),
                        None => {
                            self.add(how.clone(), self.folder(), &link);
                            self.add(how, paths::parent(self.site.seen_as), &link);
                        }
                    }
                }
                _ => {}
            }
        }
    }

    pub(super) fn gemini_prompt(&mut self, text: &str) {
        for path in prompt::braced(text, '@') {
            self.add(How::Data, self.site.project, path);
            // Of a folder, only the documents: its source is the project's own.
            self.add(How::Each(Part::Rules), self.site.project, &format!("{path}/**/*.{{md,txt}}"));
        }
        self.lines(prompt::braced(text, '!'));
    }

    /// The paths in a file of a skill that may lead out of it. A file that `is_shared` lies outside
    /// already, so there a plain name counts too.
    pub(super) fn mentions(&mut self, text: &[u8], is_shared: bool) {
        let is_script = has_script_extension(self.site.file);
        for word in prompt::path_words(text, if is_shared { b'.' } else { b'/' }) {
            let word = word.strip_prefix("./").unwrap_or(word);
            let climbs = word.starts_with("../") || word.contains("/../");
            if climbs || is_shared {
                self.add(How::Mention, self.folder(), word);
            }
            if climbs {
                self.add(How::Mention, self.site.owner, word);
                if is_script && paths::extension(word).is_none() {
                    for ending in [".js", ".ts", ".mjs", ".py"] {
                        self.add(How::Mention, self.folder(), &format!("{word}{ending}"));
                    }
                }
            } else if word.starts_with('.') || word.starts_with("skills/") {
                self.add(How::Mention, self.site.project, word);
            } else if word.starts_with('_') || word.starts_with("shared/") {
                self.add(How::Mention, paths::parent(self.site.owner), word);
            }
        }
    }
}
