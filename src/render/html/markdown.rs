//! Markdown with only its structure kept. Each event is passed by name or turned into text, so
//! nothing that the author wrote becomes a tag or an attribute.

use maud::{Markup, PreEscaped, html};
use percent_encoding::percent_decode_str;
use pulldown_cmark::{Alignment, CodeBlockKind, Event, HeadingLevel, Options, Parser, Tag, TagEnd};

use super::viewer::Files;
use super::{Inert, outside_link};
use crate::util::paths;

fn written(markup: Markup) -> Event<'static> {
    Event::InlineHtml(markup.into_string().into())
}

fn text(text: &str) -> Markup {
    html! {
        @for line in text.split_inclusive('\n') {
            @match line.strip_suffix('\n') {
                Some(line) => { (Inert(line.strip_suffix('\r').unwrap_or(line))) "\n" },
                None => (Inert(line)),
            }
        }
    }
}

/// Below the page's own headings.
fn lowered(level: HeadingLevel) -> HeadingLevel {
    HeadingLevel::try_from(level as usize + 2).unwrap_or(HeadingLevel::H6)
}

/// Only the address is ever the link, so its text cannot lie about where it leads.
fn destination(url: &str, folder: &str, files: &Files<'_>) -> Markup {
    let path = percent_decode_str(url.split('#').next().unwrap_or_default()).decode_utf8_lossy();
    let shown = html! { (Inert(url)) };
    match paths::normalize(folder, &path).and_then(|path| files.page_of(&path)) {
        Some(page) => html! { a href=(page) { (shown) } },
        None => outside_link(url, shown),
    }
}

/// `folder` is that of the file, within its item.
pub(super) fn render(source: &str, folder: &str, files: &Files<'_>) -> Markup {
    let options = Options::ENABLE_TABLES | Options::ENABLE_YAML_STYLE_METADATA_BLOCKS;
    let mut open = Vec::new();
    let events = Parser::new_ext(source, options).filter_map(|event| {
        Some(match event {
            Event::Text(it) | Event::Html(it) => written(text(&it)),
            Event::Code(it) | Event::InlineHtml(it) => written(html! { code { (text(&it)) } }),
            Event::Start(Tag::CodeBlock(_) | Tag::HtmlBlock | Tag::MetadataBlock(_)) => {
                Event::Start(Tag::CodeBlock(CodeBlockKind::Indented))
            }
            Event::End(TagEnd::CodeBlock | TagEnd::HtmlBlock | TagEnd::MetadataBlock(_)) => {
                Event::End(TagEnd::CodeBlock)
            }
            Event::Start(Tag::Heading { level, .. }) => Event::Start(Tag::Heading {
                level: lowered(level),
                id: None,
                classes: Vec::new(),
                attrs: Vec::new(),
            }),
            Event::End(TagEnd::Heading(level)) => Event::End(TagEnd::Heading(lowered(level))),
            // An alignment would be an inline style.
            Event::Start(Tag::Table(columns)) => {
                Event::Start(Tag::Table(vec![Alignment::None; columns.len()]))
            }
            Event::Start(Tag::Link { dest_url, .. }) => {
                open.push(dest_url);
                return None;
            }
            Event::Start(Tag::Image { dest_url, .. }) => {
                open.push(dest_url);
                written(html! { span.chip { "image, not loaded" } })
            }
            Event::End(TagEnd::Link | TagEnd::Image) => written(
                html! { " " span.address { "(" (destination(&open.pop()?, folder, files)) ")" } },
            ),
            Event::Start(
                Tag::Paragraph
                | Tag::BlockQuote(None)
                | Tag::List(_)
                | Tag::Item
                | Tag::Emphasis
                | Tag::Strong
                | Tag::TableHead
                | Tag::TableRow
                | Tag::TableCell,
            )
            | Event::End(_)
            | Event::SoftBreak
            | Event::HardBreak
            | Event::Rule => event,
            _ => return None,
        })
    });
    let mut page = String::new();
    pulldown_cmark::html::push_html(&mut page, events);
    PreEscaped(page)
}
