//! Static pages with no script. Untrusted text reaches them only through [`Inert`].

mod figures;
mod index;
mod item;
mod markdown;
mod sections;
mod viewer;

use std::collections::HashMap;
use std::sync::LazyLock;

use maud::{DOCTYPE, Markup, PreEscaped, Render, html};

use crate::commands::registry::look::Summary;
use crate::commands::show::site::GENERATOR;
use crate::commands::show::{Detail, Document, Library};
use crate::model::digest::ContentHash;
use crate::util::base64::to_base64;
use crate::util::text::{is_hidden, visible};

/// Without its line ends, which a browser would change before it takes the digest.
static STYLE: LazyLock<String> =
    LazyLock::new(|| include_str!("style.css").lines().map(str::trim).collect());
static POLICY: LazyLock<String> = LazyLock::new(|| {
    let digest = to_base64(&ContentHash::of(STYLE.as_bytes()).0);
    format!(
        "default-src 'none'; style-src 'sha256-{digest}'; img-src data:; base-uri 'none'; form-action 'none'"
    )
});

pub struct Pages<'l> {
    library: &'l Library,
    registries: &'l [Summary],
    by_id: HashMap<&'l str, &'l Detail>,
}

impl<'l> Pages<'l> {
    pub fn new(library: &'l Library, registries: &'l [Summary]) -> Self {
        let by_id = library.items.iter().map(|it| (it.row.item.id.as_str(), it)).collect();
        Self { library, registries, by_id }
    }

    pub fn index(&self) -> String {
        index::page(self)
    }

    /// The name and text of its page, and of one for each file that can be shown.
    pub fn of_item<'a>(
        &'a self,
        item: &'a Detail,
        documents: &'a [Document<'a>],
    ) -> impl Iterator<Item = (String, String)> + 'a {
        let files = viewer::Files::of(item, documents);
        let page = (page_name(&item.row.item.id, None), item::page(self, item, documents, &files));
        let shown = documents.iter().filter_map(move |it| {
            let (path, text) = (&it.file.path, it.text.as_ref().ok()?);
            Some((
                page_name(&item.row.item.id, Some(path)),
                viewer::page(self, item, it.file, text, &files),
            ))
        });
        [page].into_iter().chain(shown)
    }
}

/// Safe on any disk and in any address, whatever the item or its file is called.
fn page_name(id: &str, file: Option<&str>) -> String {
    let name =
        super::sections::name_of(file.unwrap_or(id)).trim_start_matches('.').chars().take(40);
    let name = String::from_iter(
        name.map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }),
    );
    let digest = ContentHash::of(format!("{id}\0{}", file.unwrap_or_default()).as_bytes());
    format!("{name}-{}.html", &digest.hex()[..24])
}

/// Text that stays text, with each hidden character spelled out.
struct Inert<'t>(&'t str);

impl Render for Inert<'_> {
    fn render_to(&self, page: &mut String) {
        let mut rest = self.0;
        while let Some((at, c)) = rest.char_indices().find(|(_, c)| is_hidden(*c) && *c != '\t') {
            rest[..at].render_to(page);
            html! { mark { (format!("U+{:04X}", u32::from(c))) } }.render_to(page);
            rest = &rest[at + c.len_utf8()..];
        }
        rest.render_to(page);
    }
}

/// A link only if `url` is plainly an address on the web.
fn outside_link(url: &str, text: Markup) -> Markup {
    let has_scheme = ["https://", "http://"].iter().any(|it| url.starts_with(it));
    if has_scheme && url.bytes().all(|it| it.is_ascii_graphic()) {
        html! { a href=(url) target="_blank" rel="noopener noreferrer" { (text) } }
    } else {
        text
    }
}

fn frame(title: &str, trail: Markup, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="generator" content=(GENERATOR);
                meta http-equiv="Content-Security-Policy" content=(*POLICY);
                meta http-equiv="x-dns-prefetch-control" content="off";
                meta name="referrer" content="no-referrer";
                meta name="viewport" content="width=device-width, initial-scale=1";
                // Or a browser would ask a server for one.
                link rel="icon" href="data:,";
                title { (visible(title)) " · git trust" }
                style { (PreEscaped(&*STYLE)) }
            }
            body {
                nav.trail aria-label="Trail" { b { "git trust" } (trail) }
                main { (body) }
            }
        }
    };
    page.into_string()
}
