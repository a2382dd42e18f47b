//! The lines of a Makefile. Both branches of a condition count.

use super::Recipes;

/// These change how every recipe is run.
const GLOBALS: &[&str] = &[
    "SHELL",
    ".SHELLFLAGS",
    "MAKEFLAGS",
    "MAKE",
    "PATH",
    ".RECIPEPREFIX",
    ".EXTRA_PREREQS",
    ".ONESHELL",
    ".EXPORT_ALL_VARIABLES",
];

/// Each line with its number, joined to those that continue it.
fn joined_lines(source: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = source.lines().zip(1..);
    std::iter::from_fn(move || {
        let (first, number) = lines.next()?;
        let mut line = first.to_owned();
        while line.bytes().rev().take_while(|it| *it == b'\\').count() % 2 == 1 {
            line.truncate(line[..line.len() - 1].trim_end_matches(' ').len());
            line.extend([" ", lines.next().map_or("", |(it, _)| it.trim_start())]);
        }
        Some((number, line))
    })
}

/// Where the first of `marks` stands outside brackets, with no backslash before it.
fn find_outside(text: &str, marks: &str) -> Option<usize> {
    let (mut depth, mut previous) = (0_usize, ' ');
    text.find(|c| {
        let is_mark = depth == 0 && marks.contains(c) && previous != '\\';
        depth =
            (depth + usize::from("({".contains(c))).saturating_sub(usize::from(")}".contains(c)));
        previous = c;
        is_mark
    })
}

impl Recipes {
    pub(super) fn read_make(&mut self, source: &str) {
        let (mut lines, mut rule) = (joined_lines(source), None::<usize>);
        // The conditions that are open, and where each starts in that text.
        let (mut conditions, mut starts) = (String::new(), Vec::new());
        let mut prefix = '\t';
        while let Some((number, whole)) = lines.next().filter(|_| !self.is_cut()) {
            if let (Some(command), Some(at)) = (whole.strip_prefix(prefix), rule) {
                self.spend(conditions.len());
                self.statements[at].recipe.push(format!("{conditions}{command}"));
                continue;
            }
            let line = whole[..find_outside(&whole, "#").unwrap_or(whole.len())].trim();
            let is_modifier = |it: &&str| matches!(*it, "export" | "override" | "private");
            let mut words = line.split_whitespace().skip_while(is_modifier);
            let text = || format!("{conditions}{line}");
            match words.next().unwrap_or_default().split('(').next().unwrap_or_default() {
                _ if line.is_empty() => {}
                word @ ("ifeq" | "ifneq" | "ifdef" | "ifndef" | "else") => {
                    starts.extend((word != "else").then_some(conditions.len()));
                    conditions.extend([line, "\n"]);
                }
                "endif" => conditions.truncate(starts.pop().unwrap_or(0)),
                "define" => {
                    let body = lines.by_ref().map(|(_, it)| it);
                    let body =
                        Vec::from_iter(body.take_while(|it| it.trim() != "endef")).join("\n");
                    let name = words.next().unwrap_or_default().trim_end_matches([':', '=']);
                    self.assign(number, format!("{}\n{body}", text()), name, &body);
                    rule = None;
                }
                "include" | "-include" | "sinclude" => {
                    let named = self.expand(&Vec::from_iter(words).join(" "), 0);
                    self.includes.extend(named.split_whitespace().map(str::to_owned));
                    let at = self.push(number, text(), "");
                    self.preamble.push(at);
                }
                word => {
                    if word.starts_with(".RECIPEPREFIX") {
                        let value = line.split_once('=').map_or("", |(_, it)| it.trim());
                        prefix = value.chars().next().unwrap_or('\t');
                    }
                    // A `#` after the `;` of a rule is the shell's.
                    let has_recipe = find_outside(line, ";").is_some();
                    let line = if has_recipe { whole.trim() } else { line };
                    rule = self.statement(number, format!("{conditions}{line}"), line);
                }
            }
        }
    }

    fn assign(&mut self, number: usize, text: String, name: &str, value: &str) {
        // What is assigned at once runs its commands whatever the goal.
        let runs = value.contains("shell ") && (text.contains(":=") || text.contains("!="));
        let is_global =
            runs || GLOBALS.contains(&name) || text.lines().any(|it| it.starts_with("export "));
        let at = self.push(number, text, value);
        self.variables.entry(name.to_owned()).or_default().push(at);
        self.preamble.extend(is_global.then_some(at));
    }

    /// Returns the place of the statement, if it is a rule.
    fn statement(&mut self, number: usize, text: String, line: &str) -> Option<usize> {
        let Some(mark) = find_outside(line, ":=") else {
            let at = self.push(number, text, line);
            self.preamble.push(at);
            return None;
        };
        let (left, right) = (&line[..mark], line[mark..].trim_start_matches(':'));
        if let Some(value) = right.strip_prefix('=').map(str::trim) {
            let name = left.trim_end_matches(['+', '?', '!']).split_whitespace().next_back();
            let value =
                if left.ends_with('!') { format!("$(shell {value})") } else { value.into() };
            self.assign(number, text, name.unwrap_or_default(), &value);
            return None;
        }
        let (needs, command) = right.split_at(find_outside(right, ";").unwrap_or(right.len()));
        // `lint: FLAGS = -v` sets a variable for that target.
        let variable = needs.split_once('=');
        let at = self.push(number, text, if variable.is_some() { "" } else { needs });
        self.statements[at].recipe.extend(command.strip_prefix(';').map(|it| it.trim().to_owned()));
        for target in self.expand(left, 0).split_whitespace() {
            self.spend(target.len() + 128).then_some(())?;
            if target.contains('%') || target == ".DEFAULT" {
                self.patterns.insert(target.to_owned());
            } else if GLOBALS.contains(&target) || target.eq_ignore_ascii_case("makefile") {
                // Make runs the rule for its own file before any other.
                self.preamble.push(at);
            } else if !target.starts_with('.') && variable.is_none() {
                self.default.get_or_insert_with(|| target.to_owned());
            }
            self.rules.entry(target.to_owned()).or_default().push(at);
        }
        Some(at)
    }

    /// Gives text for a shell: what make would not know either stays a variable or a command.
    pub(super) fn expand_make(&mut self, text: &str, depth: usize) -> String {
        let (mut expanded, mut rest) = (String::new(), text);
        while let Some((before, after)) = rest.split_once('$') {
            expanded += before;
            let inner = after.strip_prefix(['(', '{']);
            let Some((inner, end)) = inner.and_then(|it| Some((it, find_outside(it, ")}")?)))
            else {
                expanded.push('$');
                rest = after.strip_prefix('$').unwrap_or(after);
                if inner.is_some() {
                    break;
                }
                continue;
            };
            rest = &inner[end + 1..];
            let (name, arguments) = inner[..end].split_once(' ').unwrap_or((&inner[..end], ""));
            let is_deep = depth >= super::MAX_EXPANSION_DEPTH;
            expanded += &match name {
                "MAKE" => "make".to_owned(),
                "CURDIR" | "PWD" => ".".to_owned(),
                "shell" if !is_deep => format!("$({})", self.expand(arguments, depth + 1)),
                "call" => {
                    let name = arguments.split(',').next().unwrap_or_default().trim();
                    self.value_of(name, depth).unwrap_or_default()
                }
                _ => self.value_of(name, depth).unwrap_or_else(|| format!("${{{name}}}")),
            };
        }
        expanded + rest
    }
}
