use git_trust::Target;
use git_trust::binary_only::commands::{Host, diff};

use git_trust::binary_only::render::{self, markdown};

use super::console::Console;
use super::{Status, here};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Markdown,
}

/// Say what a change lets agents newly do, and what in it needs approval
#[derive(clap::Args)]
pub struct Args {
    /// Changes are taken from its merge base with HEAD; BASE..HEAD works too [default: HEAD]
    base: Option<String>,
    /// A commit [default: the work tree]
    head: Option<String>,
    /// Compare with the index
    #[arg(long, conflicts_with = "head")]
    staged: bool,
    /// Name the files without their diffs
    #[arg(long)]
    stat: bool,
    /// How to print the result
    #[arg(long, default_value = "text")]
    format: Format,
    /// Short for --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let range = self
            .base
            .as_deref()
            .filter(|_| self.head.is_none())
            .and_then(|range| range.split_once("...").or(range.split_once("..")));
        let or_head = |end: &str| Some(if end.is_empty() { "HEAD" } else { end }.to_owned());
        let (base, head) = range.map_or((self.base.clone(), self.head.clone()), |(base, head)| {
            (or_head(base), or_head(head))
        });
        let target = head
            .map_or(if self.staged { Target::Staged } else { Target::WorkTree }, Target::Revision);
        let format = if self.json { Format::Json } else { self.format };
        let mut review =
            diff::diff(here(), base.as_deref(), &target, console.now()).inspect_err(|error| {
                if matches!(format, Format::Json) {
                    console.print(&render::json(&render::report_of(error)));
                }
            })?;
        if self.stat {
            review
                .changes
                .iter_mut()
                .flat_map(|change| &mut change.files)
                .for_each(|file| file.diff = None);
        }
        console.print(&match format {
            Format::Text => render::review::review(&review),
            Format::Json => render::json(&review),
            Format::Markdown => markdown::review(&review),
        });
        Ok(0)
    }
}
