//! Anchors, for a terminal.

use super::style::{BOLD, PLAIN, paint};
use super::terminal::{fields, findings};
use crate::anchor::reputation::Dimension;
use crate::anchor::validation::{FAILS, HOLDS, Standing};
use crate::commands::anchor::prepare::{Prepared, Written};
use crate::commands::anchor::status::{Row, Status};
use crate::util::text::counted;

/// So that one dimension's flood does not bury the others.
const MAX_LISTED: usize = 20;

pub fn prepared(it: &Prepared) -> String {
    let document = |Written { uri, file }: &Written| format!("{uri}  {file}");
    let facts = [
        ("chain", it.chain.to_string()),
        ("registry", it.registry.to_string()),
        ("agent", it.agent.clone().unwrap_or("none yet".to_owned())),
        ("manifest", document(&it.manifest)),
        ("bom", document(&it.bom)),
    ];
    let transactions = it.transactions.iter().map(|transaction| {
        let title = paint(BOLD, format!("Unsigned transaction to {}:", transaction.purpose));
        format!("\n{title}\n{}", super::json(transaction))
    });
    fields(&it.item, &facts) + &String::from_iter(transactions)
}

fn validation(row: &Row) -> String {
    let standing = match row.standing {
        Standing::Pending => "pending".to_owned(),
        Standing::Unknown => "pending or 0; this node will not search its events".to_owned(),
        Standing::Answered(HOLDS) => format!("holds ({HOLDS})"),
        Standing::Answered(FAILS) => format!("fails ({FAILS})"),
        Standing::Answered(score) => format!("scored {score} of {HOLDS}"),
    };
    format!("{:9}  {}  {standing}", row.claim, row.validator)
}

fn dimension(Dimension { tag1, tag2, feedback }: &Dimension) -> String {
    let name = if tag2.is_empty() { format!("{tag1:?}") } else { format!("{tag1:?}, {tag2:?}") };
    let listed = feedback.iter().take(MAX_LISTED).map(|it| format!("{}  {}", it.client, it.value));
    let rest = feedback.len().saturating_sub(MAX_LISTED);
    let more = (rest > 0).then(|| format!("and {rest} more; --json has all, and --client chooses"));
    section(&format!("Feedback on {name}"), listed.chain(more))
}

fn section(title: &str, lines: impl Iterator<Item = String>) -> String {
    let lines = String::from_iter(lines.map(|it| format!("  {}\n", paint(PLAIN, it))));
    format!("{}\n{}", paint(BOLD, title), if lines.is_empty() { "  none\n" } else { &lines })
}

pub fn status(it: &Status) -> String {
    let facts = [
        ("chain", it.chain.to_string()),
        ("registry", it.registry.to_string()),
        ("agent", it.agent.to_string()),
        ("owner", it.owner.to_string()),
    ];
    let mut text = fields(&it.item, &facts);
    if let Some(rows) = &it.validations {
        let others = (it.other_requests > 0).then(|| {
            format!(
                "not shown: {} about other versions or claims",
                counted(it.other_requests, "request")
            )
        });
        text += &section("Validations", rows.iter().map(validation).chain(others));
    }
    match it.dimensions.as_deref() {
        Some([]) => text += &section("Feedback", std::iter::empty()),
        all => text.extend(all.into_iter().flatten().map(dimension)),
    }
    text + &findings(&it.findings, false)
}
