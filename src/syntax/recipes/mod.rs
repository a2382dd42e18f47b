//! Makefiles and justfiles: the text that decides what one target does, and what it runs.

mod just;
mod make;

use std::collections::{BTreeSet, HashMap};

/// The name under which the lines go that bear on every target. No target can have it.
pub const PREAMBLE: &str = ":preamble";
/// For all that is copied or expanded out of one file.
const MAX_WORK_BYTES: usize = 16 << 20;
const MAX_EXPANSION_DEPTH: usize = 16;

#[derive(Default)]
struct Statement {
    line: usize,
    /// As written, after the conditions that it stands under.
    text: String,
    /// What a variable is set to, or what a rule depends on.
    value: String,
    recipe: Vec<String>,
}

#[derive(Default)]
pub struct Recipes {
    is_just: bool,
    statements: Vec<Statement>,
    /// Each holds places in `statements`.
    rules: HashMap<String, Vec<usize>>,
    variables: HashMap<String, Vec<usize>>,
    preamble: Vec<usize>,
    patterns: BTreeSet<String>,
    default: Option<String>,
    spent: usize,
    /// The files that it takes in, as written.
    pub includes: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Recipe {
    pub line: usize,
    /// Its rules and the variables that they use, in the order of the file.
    pub text: Vec<String>,
    /// Lines for a shell, with the variables filled in.
    pub commands: Vec<String>,
    pub prerequisites: Vec<String>,
}

impl Recipes {
    pub fn new(is_just: bool) -> Self {
        Self { is_just, ..Self::default() }
    }

    /// Adds the statements of one more file.
    pub fn read(&mut self, source: &str) {
        if self.is_just { self.read_just(source) } else { self.read_make(source) }
    }

    /// The file is too involved to be split, so no answer about it is whole.
    pub fn is_cut(&self) -> bool {
        self.spent > MAX_WORK_BYTES
    }

    fn spend(&mut self, bytes: usize) -> bool {
        self.spent = self.spent.saturating_add(bytes + 16);
        !self.is_cut()
    }

    fn push(&mut self, line: usize, text: String, value: &str) -> usize {
        self.spend(text.len() + 128);
        self.statements.push(Statement { line, text, value: value.to_owned(), recipe: Vec::new() });
        self.statements.len() - 1
    }

    /// The target, or else the patterns, by which `goal` is made. An empty goal is the default one.
    pub fn targets_for(&mut self, goal: &str) -> Vec<String> {
        let chosen = self.variables.get(".DEFAULT_GOAL").and_then(|it| it.last());
        let goal = match chosen.map(|at| self.statements[*at].value.clone()) {
            _ if !goal.is_empty() => goal.to_owned(),
            Some(chosen) => self.expand(&chosen, 0).trim().to_owned(),
            None => self.default.clone().unwrap_or_default(),
        };
        let own = self.rules.get(&goal).map_or(&[][..], Vec::as_slice);
        let has_recipe = own.iter().any(|at| !self.statements[*at].recipe.is_empty());
        let (is_named, cost) = (!own.is_empty(), own.len() + self.patterns.len() * goal.len());
        let mut targets = Vec::from_iter(is_named.then(|| goal.clone()));
        if self.spend(cost) && !has_recipe {
            let fits = |pattern: &&String| match pattern.split_once('%') {
                Some((start, end)) => goal.strip_prefix(start).is_some_and(|it| it.ends_with(end)),
                None => !is_named,
            };
            targets.extend(self.patterns.iter().filter(fits).cloned());
        }
        targets
    }

    /// `name` is a target or [`PREAMBLE`].
    pub fn recipe(&mut self, name: &str) -> Option<Recipe> {
        let is_preamble = name == PREAMBLE;
        let own = if is_preamble { &self.preamble } else { self.rules.get(name)? }.clone();
        let line = self.statements[*own.first()?].line;
        let mut recipe = Recipe { line, ..Recipe::default() };
        let (mut used, mut pending) = (BTreeSet::from_iter(own.iter().copied()), own.clone());
        while let Some(at) = pending.pop() {
            let Statement { text, recipe, .. } = &self.statements[at];
            let mut cost = 0;
            for text in recipe.iter().chain([text]) {
                let names = BTreeSet::from_iter(self.names_in(text));
                for others in names.into_iter().filter_map(|it| self.variables.get(it)) {
                    cost += others.len();
                    pending.extend(others.iter().filter(|it| used.insert(**it)));
                }
                cost += text.len();
                if cost > MAX_WORK_BYTES {
                    break;
                }
            }
            self.spend(cost).then_some(())?;
        }
        for Statement { text, recipe: lines, .. } in used.iter().map(|at| &self.statements[*at]) {
            recipe.text.push(text.clone());
            recipe.text.extend(lines.iter().map(|it| format!("\t{it}")));
        }
        for at in own {
            let (value, lines) =
                (self.statements[at].value.clone(), self.statements[at].recipe.clone());
            let value = self.expand(&value, 0);
            if is_preamble {
                recipe.commands.push(format!(": {value}"));
                continue;
            }
            let needed = value.split([' ', '\t', '|', '(', ')', '&']);
            let needed = Vec::from_iter(needed.filter(|it| !it.is_empty() && !it.contains('%')));
            for line in lines {
                let line = self.expand(&line, 0);
                let first = needed.first().filter(|it| it.len() < 256).unwrap_or(&"");
                let lines =
                    line.lines().map(|it| it.trim_start_matches(['@', '-', '+', ' ', '\t']));
                recipe.commands.push(Vec::from_iter(lines).join("\n").replacen("$<", first, 8));
                self.spend(recipe.commands.last().map_or(0, String::len)).then_some(())?;
            }
            recipe.prerequisites.extend(needed.into_iter().map(str::to_owned));
        }
        Some(recipe)
    }

    /// The words of `text` that may be variables.
    fn names_in<'t>(&self, text: &'t str) -> impl Iterator<Item = &'t str> {
        text.split(|c: char| !c.is_alphanumeric() && !"_-.".contains(c))
            .flat_map(|it| [it, it.trim_matches(['-', '.'])])
    }

    /// What a variable holds. Of several settings the last counts, with what is appended to it.
    fn value_of(&mut self, name: &str, depth: usize) -> Option<String> {
        let places = self.variables.get(name)?;
        let appends = |at: &usize| self.statements[*at].text.contains("+=");
        let start = places.iter().rposition(|it| !appends(it)).unwrap_or(0);
        let values = places[start..].iter().map(|at| self.statements[*at].value.as_str());
        let value = Vec::from_iter(values).join(" ");
        (depth < MAX_EXPANSION_DEPTH).then(|| self.expand(&value, depth + 1))
    }

    fn expand(&mut self, text: &str, depth: usize) -> String {
        match self.spend(text.len() * (depth + 1)) {
            true if self.is_just => self.expand_just(text, depth),
            true => self.expand_make(text, depth),
            false => String::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recipe(is_just: bool, source: &str, goal: &str) -> Recipe {
        let mut recipes = Recipes::new(is_just);
        recipes.read(source);
        let target = recipes.targets_for(goal).remove(0);
        recipes.recipe(&target).expect("a recipe")
    }

    #[test]
    fn a_rule_comes_with_its_variables_and_conditions() {
        let source = "DIR = tools\nOTHER = x\nifdef CI\nRUN := $(DIR)/a.sh\nendif\n.PHONY: lint\n\
                      lint: fmt # why\n\t@$(RUN) $$HOME \\\n\t  -v\nfmt:\n\ttrue\n";
        let found = recipe(false, source, "");
        assert_eq!(found.text[..3], ["DIR = tools", "ifdef CI\nRUN := $(DIR)/a.sh", "lint: fmt"]);
        assert_eq!(found.commands, ["tools/a.sh $HOME -v"]);
        assert_eq!((found.prerequisites, found.line), (vec!["fmt".to_owned()], 7));
        assert_eq!(recipe(false, "lint-%: ; ./a.sh\n", "lint-go").commands, ["./a.sh"]);
    }

    #[test]
    fn a_just_recipe_is_found_by_its_alias() {
        let found = recipe(
            true,
            "dir := 'tools'\nalias l := lint\nlint a='b:c': fmt\n  {{dir}}/a.sh\n",
            "lint",
        );
        assert_eq!(
            (found.commands, found.prerequisites),
            (vec!["tools/a.sh".into()], vec!["fmt".into()])
        );
        assert_eq!(recipe(true, "alias l := lint\n", "l").prerequisites, ["lint"]);
    }

    #[test]
    fn variables_that_multiply_are_cut_off() {
        let mut recipes = Recipes::new(false);
        recipes.read("A = $(A)$(A)$(A)$(A)$(A)$(A)\nall:\n\t$(A)\n");
        assert!(recipes.recipe("all").is_none() && recipes.is_cut());
    }
}
