//! The terminal: results on stdout; diagnostics, prompts and progress on stderr.

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal, Write};

use clap::{ColorChoice, ValueEnum};
use git_trust::binary_only::commands::Change;
use git_trust::binary_only::commands::{Decision, Host, Outcome, show};
use git_trust::binary_only::render::json::Printable;
use git_trust::binary_only::render::terminal::{self, Depth};
use git_trust::binary_only::{Timestamp, render, visible};
use git_trust::{Error, Finding};
use indicatif::ProgressBar;

use super::{Status, USAGE, here};

const PROMPT_HELP: &str = "y - accept this change\nn - skip it\nd - show the content diff\nq - skip it and all that follow\n";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// The format of a command that has just these two.
#[derive(clap::Args)]
pub struct Output {
    /// How to print the result
    #[arg(long, default_value = "text")]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

impl Output {
    pub fn is_json(&self) -> bool {
        self.json || self.format == Format::Json
    }
}

pub struct Console {
    pub is_quiet: bool,
    spinner: RefCell<Option<ProgressBar>>,
    has_quit: Cell<bool>,
    has_lost_output: Cell<bool>,
}

impl Console {
    pub fn new(color: ColorChoice, is_quiet: bool) -> Self {
        match color {
            ColorChoice::Auto => {}
            ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
        Self {
            is_quiet,
            spinner: RefCell::default(),
            has_quit: Cell::new(false),
            has_lost_output: Cell::new(false),
        }
    }

    pub fn print(&self, text: &str) {
        if anstream::AutoStream::choice(&io::stdout()) == anstream::ColorChoice::Never {
            // In one write, and not one for each line.
            self.write(
                io::stdout().lock(),
                anstream::adapter::strip_str(text).to_string().as_bytes(),
            );
        } else {
            self.write(anstream::stdout().lock(), text.as_bytes());
        }
    }

    /// For bytes that get hashed. Only a terminal has its control characters spelled out.
    pub fn print_exactly(&self, bytes: &[u8]) {
        if io::stdout().is_terminal() {
            self.print(&visible(&String::from_utf8_lossy(bytes)))
        } else {
            self.write(io::stdout().lock(), bytes)
        }
    }

    /// A reader that has seen enough, as `head` does, changes no verdict.
    fn write(&self, mut stdout: impl Write, bytes: &[u8]) {
        self.progress(None);
        if let Err(cause) = stdout.write_all(bytes).and_then(|()| stdout.flush())
            && cause.kind() != io::ErrorKind::BrokenPipe
        {
            self.has_lost_output.set(true);
            self.complain(&format!("error[write-failed]: cannot write the result: {cause}\n"));
        }
    }

    pub fn has_spoken_in_vain(&self) -> bool {
        self.has_lost_output.get()
    }

    pub fn complain(&self, text: &str) {
        self.progress(None);
        let _ = anstream::stderr().write_all(text.as_bytes());
    }

    /// What a person types in answer, trimmed. `None` once the input has ended.
    pub fn answer(&self, question: &str) -> Option<String> {
        self.complain(&format!("{} ", visible(question)));
        let line = io::stdin().lines().next().and_then(Result::ok);
        if line.is_none() {
            self.complain("\n");
        }
        line.map(|it| it.trim().to_owned())
    }

    /// `None` once the input has ended, which is no answer, whatever the default.
    pub fn confirm(&self, question: &str, default: bool) -> Option<bool> {
        let question = format!("{question} [{}]", if default { "Y,n" } else { "y,N" });
        loop {
            match self.answer(&question)?.to_lowercase().as_str() {
                "" => return Some(default),
                "y" | "yes" => return Some(true),
                "n" | "no" => return Some(false),
                _ => {}
            }
        }
    }

    /// The places, from 0, that a person picks in a list that is numbered from 1. `find` looks a name up.
    pub fn select(
        &self,
        question: &str,
        count: usize,
        find: impl Fn(&str) -> Option<usize>,
    ) -> Option<Vec<usize>> {
        let places = |word: &str| {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            let number = |it: &str| it.parse().ok().filter(|it| (1..=count).contains(it));
            let range = number(first).zip(number(last)).filter(|(first, last)| first <= last);
            let named = || find(word).map(|at| at..at + 1).or((word == "all").then_some(0..count));
            range.map(|(first, last)| first - 1..last).or_else(named)
        };
        loop {
            let answer = self.answer(question)?;
            let words = answer.split([' ', ',']).filter(|it| !it.is_empty());
            match words.clone().find(|word| places(word).is_none()) {
                Some(word) => self.notice(&format!("`{word}` is not in the list.")),
                None => return Some(words.filter_map(places).flatten().collect()),
            }
        }
    }

    pub fn name_failures(&self, findings: &[Finding]) {
        self.complain(&terminal::failure(findings).unwrap_or_default());
    }

    /// Prints a result. In JSON an error is printed too, in the shape of a report.
    pub fn result<T: Printable>(
        &self,
        output: &Output,
        result: Result<T, Error>,
        text: impl FnOnce(&T) -> String,
    ) -> Result<T, Error> {
        match (&result, output.is_json()) {
            (Ok(value), true) => self.print(&render::json(value)),
            (Ok(value), false) => self.print(&text(value)),
            (Err(error), true) => self.print(&render::json(&render::report_of(error))),
            (Err(_), false) => {}
        }
        result
    }

    pub fn outcome(&self, output: &Output, mut outcome: Result<Outcome, Error>) -> Status {
        if let Some(it) = outcome.as_mut().ok().filter(|_| !self.is_quiet && !output.is_json()) {
            show::quote_gains(here(), &mut it.gains);
        }
        let outcome = self.result(output, outcome, |it| terminal::outcome(it, self.is_quiet))?;
        for hint in outcome.hints.iter().filter(|_| !self.is_quiet) {
            self.complain(&format!("{}\n", visible(hint)));
        }
        self.name_failures(&outcome.findings);
        Ok(outcome.exit_code())
    }

    pub fn finish(&self, status: Status) -> u8 {
        match status {
            Ok(_) if self.has_lost_output.get() => USAGE,
            Ok(status) => status,
            Err(error) => {
                self.complain(&render::diagnostic(&error));
                error.exit_code()
            }
        }
    }
}

impl Host for Console {
    fn is_attended(&self) -> bool {
        io::stdin().is_terminal() && io::stderr().is_terminal()
    }

    fn progress(&self, work: Option<&str>) {
        let mut spinner = self.spinner.borrow_mut();
        match work.filter(|_| !self.is_quiet && io::stderr().is_terminal()) {
            // It moves only between steps, since git may be asking for a password meanwhile.
            Some(work) => {
                let spinner = spinner.get_or_insert_with(ProgressBar::new_spinner);
                spinner.set_message(visible(work).into_owned());
                spinner.tick();
            }
            None => spinner.take().iter().for_each(ProgressBar::finish_and_clear),
        }
    }

    fn now(&self) -> Timestamp {
        Timestamp::now()
    }

    fn notice(&self, line: &str) {
        self.complain(&format!("{}\n", visible(line)));
    }

    fn ask(&self, question: &str) -> String {
        self.answer(question).unwrap_or_default()
    }

    fn decide(&self, change: &Change) -> Decision {
        if !self.has_quit.get() {
            self.complain(&format!("\n{}", render::review::change(change, Depth::Names)));
        }
        while !self.has_quit.get() {
            self.complain("Accept this change [y,n,d,q,?]? ");
            let mut answer = String::new();
            let has_ended = io::stdin().read_line(&mut answer).is_err() || answer.is_empty();
            match answer.trim().to_ascii_lowercase().as_str() {
                "y" | "yes" => return Decision::Accept,
                "n" | "no" => break,
                "d" => self.complain(&render::review::change(change, Depth::Whole)),
                word if has_ended || word == "q" => self.has_quit.set(true),
                _ => self.complain(PROMPT_HELP),
            }
        }
        Decision::Skip
    }
}
