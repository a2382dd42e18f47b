//! The lines of a justfile.

use super::Recipes;

impl Recipes {
    pub(super) fn read_just(&mut self, source: &str) {
        let (mut last, mut attributes) = (None::<usize>, String::new());
        for (line, number) in source.lines().map(str::trim_end).zip(1..) {
            if line.is_empty() || line.starts_with('#') || self.is_cut() {
                continue;
            } else if let (true, Some(at)) = (line.starts_with([' ', '\t']), last) {
                self.spend(line.len());
                self.statements[at].recipe.push(line.trim_start().to_owned());
                continue;
            } else if line.starts_with('[') {
                attributes.extend([line, "\n"]);
                continue;
            }
            let text = std::mem::take(&mut attributes) + line;
            last = Some(self.just_statement(number, text, line));
        }
    }

    fn just_statement(&mut self, number: usize, text: String, line: &str) -> usize {
        let mut quote = None;
        let colon = line.find(|c| {
            if "\"'`".contains(c) && quote.is_none_or(|it| it == c) {
                quote = quote.xor(Some(c));
            }
            c == ':' && quote.is_none()
        });
        let (left, right) = line.split_at(colon.unwrap_or(line.len()));
        let words = Vec::from_iter(left.split_whitespace());
        let value = right.trim_start_matches([':', '=']).trim().trim_matches(['"', '\'']);
        let is_default = text.contains("[default]");
        let at = self.push(number, text, value);
        match (&words[..], right.starts_with(":=")) {
            (["alias", name], true) => self.rules.entry((*name).to_owned()).or_default().push(at),
            ([name] | ["export", name], true) => {
                self.variables.entry((*name).to_owned()).or_default().push(at);
                self.preamble.extend((words.len() > 1 || value.contains('`')).then_some(at));
            }
            ([name, ..], false) if colon.is_some() => {
                let name = name.trim_start_matches('@').to_owned();
                if is_default || self.default.is_none() {
                    self.default = Some(name.clone());
                }
                self.rules.entry(name).or_default().push(at);
            }
            (words, _) => {
                if let ["import" | "import?", file] = words {
                    self.includes.push(file.trim_matches(['"', '\'']).to_owned());
                }
                self.preamble.push(at);
            }
        }
        at
    }

    pub(super) fn expand_just(&mut self, text: &str, depth: usize) -> String {
        let (mut expanded, mut rest) = (String::new(), text);
        while let Some((before, after)) = rest.split_once("{{")
            && let Some((name, after)) = after.split_once("}}")
        {
            let value = match name.trim() {
                "justfile_directory()" | "justfile_dir()" => Some(".".to_owned()),
                "just_executable()" => Some("just".to_owned()),
                name => self.value_of(name, depth),
            };
            // Anything else is most often a parameter of the recipe.
            expanded.extend([before, value.as_deref().unwrap_or("$1")]);
            rest = after;
        }
        expanded + rest
    }
}
