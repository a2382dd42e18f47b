//! One file's page: Markdown as rendered, and every line as it is.

use std::collections::HashMap;

use maud::html;

use super::{Inert, Pages, frame, item, markdown, page_name};
use crate::commands::show::{Detail, Document, File};
use crate::render::sections::{inner_path, name_of};
use crate::util::paths;
use crate::util::text::{counted, is_hidden};

/// The pages of an item's files, by their paths in the item.
#[derive(Default)]
pub(super) struct Files<'d>(HashMap<&'d str, String>);

impl<'d> Files<'d> {
    pub fn of(item: &Detail, documents: &[Document<'d>]) -> Self {
        let shown = documents.iter().filter(|it| it.text.is_ok()).map(|it| &it.file.path);
        Self(
            shown
                .map(|path| (inner_path(item, path), page_name(&item.row.item.id, Some(path))))
                .collect(),
        )
    }

    pub fn page_of(&self, path: &str) -> Option<&str> {
        self.0.get(path).map(String::as_str)
    }
}

pub(super) fn page(
    pages: &Pages<'_>,
    of: &Detail,
    file: &File,
    text: &str,
    files: &Files<'_>,
) -> String {
    let (id, path) = (&of.row.item.id, inner_path(of, &file.path));
    let is_link = file.mode == "120000";
    let is_markdown =
        !is_link && matches!(paths::extension(path).as_deref(), Some("md" | "mdc" | "markdown"));
    let hidden = text.lines().flat_map(str::chars).filter(|c| is_hidden(*c) && *c != '\t').count();
    let body = html! {
        h1 { (Inert(path)) }
        p.dim {
            @if is_link { "A link, with this target. " } @else { "Written by the item's author. " }
            @if is_markdown { "An agent reads " a href="#source" { "the source" } ", which can say more than the rendering." }
        }
        @if hidden > 0 { p { span.chip.bad { (counted(hidden, "hidden character")) } " Each is spelled out and marked." } }
        @if is_markdown {
            section { h2 { "Rendered" } article { (markdown::render(text, paths::parent(path), files)) } }
        }
        section #source {
            h2 { "Source" }
            pre.source { @for (line, number) in text.lines().zip(1..) { span id={ "L" (number) } { (Inert(line)) "\n" } } }
        }
    };
    let trail = html! {
        (item::trail(pages))
        span { a href=(page_name(id, None)) { (Inert(name_of(id))) } }
        span { (Inert(path)) }
    };
    frame(path, trail, body)
}
