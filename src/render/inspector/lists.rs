//! The two tabs, with the filters above them and the keys below.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{HighlightSpacing, Row as Cells, Table};

use super::{Inspector, Scans, Tab};
use crate::commands::show::{FILTERS, Row};
use crate::model::item::{Badge, Tier};
use crate::model::report::Action;
use crate::render::flags;
use crate::render::sections::{Tone, name_of};
use crate::util::text::counted;

/// Below this width the kind is left to the modal.
const ROOMY: u16 = 100;

fn tabs(it: &Inspector) -> Line<'static> {
    let tab = |tab, title: &str, count: usize| {
        let count = match it.shown.len() {
            shown if it.tab == tab && shown < count => format!("{shown} of {count}"),
            _ => count.to_string(),
        };
        match it.tab == tab {
            true => Span::styled(format!("[{title} {count}]"), it.theme.heading()),
            false => Span::raw(format!(" {title} {count} ")),
        }
    };
    Line::from(vec![
        tab(Tab::Library, "Library", it.rows.len()),
        Span::raw(" "),
        tab(Tab::Registries, "Registries", it.registries.len()),
    ])
}

fn state(it: &Inspector) -> Line<'static> {
    let failing = it.rows.iter().filter(|row| row.item.action >= Action::Prompt).count();
    let problems = it.problems().len();
    let parts = [
        (matches!(it.scans, Scans::Pending), Tone::Dim, "  scanning…".to_owned()),
        (failing > 0, Tone::Bad, format!("  {failing} failing")),
        (problems > 0, Tone::Warning, format!("  ! {}", counted(problems, "other finding"))),
    ];
    parts.into_iter().filter(|it| it.0).map(|(_, tone, text)| it.theme.span(tone, text)).collect()
}

fn filters(it: &Inspector) -> Line<'static> {
    let each = FILTERS.iter().zip(it.filters).zip(1..).map(|(((capability, _), is_on), key)| {
        let text =
            format!("{key} [{}] no {}  ", if is_on { 'x' } else { ' ' }, flags::short(*capability));
        if is_on { Span::styled(text, it.theme.heading()) } else { it.theme.span(Tone::Dim, text) }
    });
    each.collect()
}

fn badge(it: &Inspector, badge: Option<Badge>) -> Line<'static> {
    match badge {
        Some(Badge::Verified) => it.theme.span(Tone::Good, "✓").into(),
        Some(Badge::Recalled) => it.theme.span(Tone::Bad, "R").bold().into(),
        None => Line::default(),
    }
}

/// As many as fit in `width`, and a count of the rest.
fn red_flags(it: &Inspector, row: &Row, width: usize) -> Line<'static> {
    let Some(scan) = it.detail(row).and_then(|it| it.scan.as_ref()) else {
        let is_pending = matches!(it.scans, Scans::Pending);
        return it.theme.span(Tone::Dim, if is_pending { "…" } else { "not scanned" }).into();
    };
    let (words, unknown) = flags::in_short(scan);
    let unknown = if unknown > 0 { format!("?{unknown}") } else { String::new() };
    let with = |count: usize| {
        let rest = (count < words.len()).then(|| format!(" +{}", words.len() - count));
        words[..count].join(", ")
            + &rest.unwrap_or_default()
            + if words.is_empty() { "" } else { " " }
    };
    let fitting = (0..=words.len()).rev().map(with).find(|it| it.len() + unknown.len() <= width);
    Line::from(vec![
        it.theme.span(Tone::Bad, fitting.unwrap_or_default()),
        it.theme.span(Tone::Warning, unknown),
    ])
}

/// `text` in `width` cells, with a mark where it is cut.
fn fitted(mut text: Span<'static>, width: u16) -> Line<'static> {
    let width = usize::from(width);
    if text.width() > width {
        let mut start = String::from_iter(text.content.chars().take(width.saturating_sub(1)));
        while Span::raw(&start).width() >= width && start.pop().is_some() {}
        text.content = (start + "…").into();
    }
    text.into()
}

fn library(it: &Inspector, width: u16) -> Table<'static> {
    let status = it.rows.iter().map(|row| row.status.len() as u16).fold(6, u16::max);
    let kind = if width >= ROOMY { 10 } else { 0 };
    let free = width.saturating_sub(status + kind + 7);
    let longest = it.rows.iter().map(|row| name_of(&row.item.id).len()).max().unwrap_or(0);
    let name = (free / 2).min(longest.max(4).try_into().unwrap_or(u16::MAX));
    let rows = it.shown.iter().map(|at| {
        let row = &it.rows[*at];
        Cells::new([
            badge(it, row.badge),
            fitted(it.theme.span(Tone::Plain, name_of(&row.item.id)), name),
            it.theme.span(Tone::Dim, row.item.kind.to_string()).into(),
            it.theme.span(row.item.action.into(), &row.status).into(),
            red_flags(it, row, (free - name).into()),
        ])
    });
    Table::new(rows, [Length(1), Length(name), Length(kind), Length(status), Fill(1)])
        .header(Cells::new(["", "ITEM", "KIND", "STATUS", "RED FLAGS"]).bold())
}

fn registries(it: &Inspector) -> Table<'static> {
    let rows = it.shown.iter().map(|at| {
        let registry = &it.registries[*at];
        let status = if registry.proposed.is_some() { "moved" } else { registry.status };
        let count = registry.items.as_ref().map(|it| it.total.to_string());
        Cells::new([
            badge(it, (registry.tier >= Tier::Signed).then_some(Badge::Verified)),
            it.theme.span(Tone::Plain, &registry.name).into(),
            it.theme.span(Tone::Plain, registry.tier.to_string()).into(),
            it.theme
                .span(if status == "fresh" { Tone::Plain } else { Tone::Warning }, status)
                .into(),
            it.theme.span(Tone::Plain, count.unwrap_or_default()).into(),
        ])
    });
    Table::new(rows, [Length(1), Fill(1), Length(9), Length(8), Length(6)])
        .header(Cells::new(["", "REGISTRY", "TIER", "STATUS", "ITEMS"]).bold())
}

/// The chosen row's whole name, or why there is none.
fn caption(it: &Inspector) -> &str {
    let is_filtered = it.filters.contains(&true);
    match (it.tab, it.chosen()) {
        (Tab::Library, Some(at)) => &it.rows[at].item.id,
        (Tab::Registries, Some(at)) => &it.registries[at].url,
        (Tab::Library, None) if it.rows.is_empty() => "No items. `git trust add` vendors one.",
        (Tab::Library, None) if is_filtered && matches!(it.scans, Scans::Pending) => {
            "The filters wait for the scan."
        }
        (Tab::Library, None) if is_filtered => {
            "Nothing matches; `unknown` passes no filter. Esc clears them."
        }
        (Tab::Registries, None) if it.registries.is_empty() => {
            "No registries. `git trust registry add` adds one."
        }
        (_, None) => "Nothing matches. Esc clears the search.",
    }
}

fn keys(it: &Inspector, frame: &mut Frame<'_>, area: Rect) {
    let search = it.theme.span(Tone::Plain, format!("/{}", it.search));
    if it.is_typing && it.modal.is_none() {
        frame.set_cursor_position((
            search.width().min(area.width.saturating_sub(1).into()) as u16,
            area.y,
        ));
    }
    let keys = match (it.is_typing, it.search.is_empty()) {
        (true, _) => Line::from(search),
        (false, false) => {
            search + it.theme.span(Tone::Dim, "  Enter inspect  Esc clear  ? keys  q quit")
        }
        (false, true) => it
            .theme
            .span(Tone::Dim, "Enter inspect  / search  1-4 filter  Tab switch  ? keys  q quit")
            .into(),
    };
    frame.render_widget(keys, area);
}

pub(super) fn draw(it: &mut Inspector, frame: &mut Frame<'_>) {
    let [top, above, body, below, bottom] =
        Layout::vertical([Length(1), Length(1), Fill(1), Length(1), Length(1)]).areas(frame.area());
    frame.render_widget(state(it).right_aligned(), top);
    frame.render_widget(tabs(it), top);
    if it.tab == Tab::Library {
        frame.render_widget(filters(it), above);
    }
    let table = if it.tab == Tab::Library { library(it, body.width) } else { registries(it) };
    let table = table.row_highlight_style(Style::new().reversed()).highlight_symbol("> ");
    frame.render_stateful_widget(
        table.highlight_spacing(HighlightSpacing::Always),
        body,
        &mut it.cursor,
    );
    it.page = usize::from(body.height.saturating_sub(1)).max(1);
    frame.render_widget(fitted(it.theme.span(Tone::Plain, caption(it)), below.width), below);
    keys(it, frame, bottom);
}
