//! The rosette and the route graph, as SVG.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::ops::Range;

use maud::{Markup, html};

use super::{Pages, page_name};
use crate::commands::show::Detail;
use crate::render::flags;
use crate::render::sections::name_of;
use crate::scan::{Axis, HIGHEST, Rosette};
use crate::util::text::visible;
use crate::util::words::Word;

const HUB: f64 = 16.0;
const RING: f64 = 26.0;
const ROW: usize = 52;
const COLUMN: usize = 56;
const NODE: usize = 300;
const MAX_DEPTH: usize = 4;
const MAX_NODES: usize = 200;

/// `turn` runs clockwise from the top, from 0 to 1.
fn point(radius: f64, turn: f64) -> (f64, f64) {
    let rounded = |it: f64| (it * 10.0).round() / 10.0;
    (rounded(radius * (turn * TAU).sin()), rounded(-radius * (turn * TAU).cos()))
}

fn cell(axis: f64, rings: Range<u8>) -> String {
    let (near, far) = (HUB + RING * f64::from(rings.start), HUB + RING * f64::from(rings.end));
    let (from, to) = ((axis - 0.47) / 6.0, (axis + 0.47) / 6.0);
    let [a, b, c, d] = [(near, from), (far, from), (far, to), (near, to)].map(|(radius, turn)| {
        let (x, y) = point(radius, turn);
        format!("{x} {y}")
    });
    format!("M{a}L{b}A{far} {far} 0 0 1 {c}L{d}A{near} {near} 0 0 0 {a}")
}

/// Six wedges, each filled to its own score. They are not joined, since an area would read as one score.
pub(super) fn rosette(rosette: &Rosette) -> Markup {
    html! {
        svg.rosette viewBox="-205 -140 410 280" role="img" aria-label="The six axes, each from 0 to 3, as listed beside it" {
            @for (axis, at) in Axis::ALL.iter().zip(0u8..) {
                @let score = rosette.get(axis).and_then(|it| it.score);
                @let (x, y) = point(HUB + RING * f64::from(HIGHEST) + 14.0, f64::from(at) / 6.0);
                @let y = y + match at { 0 => -14.0, 3 => 10.0, _ => -4.0 };
                g.axis.unmeasured[score.is_none()].zero[score == Some(0)] {
                    @if score.is_some() {
                        @for ring in 0..HIGHEST { path.filled[score > Some(ring)] d=(cell(at.into(), ring..ring + 1)) {} }
                    } @else {
                        path d=(cell(at.into(), 0..HIGHEST)) {}
                    }
                    text x=(x) y=(y) text-anchor=(match at { 0 | 3 => "middle", 1 | 2 => "start", _ => "end" }) {
                        (axis.title())
                        tspan x=(x) dy="16" {
                            @match score { Some(score) => { (score) " of " (HIGHEST) }, None => "not measured" }
                        }
                    }
                }
            }
        }
    }
}

struct Node<'l> {
    depth: usize,
    /// The row of the node that routes to it.
    parent: usize,
    name: &'l str,
    condition: String,
    item: Option<&'l Detail>,
    note: String,
}

fn gravest(item: &Detail) -> String {
    item.scan.as_ref().map(|it| flags::in_short(it).0.join(", ")).unwrap_or_default()
}

/// Adds what the last of `nodes` routes to, and so on. Each item is opened once.
fn branch<'l>(
    pages: &Pages<'l>,
    item: &'l Detail,
    nodes: &mut Vec<Node<'l>>,
    opened: &mut HashSet<&'l str>,
) {
    let (Some(scan), parent) = (&item.scan, nodes.len() - 1) else { return };
    let depth = nodes[parent].depth + 1;
    for route in &scan.expansion.routes {
        if nodes.len() >= MAX_NODES {
            return;
        }
        let target = route.resolved.as_deref().and_then(|id| pages.by_id.get(id).copied());
        let is_first = target.is_some_and(|it| opened.insert(&it.row.item.id));
        let note = match target {
            Some(it) if is_first => gravest(it),
            Some(_) => "again; see above".to_owned(),
            None if route.resolved.is_some() => "the team's own".to_owned(),
            None => format!("{}, not scanned", route.target_type),
        };
        let name = target.map_or(&*route.target, |it| name_of(&it.row.item.id));
        nodes.push(Node {
            depth,
            parent,
            name,
            condition: route.condition.to_string(),
            item: target,
            note,
        });
        let is_router = |it: &&Detail| it.scan.as_ref().is_some_and(|it| it.is_router());
        if let Some(router) = target.filter(is_router).filter(|_| is_first && depth < MAX_DEPTH) {
            branch(pages, router, nodes, opened);
        }
    }
    if scan.expansion.unbounded {
        let (condition, note) = ("picked at run time".to_owned(), "assume the worst".to_owned());
        nodes.push(Node { depth, parent, name: "anything else", condition, item: None, note });
    }
}

fn clipped(text: &str, most: usize) -> String {
    let text = visible(text);
    text.char_indices()
        .nth(most)
        .map_or_else(|| text.to_string(), |(at, _)| format!("{}…", &text[..at]))
}

pub(super) fn routes(pages: &Pages<'_>, item: &Detail) -> Markup {
    let id = &item.row.item.id;
    let Some(item) = pages.by_id.get(id.as_str()).copied() else { return html! {} };
    let root = Node {
        depth: 0,
        parent: 0,
        name: name_of(id),
        condition: String::new(),
        item: Some(item),
        note: gravest(item),
    };
    let mut nodes = vec![root];
    branch(pages, item, &mut nodes, &mut HashSet::from([item.row.item.id.as_str()]));
    let (width, height) = (MAX_DEPTH * COLUMN + 2 * NODE, nodes.len() * ROW);
    html! {
        svg.routes viewBox={ "-1 -1 " (width) " " (height) } role="group" aria-label="Route graph" {
            @for (row, node) in nodes.iter().enumerate() {
                @let (x, y) = (node.depth * COLUMN, row * ROW);
                @let shape = html! {
                    rect.unmeasured[node.item.is_none()] x=(x) y=(y) width=(NODE) height="42" rx="6" {}
                    text x=(x + 10) y=(y + 17) { (clipped(node.name, 34)) tspan x=(x + 10) dy="17" { (clipped(&node.note, 42)) } }
                };
                @if row > 0 {
                    path d={ "M" (x - COLUMN / 2) " " (node.parent * ROW + 42) "V" (y + 21) "H" (x) "l-6 -4m6 4l-6 4" } {}
                    text x=(x + NODE + 10) y=(y + 25) { tspan { (clipped(&node.condition, 44)) } }
                }
                @match node.item.filter(|_| row > 0) {
                    Some(it) => a href=(page_name(&it.row.item.id, None)) { (shape) },
                    None => (shape),
                }
            }
        }
        @if nodes.len() >= MAX_NODES { p.dim { "The graph stops at " (MAX_NODES) " targets." } }
    }
}
