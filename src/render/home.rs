//! What agents load from the user's home, for a person.

use super::style::{DIM, GREEN, PLAIN, RED, paint};
use super::terminal::findings;
use crate::model::files::LOCK_FILE;
use crate::model::report::{Action, Report};
use crate::util::text::counted;
use crate::util::words::Word;

pub fn report(report: &Report, is_quiet: bool) -> String {
    if is_quiet {
        return findings(&report.findings, true);
    }
    let width = report.items.iter().map(|it| it.kind.word().len()).max().unwrap_or(0);
    let rows = report.items.iter().map(|item| {
        let mark =
            if item.action >= Action::Prompt { paint(RED.bold(), "!") } else { " ".to_owned() };
        format!(
            "{mark} {}  {}\n",
            paint(DIM, format!("{:width$}", item.kind)),
            paint(PLAIN, &item.id)
        )
    });
    let end = match report.items.len() {
        _ if !report.is_ok() => String::new(),
        0 => "Agents load nothing from your home folder.\n".to_owned(),
        count => format!(
            "{}: {} in your home folder; {LOCK_FILE} revokes or forbids none. Only a frozen plugin is checked for changes.\n",
            paint(GREEN.bold(), "ok"),
            counted(count, "item"),
        ),
    };
    String::from_iter(rows) + &findings(&report.findings, false) + &end
}
