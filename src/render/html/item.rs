//! An item's page.

use maud::{Markup, html};

use super::sections::{anchor, lines, status};
use super::viewer::Files;
use super::{Inert, Pages, figures, frame, outside_link};
use crate::commands::show::site::INDEX;
use crate::commands::show::{Detail, Document};
use crate::render::sections::{self, Section, Topic, inner_path, name_of};

pub(super) fn trail(pages: &Pages<'_>) -> Markup {
    html! { span { a href={ "../" (INDEX) } { (Inert(&pages.library.name)) } } }
}

fn file_list(item: &Detail, documents: &[Document<'_>], files: &Files<'_>) -> Markup {
    html! {
        ul.files {
            @for Document { file, text } in documents {
                @let path = inner_path(item, &file.path);
                li {
                    @match files.page_of(path) {
                        Some(page) => a href=(page) { (Inert(path)) },
                        None => (Inert(path)),
                    }
                    " "
                    @if file.mode == "100755" { span.chip.warning { "executable" } }
                    @if file.mode == "120000" { span.chip { "link" } }
                    @if let Err(why) = text { span.chip { "not shown: " (why) } }
                }
            }
        }
    }
}

pub(super) fn page(
    pages: &Pages<'_>,
    item: &Detail,
    documents: &[Document<'_>],
    files: &Files<'_>,
) -> String {
    let (id, sections) = (&item.row.item.id, sections::of_item(item));
    let stage = item.assurance.as_ref().and_then(|it| it.stage);
    let content = |section: &Section| match (section.topic, &item.assurance) {
        (Topic::Files, _) => file_list(item, documents, files),
        (Topic::Rosette, Some(it)) => {
            html! { .beside { (figures::rosette(&it.rosette)) (lines(&section.lines, files)) } }
        }
        (Topic::Routes, _) => {
            html! { (figures::routes(pages, item)) (lines(&section.lines, files)) }
        }
        _ => lines(&section.lines, files),
    };
    let body = html! {
        h1 { (Inert(name_of(id))) }
        p.dim { (item.row.item.kind) " · " (Inert(id)) }
        p {
            (status(&item.row))
            a.chip href={ "#" (anchor(if item.assurance.is_some() { Topic::Rosette } else { Topic::Trust })) } {
                @match stage { Some(stage) => { "Stage " (stage) }, None => "Stage: not yet evaluated" }
            }
            @if let Some(page) = files.page_of("SKILL.md") { a.chip href=(page) { "Read SKILL.md" } }
            @if let Some(url) = &item.source_url { span.chip { (outside_link(url, html! { "View source ↗" })) } }
        }
        @if let Some(text) = &item.description {
            blockquote { small { "In its own words" } (Inert(text)) }
        }
        nav.topics aria-label="Sections" {
            @for it in &sections { a href={ "#" (anchor(it.topic)) } { (it.topic) } }
        }
        @for it in &sections {
            section.alarm[it.topic == Topic::Findings] id=(anchor(it.topic)) { h2 { (it.topic) } (content(it)) }
        }
    };
    frame(name_of(id), html! { (trail(pages)) span { (Inert(name_of(id))) } }, body)
}
