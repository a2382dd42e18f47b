use std::time::Duration;

use git_trust::binary_only::commands::freeze::{self, FreezeOptions};

use super::console::{Console, Output};
use super::{Status, here};

/// Give the packages that servers and hooks launch exact versions
///
/// It rewrites each entry in place, and pins it again. Registries are asked through your own npm and
/// uv settings, never the project's. Only --tools, and `git trust run`, ever start a server.
#[derive(clap::Args)]
pub struct Args {
    /// A server, hook or marketplace plugin, or a config that holds some; by default all that are as pinned
    #[arg(value_name = "ITEM")]
    items: Vec<String>,
    /// Also store the whole dependency tree, and start the entry through `git trust run`
    #[arg(long)]
    enforce: bool,
    /// Start each server, or call its URL, and store its tool definitions; enforces a local server
    #[arg(long)]
    tools: bool,
    /// Let the install scripts of this package in a stored tree run, at its present version
    #[arg(long, value_name = "PACKAGE")]
    allow_scripts: Vec<String>,
    /// How long each server has to list its tools
    #[arg(long, value_name = "SECONDS", default_value = "60", requires = "tools")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    timeout: u16,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let options = FreezeOptions {
            items: self.items,
            enforce: self.enforce,
            tools: self.tools.then(|| Duration::from_secs(self.timeout.into())),
            allow_scripts: self.allow_scripts,
        };
        console.outcome(&self.output, freeze::freeze(here(), &options, console))
    }
}
