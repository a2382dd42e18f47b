//! The terminal inspector: what it holds, and what each key does. The caller owns the terminal.

mod lists;
mod modal;
mod theme;

use std::collections::HashMap;

use ratatui::Frame;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::widgets::TableState;

use self::modal::Modal;
use self::theme::Theme;
use super::sections;
use crate::commands::registry::look::Summary;
use crate::commands::show::{Detail, FILTERS, Library, Listing, Row, lacks};
use crate::model::error::Error;
use crate::model::report::Finding;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tab {
    Library,
    Registries,
}

/// The scan takes longer than the check, so it arrives later.
enum Scans {
    Pending,
    Done(HashMap<String, Detail>),
    Failed(Error),
}

/// What a key asks of the caller.
pub enum Request {
    Quit,
    Reload,
    /// The scan has not arrived, so this one item is wanted for [`Inspector::open`].
    Show(String),
}

pub struct Inspector {
    /// Those that fail first.
    rows: Vec<Row>,
    registries: Vec<Summary>,
    findings: Vec<Finding>,
    scans: Scans,
    tab: Tab,
    /// The places in the tab's list that pass the search and the filters.
    shown: Vec<usize>,
    cursor: TableState,
    search: String,
    is_typing: bool,
    filters: [bool; FILTERS.len()],
    modal: Option<Modal>,
    /// How many rows fitted when it was last drawn.
    page: usize,
    theme: Theme,
}

/// Where a key moves a position that runs from 0 to `last`.
fn moved(key: KeyEvent, at: usize, page: usize, last: usize) -> Option<usize> {
    let is_control = key.modifiers.contains(KeyModifiers::CONTROL);
    let to = match (key.code, is_control) {
        (KeyCode::Down, _) | (KeyCode::Char('j'), false) | (KeyCode::Char('n'), true) => at + 1,
        (KeyCode::Up, _) | (KeyCode::Char('k'), false) | (KeyCode::Char('p'), true) => {
            at.saturating_sub(1)
        }
        (KeyCode::PageDown | KeyCode::Char(' '), _) | (KeyCode::Char('f'), true) => at + page,
        (KeyCode::PageUp | KeyCode::Char('b'), _) => at.saturating_sub(page),
        (KeyCode::Char('d'), true) => at + page.div_ceil(2),
        (KeyCode::Char('u'), true) => at.saturating_sub(page.div_ceil(2)),
        (KeyCode::Home | KeyCode::Char('g'), _) => 0,
        (KeyCode::End | KeyCode::Char('G'), _) => last,
        _ => return None,
    };
    Some(to.min(last))
}

impl Inspector {
    pub fn new(has_colour: bool) -> Self {
        Self {
            rows: Vec::new(),
            registries: Vec::new(),
            findings: Vec::new(),
            scans: Scans::Pending,
            tab: Tab::Library,
            shown: Vec::new(),
            cursor: TableState::default(),
            search: String::new(),
            is_typing: false,
            filters: Default::default(),
            modal: None,
            page: 1,
            theme: Theme { has_colour },
        }
    }

    /// Takes the result of a check. The cursor stays on its item.
    pub fn load(&mut self, listing: Listing, registries: Vec<Summary>) {
        let chosen = self.chosen_name();
        (self.rows, self.findings, self.registries) = (listing.items, listing.findings, registries);
        self.rows.sort_by_key(|row| std::cmp::Reverse(row.item.action));
        self.scans = Scans::Pending;
        self.choose(chosen);
    }

    pub fn scanned(&mut self, library: Result<Library, Error>) {
        let chosen = self.chosen_name();
        self.scans = library.map_or_else(Scans::Failed, |library| {
            Scans::Done(library.items.into_iter().map(|it| (it.row.item.id.clone(), it)).collect())
        });
        self.choose(chosen);
    }

    pub fn open(&mut self, detail: Result<Detail, Error>) {
        match detail {
            Ok(detail) => self.modal = Some(Modal::of_item(&detail)),
            Err(error) => self.complain(&error),
        }
    }

    pub fn complain(&mut self, error: &Error) {
        self.modal = Some(Modal::new("Error", sections::findings(&[Finding::of_error(error)])));
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        lists::draw(self, frame);
        if let Some(modal) = &mut self.modal {
            modal.draw(frame, self.theme);
        }
    }

    fn detail(&self, row: &Row) -> Option<&Detail> {
        match &self.scans {
            Scans::Done(all) => all.get(&row.item.id),
            _ => None,
        }
    }

    /// What could not be checked or scanned.
    fn problems(&self) -> Vec<Finding> {
        let failure = match &self.scans {
            Scans::Failed(error) => Some(Finding::of_error(error)),
            _ => None,
        };
        self.findings.iter().cloned().chain(failure).collect()
    }

    fn chosen(&self) -> Option<usize> {
        self.shown.get(self.cursor.selected()?).copied()
    }

    fn name_at(&self, at: usize) -> &str {
        match self.tab {
            Tab::Library => &self.rows[at].item.id,
            Tab::Registries => &self.registries[at].name,
        }
    }

    fn chosen_name(&self) -> Option<String> {
        self.chosen().map(|at| self.name_at(at).to_owned())
    }

    fn matches(&self, fields: &[&str]) -> bool {
        let text = fields.join(" ").to_lowercase();
        self.search.to_lowercase().split_whitespace().all(|word| text.contains(word))
    }

    fn passes(&self, row: &Row) -> bool {
        let scan = self.detail(row).and_then(|it| it.scan.as_ref());
        let mut wanted = FILTERS.iter().zip(self.filters).filter(|(_, is_on)| *is_on);
        let source = row.fact("registry").or(row.fact("source")).unwrap_or_default();
        wanted.all(|((capability, _), _)| lacks(scan, *capability))
            && self.matches(&[&row.item.id, &row.item.kind.to_string(), &row.status, source])
    }

    /// Applies the search and the filters, and puts the cursor on `name` or else at the top.
    fn choose(&mut self, name: Option<String>) {
        let is_wanted = |it: &Summary| self.matches(&[&it.name, &it.url, it.status]);
        self.shown = match self.tab {
            Tab::Library => {
                (0..self.rows.len()).filter(|at| self.passes(&self.rows[*at])).collect()
            }
            Tab::Registries => {
                (0..self.registries.len()).filter(|at| is_wanted(&self.registries[*at])).collect()
            }
        };
        let at = self.shown.iter().position(|at| Some(self.name_at(*at)) == name.as_deref());
        self.cursor = TableState::default().with_selected(at.or(Some(0)));
    }

    fn inspect(&mut self) -> Option<Request> {
        let at = self.chosen()?;
        self.modal = Some(match self.tab {
            Tab::Library => match self.detail(&self.rows[at]) {
                Some(detail) => Modal::of_item(detail),
                None => return Some(Request::Show(self.rows[at].item.id.clone())),
            },
            Tab::Registries => {
                let registry = &self.registries[at];
                Modal::new(&registry.name, sections::of_registry(registry, self.rows.iter()))
            }
        });
        None
    }

    /// Returns whether the key belonged to the search.
    fn edit_search(&mut self, key: KeyEvent) -> bool {
        let chosen = self.chosen_name();
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Enter, _) => self.is_typing = false,
            (KeyCode::Esc, _) => (self.search, self.is_typing) = (String::new(), false),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => {
                self.is_typing = self.search.pop().is_some()
            }
            (KeyCode::Char('u'), true) => self.search.clear(),
            (KeyCode::Char('w'), true) => {
                self.search.truncate(self.search.trim_end().rfind(' ').map_or(0, |at| at + 1))
            }
            (KeyCode::Char(c), false) => self.search.push(c),
            _ => return false,
        }
        self.choose(chosen);
        true
    }

    pub fn press(&mut self, key: KeyEvent) -> Option<Request> {
        if key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL) {
            return Some(Request::Quit);
        }
        if let Some(modal) = &mut self.modal {
            match key.code {
                KeyCode::Esc | KeyCode::Enter | KeyCode::Char('q') => self.modal = None,
                KeyCode::Char('?') => self.modal = Some(Modal::help()),
                _ => modal.press(key),
            }
            return None;
        }
        if self.is_typing && self.edit_search(key) {
            return None;
        }
        let (at, last) = (self.cursor.selected().unwrap_or(0), self.shown.len().saturating_sub(1));
        if let Some(to) = moved(key, at, self.page, last) {
            self.cursor.select(Some(to));
            return None;
        }
        match key.code {
            KeyCode::Char('q') => return Some(Request::Quit),
            KeyCode::Char('r') => return Some(Request::Reload),
            KeyCode::Enter => return self.inspect(),
            KeyCode::Char('?') => self.modal = Some(Modal::help()),
            KeyCode::Char('/') => self.is_typing = true,
            KeyCode::Char('!') if !self.problems().is_empty() => {
                self.modal =
                    Some(Modal::new("Not about one item", sections::findings(&self.problems())));
            }
            KeyCode::Tab
            | KeyCode::BackTab
            | KeyCode::Left
            | KeyCode::Right
            | KeyCode::Char('h' | 'l') => {
                self.tab = if self.tab == Tab::Library { Tab::Registries } else { Tab::Library };
                self.search.clear();
                self.choose(None);
            }
            KeyCode::Char(digit @ '1'..='4') if self.tab == Tab::Library => {
                self.filters[digit as usize - '1' as usize] ^= true;
                self.choose(self.chosen_name());
            }
            KeyCode::Esc => {
                (self.search, self.filters) = Default::default();
                self.choose(self.chosen_name());
            }
            _ => {}
        }
        None
    }
}
