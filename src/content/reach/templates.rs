//! Fills in the `{{…}}` of a Taskfile or of mise. What has no plain value becomes a shell variable,
//! so that the shell reader says when a script hangs on it.

use std::collections::HashMap;

use serde_json::Value as Json;

/// The shell variable that stands for the folder of the file of tasks.
pub(super) const TOP: &str = "TASKFILE_DIR";
/// Of one variable. Each is one more reading of a command that uses it.
const MAX_VALUES: usize = 8;
const MAX_DEPTH: usize = 8;

/// By name, the values that calls and loops give to a task's variables.
#[derive(Default)]
pub(super) struct Given(HashMap<String, Vec<Option<String>>>);

impl Given {
    pub(super) fn add(&mut self, name: &str, value: &Json) {
        let (values, value) = (self.0.entry(name.to_owned()).or_default(), value.as_str());
        // Past the limit, the variable may be anything.
        let value = value.filter(|_| values.len() < MAX_VALUES).map(str::to_owned);
        if !values.contains(&value) {
            values.push(value);
        }
    }
}

pub(super) struct Variables<'a> {
    /// The task's own, then the file's.
    pub declared: [&'a Json; 2],
    pub given: Option<&'a Given>,
}

impl Variables<'_> {
    /// `text` with each value that its variables may have. Only a command `has_quotes`.
    pub(super) fn readings(&self, text: &str, has_quotes: bool) -> Vec<String> {
        let (mut readings, mut branch, mut last) = (Vec::new(), 0, 0);
        while branch <= last.min(MAX_VALUES) {
            readings.extend(self.in_branch(text, has_quotes, Some(branch), &mut last));
            branch += 1;
        }
        // Conditions inside one another take different branches, so all are also read at once.
        if last > 0 {
            readings.extend(self.in_branch(text, has_quotes, None, &mut last));
        }
        readings
    }

    /// It raises `last` to the highest branch that it meets, in a variable's value too.
    fn in_branch(
        &self,
        text: &str,
        has_quotes: bool,
        branch: Option<usize>,
        last: &mut usize,
    ) -> Vec<String> {
        let (mut readings, mut count) = (Vec::new(), 1);
        while readings.len() < count {
            let mut reading = Reading {
                variables: self,
                choice: readings.len(),
                choices: 1,
                branch,
                open: Vec::new(),
                last: 0,
                allowance: 16 * text.len() + 1024,
                has_quotes,
                quote: None,
                text: String::new(),
            };
            reading.fill(text, 0);
            count = count.max(reading.choices);
            *last = reading.last.max(*last);
            readings.push(reading.text);
        }
        readings
    }

    /// `None` stands for a value that is only known when the task runs.
    fn values(&self, name: &str) -> Vec<Option<&str>> {
        let declared = self.declared.iter().find_map(|it| it.get(name)).map(Json::as_str);
        let given = self.given.and_then(|it| it.0.get(name)).into_iter().flatten();
        declared.into_iter().chain(given.map(Option::as_deref)).collect()
    }
}

struct Reading<'a> {
    variables: &'a Variables<'a>,
    /// Which of its values each variable takes.
    choice: usize,
    /// The most values that a variable in it has.
    choices: usize,
    /// Which branch of each condition is read; `None` for all.
    branch: Option<usize>,
    /// The highest branch so far.
    last: usize,
    /// For each open condition, the branch that the text is in.
    open: Vec<usize>,
    /// How many more bytes of values may be filled in, since values hold templates too.
    allowance: usize,
    has_quotes: bool,
    /// The quote that is open at the end of `text`.
    quote: Option<char>,
    text: String,
}

impl Reading<'_> {
    fn fill(&mut self, mut text: &str, depth: usize) {
        while let Some((before, rest)) = text.split_once("{{")
            && let Some((template, after)) = rest.split_once("}}")
        {
            self.literal(before);
            self.template(template.trim_matches([' ', '-']), depth);
            text = after;
        }
        self.literal(text);
    }

    fn is_skipping(&self) -> bool {
        self.open.last().zip(self.branch).is_some_and(|(open, read)| *open != read)
    }

    fn literal(&mut self, text: &str) {
        if self.is_skipping() {
            return;
        }
        for mark in text.chars().filter(|it| self.has_quotes && matches!(it, '\'' | '"')) {
            self.quote = match self.quote {
                Some(open) if open == mark => None,
                open => open.or(Some(mark)),
            };
        }
        self.text += text;
    }

    fn variable(&mut self, name: &str) {
        let quote = if self.quote == Some('\'') { "'" } else { "" };
        self.text += &format!("{quote}${{{name}}}{quote}");
    }

    fn template(&mut self, template: &str, depth: usize) {
        let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let (subject, filter) = template.split_once('|').unwrap_or((template, ""));
        let subject = subject.trim();
        let name = ["vars.", "env.", "."].iter().find_map(|it| subject.strip_prefix(it));
        let name = name.unwrap_or(subject);
        let default = filter.trim().strip_prefix("default ").map(|it| it.trim().trim_matches('"'));
        match name.split(|c| !is_name(c)).next().unwrap_or_default() {
            "if" | "range" | "with" => self.open.push(0),
            "else" => {
                if let Some(open) = self.open.last_mut() {
                    *open += 1;
                    self.last = self.last.max(*open);
                }
            }
            "end" => _ = self.open.pop(),
            _ if self.is_skipping() => {}
            "ROOT_DIR" | "TASKFILE_DIR" | "USER_WORKING_DIR" | "config_root" | "cwd" => {
                self.variable(TOP)
            }
            "CLI_ARGS" | "arg" | "option" | "flag" | "usage" => self.variable("@"),
            _ if name.is_empty() || !name.chars().all(is_name) => self.variable("TEMPLATE"),
            _ if !filter.is_empty() && default.is_none() => self.variable(name),
            _ => {
                let mut values = self.variables.values(name);
                values.extend(default.map(Some));
                self.choices = self.choices.max(values.len());
                match values.get(self.choice).or(values.first()).copied().flatten() {
                    Some(value) if depth < MAX_DEPTH && value.len() < self.allowance => {
                        self.allowance -= value.len() + 1;
                        self.fill(value, depth + 1)
                    }
                    _ => self.variable(name),
                }
            }
        }
    }
}
