//! The first page: what fails, then every item with the gravest first.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::sections::{lines, status};
use super::viewer::Files;
use super::{Inert, Pages, frame, page_name};
use crate::commands::show::site::PAGES;
use crate::commands::show::{Detail, FILTERS, lacks};
use crate::model::behaviour::gravity;
use crate::model::capability::Capability;
use crate::model::report::{Action, Severity};
use crate::render::flags;
use crate::render::sections::{self, name_of};
use crate::scan::Value;
use crate::util::text::counted;
use crate::util::words::Word;

const MAX_NAMED: usize = 10;

fn by_gravity() -> Vec<Capability> {
    let mut all = Capability::ALL.to_vec();
    all.sort_by_key(|it| gravity(*it));
    all
}

fn value(item: &Detail, capability: Capability) -> Value {
    item.scan.as_ref().map_or(Value::Unknown, |scan| scan.value(capability))
}

fn link(item: &Detail) -> Markup {
    let id = &item.row.item.id;
    html! { a href={ (PAGES) "/" (page_name(id, None)) } { (Inert(name_of(id))) } }
}

fn row(item: &Detail) -> Markup {
    // The style sheet hides a row that lacks the class of a ticked filter.
    let passed = FILTERS.iter().zip(1..).filter(|((it, _), _)| lacks(item.scan.as_ref(), *it));
    let classes = Vec::from_iter(passed.map(|(_, number)| format!("passes-{number}"))).join(" ");
    html! {
        tr class=(classes) {
            th scope="row" {
                (link(item))
                small { (item.row.item.kind) " · " (Inert(&item.row.item.id)) }
            }
            td {
                @match item.scan.as_ref().map(flags::in_short) {
                    Some((words, unknown)) => {
                        @for word in words { span.chip.bad { (word) } }
                        @if unknown > 0 { span.chip.warning { (unknown) " unknown" } }
                    },
                    None => span.chip.warning { @if item.personal { "personal, not shown" } @else { "not scanned" } },
                }
            }
            td { (status(&item.row)) }
        }
    }
}

fn attention(pages: &Pages<'_>, items: &[&Detail]) -> Markup {
    let mut by_code = BTreeMap::<_, Vec<_>>::new();
    for item in items {
        let grave = item.findings.iter().filter(|it| it.severity != Severity::Note);
        let codes = BTreeSet::from_iter(grave.map(|it| (it.severity, it.code)));
        codes.into_iter().for_each(|code| by_code.entry(code).or_default().push(item));
    }
    let others = sections::findings(&pages.library.findings);
    html! {
        @if !by_code.is_empty() || !others.is_empty() {
            section.alarm {
                h2 { "Findings" }
                dl {
                    @for ((severity, code), items) in &by_code {
                        dt class=(if *severity == Severity::Error { "bad" } else { "warning" }) { (severity) ": " (code) }
                        dd {
                            @for (at, item) in items.iter().take(MAX_NAMED).enumerate() {
                                @if at > 0 { ", " }
                                (link(item))
                            }
                            @if items.len() > MAX_NAMED { " and " (items.len() - MAX_NAMED) " more" }
                        }
                    }
                }
                @for it in &others { (lines(&it.lines, &Files::default())) }
            }
        }
    }
}

fn tally(items: &[&Detail]) -> Markup {
    let count =
        |capability, wanted| items.iter().filter(|it| value(it, capability) == wanted).count();
    html! {
        section {
            h2 { "Red flags" }
            ul.tally {
                @for capability in by_gravity() {
                    @let (can, unknown) = (count(capability, Value::True), count(capability, Value::Unknown));
                    li {
                        b.bad[can > 0] { (can) } " "
                        span { "can " (capability.phrase()) " " small { (flags::short(capability)) " · " (unknown) " unknown" } }
                    }
                }
            }
        }
    }
}

pub(super) fn page(pages: &Pages<'_>) -> String {
    let (library, order) = (pages.library, by_gravity());
    let mut items = Vec::from_iter(&library.items);
    items.sort_by_cached_key(|item| {
        let hides_text = item.scan.as_ref().is_some_and(|it| !it.hidden.is_empty());
        let each = |wanted| Vec::from_iter(order.iter().map(|it| value(item, *it) == wanted));
        Reverse((item.row.item.action, hides_text, each(Value::True), each(Value::Unknown)))
    });
    let failing = items.iter().filter(|it| it.row.item.action >= Action::Prompt).count();
    let body = html! {
        h1 { (Inert(&library.name)) }
        p.dim {
            (counted(items.len(), "item")) ", " span.bad[failing > 0] { (failing) " failing" }
            ". Checked against trust.lock on " (library.as_of.strftime("%F at %R UTC")) "."
        }
        (attention(pages, &items))
        (tally(&items))
        section.items {
            h2 { "Items" }
            fieldset {
                legend { "Only items known to lack a capability. Unknown passes no filter." }
                @for ((_, label), number) in FILTERS.iter().zip(1..) {
                    label { input type="checkbox" id={ "filter-" (number) }; " " (label) }
                }
            }
            table {
                thead { tr { th scope="col" { "Item" } th scope="col" { "Red flags" } th scope="col" { "Status" } } }
                tbody { @for item in &items { (row(item)) } }
            }
            p.shown.dim { " of " (items.len()) " shown" }
        }
        @for registry in pages.registries {
            section {
                h2 { "Registry " (Inert(&registry.name)) }
                @for it in sections::of_registry(registry, [].into_iter()) { (lines(&it.lines, &Files::default())) }
            }
        }
    };
    frame(&library.name, html! { span { (Inert(&library.name)) } }, body)
}
