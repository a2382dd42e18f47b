//! Sets one key of a policy from typed words. The lock's own parser checks the result, so every key
//! that a lock can have can be set.

use super::facts::quoted;
use super::{Fact, Policy, parse};
use crate::model::error::{Error, Result};
use crate::model::format::Format;

/// Each way in which TOML could have the words, for the parser to choose from.
fn spellings(key: &str, values: &[String]) -> Vec<String> {
    // A path may have a comma in it.
    let parts = values.iter().flat_map(|it| it.split(|c| c == ',' && key != "own"));
    let parts = parts.map(str::trim).filter(|it| !it.is_empty() && *it != "[]");
    let list = Fact::List(parts.map(str::to_owned).collect()).to_string();
    match values {
        [only] if only.parse::<bool>().is_ok() => vec![only.clone(), quoted(only), list],
        [only] if let Ok(number) = only.parse::<u32>() => {
            vec![number.to_string(), quoted(only), list]
        }
        [only] => vec![quoted(only), list],
        _ => vec![list],
    }
}

/// `policy` with `values` for `key`, or with its default if there are none.
pub fn policy_with(
    policy: &Policy,
    format: Format,
    key: &str,
    values: Option<&[String]>,
) -> Result<Policy> {
    let others = policy.facts().into_iter().filter(|(name, _)| *name != key);
    let others = String::from_iter(others.map(|(name, value)| format!("{name} = {value}\n")));
    let read = |line: &str| {
        let text = format!("version = {}\n[policy]\n{others}{line}\n", format.number());
        parse::parse("policy", &text).map(|lock| lock.policy).map_err(|error| {
            let why = error.message.split_once(": ").map_or(&*error.message, |(_, why)| why);
            let remedy = match why.contains("format 2") {
                true => "run `git trust upgrade`",
                false => "correct it; `git trust policy show` prints the present values",
            };
            Error::usage(why, remedy)
        })
    };
    let Some(values) = values else {
        let unknown = read(&format!("{} = 0.5", quoted(key))).err();
        return unknown
            .filter(|it| it.message.starts_with("unknown key"))
            .map_or_else(|| read(""), Err);
    };
    let each =
        spellings(key, values).into_iter().map(|it| read(&format!("{} = {it}", quoted(key))));
    // The complaint about the value says more than one about the type that was tried.
    let is_about_type = |it: &Error| {
        ["expected a string", "expected a list"].iter().any(|end| it.message.contains(end))
    };
    each.min_by_key(|it| it.as_ref().err().map(is_about_type)).unwrap_or_else(|| read(""))
}
