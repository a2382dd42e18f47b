use std::io::{self, IsTerminal};

use git_trust::Error;
use git_trust::binary_only::commands::Host;
use git_trust::binary_only::commands::find::{self, FindOptions, Matches};
use git_trust::binary_only::{render, visible};
use indicatif::{ProgressBar, ProgressStyle};

use super::console::{Console, Output};
use super::{Status, here};

/// Say which repositories have a hash, package, host, source or name; needs no lock
#[derive(clap::Args)]
pub struct Args {
    /// Such as sha256:3a4b…, pkg:npm/name@1.2.3, api.acme.dev, acme/skills or pdf
    query: String,
    /// A checkout, a bare mirror or a URL; `-` reads a list [default: this repository]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Search earlier commits too, and say when each match came and went
    #[arg(long)]
    history: bool,
    /// Search this branch, tag or commit [default: HEAD]
    #[arg(long, value_name = "REV")]
    rev: Option<String>,
    /// Take QUERY as plain text, and find every item that has it
    #[arg(long)]
    text: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let text = |it: &Matches| render::find::matches(it, console.is_quiet);
        let found = console.result(&self.output, self.search(console), text)?;
        console.name_failures(&found.findings);
        Ok(found.exit_code())
    }

    fn search(&self, console: &Console) -> Result<Matches, Error> {
        let mut repositories = self.repositories.clone();
        if let Some(at) = repositories.iter().position(|it| it == "-") {
            repositories.splice(at..=at, find::read_list(io::stdin().lock())?);
        }
        let is_shown = repositories.len() > 1 && !console.is_quiet && io::stderr().is_terminal();
        let bar = is_shown.then(|| {
            let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}");
            let bar = ProgressBar::new(repositories.len() as u64);
            bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        bar.iter().for_each(ProgressBar::tick);
        let options = FindOptions {
            query: self.query.clone(),
            repositories,
            revision: self.rev.clone(),
            history: self.history,
            text: self.text,
            may_prompt: console.is_attended() && !is_shown,
        };
        let found = find::find(here(), &options, &|name| {
            if let Some(bar) = &bar {
                bar.set_message(visible(name).into_owned());
                bar.inc(1);
            }
        });
        bar.iter().for_each(ProgressBar::finish_and_clear);
        found
    }
}
