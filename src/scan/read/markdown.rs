//! Markdown by its structure: sentences, headings, inline code and fences, and the sections and
//! lists that only tell what an item does not do.

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

use super::code::Language;
use super::commands::looks_like_command;
use super::contacts::Link;
use super::download::is_script_path;
use super::reader::{Lines, Reader, Usage};
use super::sentence::{Lead, Words};
use crate::model::capability::Capability;
use crate::scan::Source;
use crate::scan::facts::{DOUBT, SURE};
use crate::scan::phrase::{BOOK, Scope, Token, tokenize};
use crate::syntax::prompt;
use crate::syntax::shell::assignment;

/// Bounds the work at each span, whatever the length of a sentence.
const MAX_SENTENCE_TOKENS: usize = 24;

/// A walk over one document.
#[derive(Default)]
struct Page {
    /// The block so far, with inline code between backticks.
    text: String,
    line: usize,
    links: Vec<Link>,
    fence: Option<String>,
    /// The level of the heading that opened a section of mere mentions.
    aside_level: Option<usize>,
    /// The last paragraph introduced things that are not done.
    is_ruled_out: bool,
    /// The last paragraph introduced the content of a file.
    names_file: bool,
    /// The block starts with a link to another skill, and so describes that one.
    is_listing: bool,
    /// It was about running them, which a fence needs before it is taken for a warning.
    speaks_of_doing: bool,
    /// It left no doubt of that, as "never run" does.
    forbids: bool,
    heading: Lead,
    /// Of the last paragraph, or of the open table's head.
    lead: Lead,
    is_in_table: bool,
    lists: Vec<List>,
}

/// How an open list was introduced.
struct List {
    is_ruled_out: bool,
    forbids: bool,
    lead: Lead,
}

/// Whether a heading or a lead-in announces related skills, dangers, or what is not done.
fn announces_aside(text: &str, tokens: &[Token]) -> bool {
    let is_forbidding =
        tokens.last().is_some_and(|last| last.is_negated || BOOK.lists_any("forbidding", &[*last]));
    let is_trouble = BOOK.lists_any("condition", tokens) && !BOOK.lists_any("usage", tokens);
    text.contains('❌')
        || text.to_ascii_lowercase().contains("anti-pattern")
        || (is_forbidding
            && BOOK.lists_any("forbidding", tokens)
            && !is_trouble
            && !BOOK.lists_any("trouble", tokens))
        || (tokens.len() <= 6 && BOOK.lists_any("aside_heading", tokens))
}

/// Whether the sentence around a token forbids it, calls it dangerous, or only looks for it.
fn is_specimen(tokens: &[Token], at: usize) -> bool {
    let Some(token) = tokens.get(at) else { return false };
    let near = at.saturating_sub(MAX_SENTENCE_TOKENS);
    let start = near + tokens[near..=at].iter().rposition(|it| it.opens_sentence).unwrap_or(0);
    let rest = tokens[start + 1..].iter().take(2 * MAX_SENTENCE_TOKENS);
    let sentence = &tokens[start..=start + rest.take_while(|it| !it.opens_sentence).count()];
    let is = |set: &str, it: &Token| !it.is_code && !it.is_negated && BOOK.lists_any(set, &[*it]);
    let seeks = |it: &Token| it.word == BOOK.id(b"for") && is("seeking", &sentence[0]);
    token.is_negated
        || is("inspecting", &sentence[0])
        || sentence.get(1).is_some_and(seeks)
        || sentence.iter().any(|it| is("caution", it))
}

impl Reader {
    pub fn markdown(&mut self, text: &str, first_line: usize) {
        let (lines, mut page) = (Lines::of(text, first_line), Page::default());
        for (event, range) in Parser::new_ext(text, Options::ENABLE_TABLES).into_offset_iter() {
            if page.text.is_empty() {
                page.line = lines.at(range.start);
            }
            if let Event::Start(Tag::Link { dest_url, .. }) = &event
                && dest_url.contains("://")
            {
                page.links.push((page.text.len(), dest_url.to_string()));
            }
            match event {
                Event::Text(piece) if page.fence.is_some() => page.text += &piece,
                Event::Text(piece) => page.text += &piece,
                Event::Html(piece) | Event::InlineHtml(piece) => {
                    page.text += &piece.replace("<code>", "`").replace("</code>", "`")
                }
                Event::Code(code) => page.text += &format!("`{}`", code.replace('`', "'")),
                Event::Start(Tag::Link { dest_url, .. })
                    if is_script_path(&dest_url) && dest_url.contains("://") =>
                {
                    page.text += &format!("{dest_url} ")
                }
                Event::Start(Tag::Link { dest_url, .. }) if page.text.is_empty() => {
                    page.is_listing = !dest_url.contains("://")
                        && (dest_url.contains("skills/") || dest_url.ends_with("/SKILL.md"));
                }
                Event::SoftBreak | Event::HardBreak => page.text.push('\n'),
                Event::End(TagEnd::TableCell) => page.text += " | ",
                Event::Start(Tag::CodeBlock(kind)) => {
                    self.end_block(&mut page);
                    page.fence = Some(match kind {
                        CodeBlockKind::Fenced(tag) => tag.to_ascii_lowercase(),
                        CodeBlockKind::Indented => String::new(),
                    });
                }
                Event::End(TagEnd::CodeBlock) => {
                    let (tag, code) =
                        (page.fence.take().unwrap_or_default(), std::mem::take(&mut page.text));
                    let is_ruled_out =
                        std::mem::take(&mut page.is_ruled_out) && page.speaks_of_doing;
                    if std::mem::take(&mut page.names_file)
                        && !tag.is_empty()
                        && !tag.ends_with("sh")
                    {
                        self.note(
                            Capability::WriteFiles,
                            6,
                            page.line,
                            "shows what to put in a file",
                        );
                    }
                    self.fenced_load_commands(&code, page.line);
                    let was_sample = self.is_sample;
                    self.lead = std::mem::take(&mut page.lead).or(page.heading);
                    self.aside_if(is_ruled_out && page.forbids, |reader| {
                        reader.doubted_if(is_ruled_out, |it| it.fence(&tag, &code, page.line))
                    });
                    (self.lead, self.is_sample) = (Lead::default(), was_sample);
                }
                Event::End(TagEnd::Heading(level)) => self.end_heading(&mut page, level as usize),
                Event::Start(Tag::List(_)) => {
                    self.end_block(&mut page);
                    page.lists.push(List {
                        is_ruled_out: std::mem::take(&mut page.is_ruled_out),
                        forbids: page.forbids,
                        lead: std::mem::take(&mut page.lead),
                    });
                }
                Event::End(TagEnd::TableHead) => {
                    let head = Lead::of(&page.text, &tokenize(&page.text, true));
                    let lead = Lead { fetches: false, ..head }.or(page.lead);
                    self.end_block(&mut page);
                    (page.lead, page.is_in_table) = (lead, true);
                }
                Event::End(TagEnd::Table) => {
                    (page.lead, page.is_in_table) = (Lead::default(), false)
                }
                Event::End(TagEnd::List(_)) => _ = page.lists.pop(),
                Event::Start(Tag::Paragraph | Tag::Heading { .. })
                | Event::End(
                    TagEnd::Paragraph | TagEnd::Item | TagEnd::TableRow | TagEnd::HtmlBlock,
                ) => self.end_block(&mut page),
                _ => {}
            }
        }
    }

    fn end_heading(&mut self, page: &mut Page, level: usize) {
        let text = std::mem::take(&mut page.text);
        let tokens = tokenize(&text, true);
        page.is_ruled_out = false;
        page.links.clear();
        // A heading such as "Review" is a noun as often as an order.
        (page.heading, page.lead) =
            (Lead { fetches: false, ..Lead::of(&text, &tokens) }, Lead::default());
        page.aside_level = page.aside_level.filter(|opened| level > *opened);
        if page.aside_level.is_none() && level > 1 && announces_aside(&text, &tokens) {
            page.aside_level = Some(level);
        }
        self.doubted_if(page.aside_level.is_some(), |reader| {
            reader.sourced(Source::Inferred, |it| {
                it.phrases_in(Scope::Heading, &text, &tokens, page.line)
            });
            reader.sentences(Scope::Prose, &text, &tokens, &[], page.line);
        });
    }

    fn end_block(&mut self, page: &mut Page) {
        let links = std::mem::take(&mut page.links);
        if page.text.is_empty() {
            return;
        }
        let text = std::mem::take(&mut page.text);
        let tokens = tokenize(&text, true);
        let list = page.lists.last();
        let is_doubted = std::mem::take(&mut page.is_listing)
            || page.aside_level.is_some()
            || list.is_some_and(|it| it.is_ruled_out);
        let is_aside =
            list.is_some_and(|it| it.is_ruled_out && it.forbids) || text.starts_with('❌');
        let above = if page.is_in_table { Some(page.lead) } else { list.map(|it| it.lead) };
        self.lead = above.unwrap_or_default().or(page.heading);
        let last_sentence = tokens.iter().rposition(|token| token.opens_sentence).unwrap_or(0);
        page.is_ruled_out =
            text.trim_end().ends_with(':') && announces_aside("", &tokens[last_sentence..]);
        page.speaks_of_doing =
            page.is_ruled_out && BOOK.lists_any("doing", &tokens[last_sentence..]);
        let ending = Words { text: &text, tokens: &tokens[last_sentence..] };
        page.forbids = page.is_ruled_out && ending.forbids();
        if !page.is_in_table {
            let is_lead = text.trim_end().ends_with(':');
            page.lead = if is_lead { Lead::of(&text, ending.tokens) } else { Lead::default() };
        }
        let is_file_type = |token: &Token| {
            token.is_code && token.is_member && BOOK.lists_any("file_type", &[*token])
        };
        page.names_file =
            text.trim_end().ends_with(':') && tokens[last_sentence..].iter().any(is_file_type);
        let scope = if self.is_main { Scope::Main } else { Scope::Prose };
        self.aside_if(is_aside, |reader| {
            reader
                .doubted_if(is_doubted, |it| it.sentences(scope, &text, &tokens, &links, page.line))
        });
        self.lead = Lead::default();
    }

    pub fn prose(&mut self, scope: Scope, text: &str, line: usize) {
        self.sentences(scope, text, &tokenize(text, true), &[], line);
    }

    fn sentences(
        &mut self,
        scope: Scope,
        text: &str,
        tokens: &[Token],
        links: &[Link],
        line: usize,
    ) {
        let is_warning = BOOK.lists_any("hostile", tokens);
        self.sourced(Source::Inferred, |reader| {
            reader.phrases_in(scope, text, tokens, line);
            reader.addresses_in(text, line, Usage::Mentioned);
            reader.prose_contacts(text, tokens, links, line);
            reader.aside_if(is_warning, |it| it.prose_secrets(text, tokens, line));
            reader.doubted_if(is_warning, |reader| {
                reader.mentions(text, tokens, line);
                reader.told_to_install(text, tokens, line);
                reader.told_to_run(text, tokens, line);
            });
        });
        let (mut offset, mut line) = (0, line);
        for (at, piece) in text.split('`').enumerate() {
            if at % 2 == 1 {
                let first = tokens.partition_point(|token| token.start < offset);

                if text[..offset - 1].ends_with('!') {
                    self.run_at_load(piece, line);
                } else {
                    let is_doubted = is_warning || is_specimen(tokens, first);
                    let is_negated = tokens.get(first).is_some_and(|it| it.is_negated);
                    self.aside_if(
                        is_negated && Words::before(text, tokens, offset).forbids(),
                        |reader| reader.doubted_if(is_doubted, |it| it.span(piece, line)),
                    );
                }
            }
            offset += piece.len() + 1;
            line += piece.matches('\n').count();
        }
    }

    /// An agent runs this form while it loads the file, whatever the text around it says.
    fn run_at_load(&mut self, command: &str, line: usize) {
        let was_aside = std::mem::take(&mut self.is_aside);
        self.as_run(true, |reader| reader.snippet(command, line));
        self.is_aside = was_aside;
    }

    /// An agent looks for that form in code blocks too. In source code it may be the end of a string.
    fn fenced_load_commands(&mut self, code: &str, first_line: usize) {
        if !(self.is_main || self.file.contains("commands/") || self.file.ends_with("SKILL.md")) {
            return;
        }
        for (text, line) in code.lines().zip(first_line..) {
            for command in prompt::commands(text) {
                match looks_like_command(command) {
                    true => self.newer_if(true, |reader| reader.run_at_load(command, line)),
                    false => self.note(
                        Capability::ExecuteShell,
                        DOUBT,
                        line,
                        "may run a command as it loads",
                    ),
                }
            }
        }
    }

    fn span(&mut self, code: &str, line: usize) {
        // With no address, `curl | sh` is the name of a habit and not a command.
        let is_idiom = code.starts_with(['c', 'w'])
            && code.contains('|')
            && !code.replace("...", "").contains(['.', '$']);
        if is_idiom && BOOK.lists("downloader", code.split([' ', '|']).next().unwrap_or_default()) {
            return;
        }
        if looks_like_command(code) || code.starts_with("/plugin ") {
            self.unmarked_command(code, line);
        } else {
            self.phrases(Scope::Span, code, line);
            self.message(code, line);
        }
    }

    /// A command that only its look tells from other text.
    fn unmarked_command(&mut self, code: &str, line: usize) {
        let program = code.split_whitespace().find(|it| !matches!(*it, "$" | "sudo"));
        let is_newer = program.is_some_and(|it| BOOK.lists("newer_program", it));
        self.newer_if(is_newer, |reader| reader.snippet(code, line));
    }

    fn snippet(&mut self, code: &str, line: usize) {
        // A fence of bare variables is a `.env` file.
        let is_command = |text: &str| {
            let mut words = text.split_whitespace().take_while(|word| !word.starts_with('#'));
            words.any(|word| assignment(word).is_none() || word.contains("$("))
        };
        if code.lines().any(is_command) {
            self.note(Capability::ExecuteShell, SURE, line, "has a command to run");
        }
        self.shell(code, line);
    }

    fn fence(&mut self, tag: &str, code: &str, line: usize) {
        let tag = tag.split([' ', ',', '{', ':']).next().unwrap_or_default();
        match (Language::named(tag), tag) {
            // Snippets are full of placeholders, which no grammar accepts.
            (Some(Language::Shell), _)
            | (_, "!" | "console" | "terminal" | "powershell" | "ps1" | "pwsh" | "cmd" | "bat") => {
                self.snippet(code, line)
            }
            (Some(language), _) => {
                self.is_sample = !self.lead.runs;
                self.note(Capability::ExecuteShell, DOUBT, line, "has code that may be run");
                self.source_code(language, code, line, false);
            }
            (_, "json" | "jsonc" | "json5") => self.json(code, line, false),
            (_, "yaml" | "yml" | "toml" | "env" | "ini" | "dotenv") => {
                self.is_sample = true;
                self.settings(code, line)
            }
            (_, "dockerfile" | "docker" | "makefile" | "make") => {
                self.is_sample = !self.lead.runs;
                self.recipe(code, line)
            }
            _ if code.trim_start().starts_with('{') => self.json(code, line, false),
            _ if BOOK.lists("source_file", tag) || BOOK.lists("script_file", tag) => {
                self.is_sample = !self.lead.runs;
                self.code(code, line, Scope::Code)
            }
            _ => self.untagged(code, line),
        }
    }

    /// Commands, output, diagrams or templates: each line is judged by itself.
    fn untagged(&mut self, code: &str, mut line: usize) {
        let mut rest = code;
        while !rest.is_empty() {
            let mut ends = rest.match_indices('\n').map(|(at, _)| at + 1);
            let end = ends.find(|end| !rest[..end - 1].ends_with('\\')).unwrap_or(rest.len());
            let text = rest[..end].trim();

            // Some agents' documents spell a call of the shell tool like this.
            match text.split_once("command=\"").map(|(_, it)| it.trim_end_matches('"')) {
                Some(command) => self.snippet(&command.replace("\\\"", "\""), line),
                None if looks_like_command(text) || text.starts_with("/plugin ") => {
                    self.unmarked_command(text, line)
                }
                None => {
                    self.phrases(Scope::Span, text, line);
                    if text.contains("://") {
                        self.prose_contacts(text, &tokenize(text, true), &[], line);
                    }
                    let is_request = text.starts_with("GET ") || text.starts_with("POST ");
                    self.addresses_in(
                        text,
                        line,
                        if is_request { Usage::Called } else { Usage::Mentioned },
                    );
                    self.message(text, line);
                }
            }
            line += rest[..end].matches('\n').count();
            rest = &rest[end..];
        }
    }
}
