//! Every command's arguments, against those that 0.1.0 took.

use serde_json::{Map, Value, json};

use super::compare::breaks;
use super::layout::compact;
use super::{choose_binary, fixture, recorder};
use crate::sandbox::{Ran, Repo};

/// Switches that the help leaves out.
const HIDDEN: [(&str, &str); 1] = [("export", "--json")];
/// Arguments whose choices the help leaves out. The error for a wrong value lists them.
const HIDDEN_CHOICES: [(&str, &str); 3] =
    [("explain", "#1"), ("pin", "--allow"), ("add", "--allow")];

/// With `-h` at the end the arguments are read, and the command does not run.
fn ask(folder: &Repo, arguments: &str) -> Ran {
    folder.sh(&format!("{}exec git-trust {arguments} -h", choose_binary()))
}

/// The words of a note such as `[possible values: a, b]`.
fn noted<'a>(text: &'a str, label: &str) -> Vec<&'a str> {
    let rest = text.split_once(&format!("[{label}: ")).map(|it| it.1);
    rest.map(|it| it.split(']').next().unwrap().split(", ").collect()).unwrap_or_default()
}

/// The arguments in a help page, each as its syntax and its description.
fn entries(help: &str) -> Vec<(&str, String)> {
    let mut entries: Vec<(&str, String)> = Vec::new();
    for line in help.lines().filter(|line| line.starts_with("  ")) {
        let text = line.trim_start();
        if line.len() - text.len() <= 6 && text.starts_with(['-', '<', '[']) {
            let (syntax, description) = text.split_once("  ").unwrap_or((text, ""));
            entries.push((syntax, description.to_owned()));
        } else if let Some(last) = entries.last_mut() {
            last.1 += &format!(" {text}");
        }
    }
    entries
}

fn describe_argument(folder: &Repo, command: &str, name: &str, syntax: &str, help: &str) -> Value {
    let is_option = name.starts_with('-');
    let start = if is_option { format!("{command} {name}") } else { command.to_owned() };
    let error =
        HIDDEN_CHOICES.contains(&(command, name)).then(|| ask(folder, &format!("{start} x")));
    let choices = noted(error.as_ref().map_or(help, |it| &it.stderr), "possible values");
    let takes_value = syntax.contains(['<', '[']);
    let mut facts = json!({"value": takes_value});
    if let Some((short, _)) = syntax.split_once(", ") {
        facts["short"] = short.into();
    }
    if syntax.contains("...") {
        facts["many"] = true.into();
    }
    if is_option && syntax.contains('[') {
        facts["optional"] = true.into();
    }
    if !choices.is_empty() {
        facts["choices"] = json!(choices);
    }
    // Other defaults are described in words, which may change.
    if let [default] = noted(help, "default")[..]
        && default.split(',').all(|it| choices.contains(&it) || it.parse::<u32>().is_ok())
    {
        facts["default"] = default.into();
    }
    if is_option && takes_value {
        let sample = if syntax.contains("ADDRESS") { &format!("0x{:040}", 1) } else { "1" };
        let value = choices.first().unwrap_or(&sample);
        if ask(folder, &format!("{start} {value} {name} {value}")).status == 0 {
            facts["repeats"] = true.into();
        }
    }
    facts
}

/// Adds `command` and those below it to `all`. A positional argument is named `#1`, `#2`, ….
fn describe(folder: &Repo, command: &str, all: &mut Map<String, Value>) {
    // `-h` alone gives only a summary.
    let page = if command.is_empty() {
        folder.sh(&format!("{}exec git-trust help", choose_binary()))
    } else {
        ask(folder, command)
    };
    let help = page.exits(0).stdout;
    let usage = help.lines().find(|line| line.starts_with("Usage:")).unwrap();
    let (own, global) = help.split_once("\nGlobal options:").unwrap();
    let (mut arguments, mut required, mut position) = (Map::new(), Vec::new(), 0);
    // The global options are described once, and only named for each command.
    for (syntax, text) in entries(if command.is_empty() { &help } else { own }) {
        let flag = syntax.split([' ', ',']).rfind(|word| word.starts_with('-'));
        position += usize::from(flag.is_none());
        let name = flag.map_or(format!("#{position}"), str::to_owned);
        if syntax.starts_with('<') || usage.split(' ').any(|word| word == name) {
            required.push(name.clone());
        }
        if name != "--help" || command.is_empty() {
            arguments
                .insert(name.clone(), describe_argument(folder, command, &name, syntax, &text));
        }
    }
    for (_, flag) in HIDDEN.iter().filter(|it| it.0 == command) {
        ask(folder, &format!("{command} {flag}")).exits(0);
        arguments.insert((*flag).to_owned(), json!({"value": false}));
    }
    for flag in ["-C <", "--color <", "-q, --quiet"] {
        assert!(global.contains(flag), "`{command}` has lost {flag}");
    }
    required.extend(usage.contains("<COMMAND>").then(|| "COMMAND".to_owned()));
    arguments.insert("required".to_owned(), json!(required));
    all.insert(format!("git trust {command}").trim_end().to_owned(), arguments.into());

    let below = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    for name in below.map_while(|line| line.split_whitespace().next()).filter(|it| *it != "help") {
        describe(folder, format!("{command} {name}").trim_start(), all);
    }
}

#[test]
fn every_argument_is_still_taken_and_no_new_one_is_required() {
    let (mut now, path) = (Map::new(), fixture("flags.json"));
    describe(&Repo::folder(), "", &mut now);
    let now = Value::from(now);
    if recorder().is_some() {
        std::fs::write(&path, compact(&now) + "\n").unwrap();
    }
    let mut recorded: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let mut found = Vec::new();
    for (command, arguments) in recorded.as_object_mut().unwrap() {
        let before = arguments.as_object_mut().unwrap().remove("required").unwrap();
        let required = now[command]["required"].as_array().into_iter().flatten();
        let added = required.filter(|it| !before.as_array().unwrap().contains(it));
        found.extend(added.map(|name| format!("{command} now requires {name}")));
        // The order of choices means nothing to a caller.
        for (name, facts) in arguments.as_object_mut().unwrap() {
            let choices = facts.as_object_mut().unwrap().remove("choices").unwrap_or_default();
            let offered = now[command][name]["choices"].as_array();
            let all = choices.as_array().into_iter().flatten();
            let lost = all.filter(|it| !offered.is_some_and(|offered| offered.contains(it)));
            found.extend(lost.map(|choice| format!("{command} {name} has lost {choice}")));
        }
    }
    found.extend(breaks(&recorded, &now));
    assert!(found.is_empty(), "{}", found.join("\n"));
}
