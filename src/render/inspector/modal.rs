//! The one modal, for an item, a registry, findings and the list of keys.

use ratatui::Frame;
use ratatui::crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Margin;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Padding, Paragraph};

use super::moved;
use super::theme::{Theme, inert};
use crate::commands::show::Detail;
use crate::render::sections::{self, Section, Tone};

const MAX_WIDTH: u16 = 120;
const KEYS: &str = "\
Up Down, k j     move or scroll
PgUp PgDn        a page; also b and Space, Ctrl-B and Ctrl-F
Ctrl-U Ctrl-D    half a page
Home End, g G    first and last
Enter            inspect an item or registry
Tab, Left Right  switch tabs; here, go from section to section
/                search names, kinds, states and sources
1 2 3 4          keep only items known to lack a capability
!                findings that are about no one item
r                check and scan again
Esc              close this; clear the search and the filters
q, Ctrl-C        close this, or quit

✓                verified: a registry attests these bytes
R                recalled
?3               three capabilities are unknown";

pub(super) struct Modal {
    title: String,
    preface: Option<String>,
    /// Lines of our own, above the sections.
    fixed: &'static str,
    sections: Vec<Section>,
    /// As wrapped for `width`.
    lines: Vec<Line<'static>>,
    width: Option<u16>,
    /// Where each section starts in `lines`.
    starts: Vec<usize>,
    top: usize,
    page: usize,
}

/// Every line starts with `first` or `rest`, so that no text can pass for a heading.
fn hang(
    first: Span<'static>,
    rest: Span<'static>,
    text: Span<'static>,
    width: usize,
) -> Vec<Line<'static>> {
    let options = textwrap::Options::new(width.saturating_sub(rest.width()).max(1))
        .word_separator(textwrap::WordSeparator::AsciiSpace)
        .word_splitter(textwrap::WordSplitter::NoHyphenation)
        .wrap_algorithm(textwrap::WrapAlgorithm::FirstFit);
    let margins = [first].into_iter().chain(std::iter::repeat(rest));
    let parts = textwrap::wrap(&text.content, options).into_iter().zip(margins);
    parts.map(|(part, margin)| margin + Span::styled(part.into_owned(), text.style)).collect()
}

fn section(section: &Section, theme: Theme, width: usize) -> Vec<Line<'static>> {
    let mut lines = vec![Line::styled(section.topic.to_string(), theme.heading())];
    let keys = section.lines.iter().map(|it| it.key.len()).max().unwrap_or(0);
    let margin = |text: &str| theme.span(Tone::Dim, format!("  {:keys$} {text}", ""));
    for line in &section.lines {
        let key = theme
            .span(if keys == 1 { line.tone } else { Tone::Dim }, format!("  {:keys$} ", line.key));
        lines.extend(hang(key, margin(""), theme.span(line.tone, &line.text), width));
        for it in &line.evidence {
            let text = theme.span(Tone::Dim, format!("{it}  {}", it.what));
            lines.extend(hang(margin("  "), margin("    "), text, width));
        }
        for it in line.code.iter().flat_map(|code| code.split_terminator('\n')) {
            let [first, rest] = ["    │ ", "    ┆  "].map(|it| theme.span(Tone::Dim, it));
            lines.extend(hang(first, rest, theme.span(sections::tone_of_diff(it), it), width));
        }
    }
    lines
}

impl Modal {
    pub fn new(title: &str, sections: Vec<Section>) -> Self {
        let (title, lines, starts) = (inert(title), Vec::new(), Vec::new());
        Self {
            title,
            preface: None,
            fixed: "",
            sections,
            lines,
            width: None,
            starts,
            top: 0,
            page: 1,
        }
    }

    pub fn of_item(detail: &Detail) -> Self {
        let title = format!("{} ({})", detail.row.item.id, detail.row.item.kind);
        Self { preface: detail.description.clone(), ..Self::new(&title, sections::of_item(detail)) }
    }

    pub fn help() -> Self {
        Self { fixed: KEYS, ..Self::new("Keys", Vec::new()) }
    }

    fn last_top(&self) -> usize {
        self.lines.len().saturating_sub(self.page)
    }

    pub fn press(&mut self, key: KeyEvent) {
        let mut starts = self.starts.iter().copied();
        let to = match key.code {
            KeyCode::Tab | KeyCode::Right | KeyCode::Char('l') => starts.find(|at| *at > self.top),
            KeyCode::BackTab | KeyCode::Left | KeyCode::Char('h') => {
                starts.rfind(|at| *at < self.top).or(Some(0))
            }
            _ => moved(key, self.top, self.page, self.last_top()),
        };
        self.top = to.unwrap_or(self.top).min(self.last_top());
    }

    fn wrap(&mut self, theme: Theme, width: u16) {
        const PREFACE_LINES: usize = 2;
        let quote = || theme.span(Tone::Dim, "> ");
        let preface = self.preface.iter().flat_map(|it| {
            let mut lines = hang(
                quote(),
                quote(),
                theme.span(Tone::Dim, it),
                usize::from(width).saturating_sub(1),
            );
            if lines.len() > PREFACE_LINES {
                lines.truncate(PREFACE_LINES);
                lines[PREFACE_LINES - 1].push_span(theme.span(Tone::Dim, "…"));
            }
            lines
        });
        self.lines = self.fixed.lines().map(Line::from).chain(preface).collect();
        self.starts.clear();
        for it in &self.sections {
            self.lines.extend((!self.lines.is_empty()).then(Line::default));
            self.starts.push(self.lines.len());
            self.lines.extend(section(it, theme, width.into()));
        }
        self.width = Some(width);
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>, theme: Theme) {
        let screen = frame.area();
        let mut area = screen.inner(Margin::new(screen.width.saturating_sub(MAX_WIDTH) / 2, 0));
        (area.y, area.height) = (area.y + area.height.min(1), area.height.saturating_sub(1));
        let block = Block::bordered().padding(Padding::horizontal(1));
        let inner = block.inner(area);
        if self.width != Some(inner.width) {
            self.wrap(theme, inner.width);
        }
        self.page = usize::from(inner.height).max(1);
        self.top = self.top.min(self.last_top());
        let end = (self.top + self.page).min(self.lines.len());
        let block = block
            .title(Span::styled(format!(" {} ", self.title), theme.heading()))
            .title_bottom(" Up Down scroll  Tab next section  Esc close ")
            .title_bottom(Line::from(format!(" {end}/{} ", self.lines.len())).right_aligned());
        frame.render_widget(Clear, area);
        frame.render_widget(Paragraph::new(self.lines[self.top..end].to_vec()).block(block), area);
    }
}
