//! A sheet's sections, and the marks that an item wears on any page.

use maud::{Markup, html};

use super::viewer::Files;
use super::{Inert, outside_link};
use crate::commands::show::Row;
use crate::model::item::Badge;
use crate::render::sections::{Line, Tone, Topic, tone_of_diff};
use crate::util::words::Word;

pub(super) fn anchor(topic: Topic) -> String {
    topic.word().to_lowercase().replace(' ', "-")
}

pub(super) fn status(row: &Row) -> Markup {
    html! {
        span class={ "chip " (Tone::from(row.item.action).word()) } { (row.status) }
        @match row.badge {
            Some(Badge::Verified) => span.chip.good { "✓ Verified" },
            Some(Badge::Recalled) => span.chip.bad { "R Recalled" },
            None => {},
        }
    }
}

/// Evidence links to its line, if `files` has a page for it.
pub(super) fn lines(lines: &[Line], files: &Files<'_>) -> Markup {
    html! {
        dl.marks[lines.iter().all(|it| it.key.len() <= 1)] {
            @for line in lines {
                dt class=(line.tone.word()) { (Inert(&line.key)) }
                dd {
                    span class=(line.tone.word()) {
                        @if matches!(&*line.key, "Source" | "url") {
                            (outside_link(&line.text, html! { (Inert(&line.text)) }))
                        } @else {
                            (Inert(&line.text))
                        }
                    }
                    @for it in &line.evidence {
                        " "
                        span.evidence.why[!it.what.is_empty()] {
                            @let place = html! { code { (Inert(&it.to_string())) } };
                            @match files.page_of(&it.file) {
                                Some(page) => a href={ (page) "#L" (it.line) } { (place) },
                                None => (place),
                            }
                            " " (Inert(&it.what))
                        }
                    }
                    @if let Some(code) = &line.code {
                        pre {
                            @for it in code.split_terminator('\n') {
                                span class=(tone_of_diff(it).word()) { (Inert(it)) } "\n"
                            }
                        }
                    }
                }
            }
        }
    }
}
