//! The terminal's own colours, or none. Nothing is said by colour alone.

use ratatui::style::{Color, Style};
use ratatui::text::Span;

use crate::render::sections::Tone;
use crate::util::text::visible;

#[derive(Clone, Copy)]
pub(super) struct Theme {
    pub has_colour: bool,
}

/// `text` with nothing in it that a terminal would act on.
pub(super) fn inert(text: &str) -> String {
    visible(text).replace('\t', "    ")
}

impl Theme {
    fn coloured(self, colour: Color) -> Style {
        if self.has_colour { Style::new().fg(colour) } else { Style::new() }
    }

    pub fn heading(self) -> Style {
        self.coloured(Color::Cyan).bold()
    }

    pub fn span(self, tone: Tone, text: impl AsRef<str>) -> Span<'static> {
        let style = match tone {
            Tone::Plain => Style::new(),
            Tone::Dim => Style::new().dim(),
            Tone::Good => self.coloured(Color::Green),
            Tone::Warning => self.coloured(Color::Yellow),
            Tone::Bad => self.coloured(Color::Red),
        };
        Span::styled(inert(text.as_ref()), style)
    }
}
