//! The policy in force, for a terminal.

use super::style::{BOLD, DIM, PLAIN, RED, paint};
use crate::commands::policy::InForce;
use crate::model::digest;

/// A longer line does not push the others' origins to the right.
const MAX_ALIGNED_CHARS: usize = 64;

pub fn in_force(policy: &InForce) -> String {
    let lines = Vec::from_iter(policy.lines.iter().map(|it| format!("{} = {}", it.key, it.value)));
    let widths = lines.iter().map(|it| it.chars().count());
    let width = widths.filter(|it| *it <= MAX_ALIGNED_CHARS).max().unwrap_or(0);
    let mut text = String::new();
    for (line, it) in lines.iter().zip(&policy.lines) {
        let from = paint(DIM, format!("# {}", it.from.join(" and ")));
        text += &format!("{}  {from}\n", paint(PLAIN, format!("{line:width$}")));
    }
    text += if policy.follows.is_empty() { "" } else { "\n" };
    for it in &policy.follows {
        let copy = match it.commit {
            Some(commit) => format!("as of commit {}", digest::short(commit)),
            None => paint(RED, "not copied yet; run `git trust sync`"),
        };
        text +=
            &format!("Import {} is {}, {copy}.\n", paint(BOLD, &it.name), paint(PLAIN, &it.url));
    }
    text += if policy.exceptions.is_empty() { "" } else { "\nExceptions:\n" };
    for it in &policy.exceptions {
        let void = if it.counts { String::new() } else { paint(RED, " (the policy forbids it)") };
        let said = paint(PLAIN, format!("{}: {}", it.allow.join(", "), it.reason));
        text += &format!("  {} may have {said}{void}\n", paint(BOLD, &it.item));
    }
    text
}
