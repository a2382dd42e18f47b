use git_trust::binary_only::commands::{registry, show};
use git_trust::binary_only::render::{self, terminal};

use super::console::{Console, Output};
use super::{Status, here};

/// Show one item or registry in full
#[derive(clap::Args)]
pub struct Args {
    /// A registry's name, an item's id, or a last name that only one item has
    #[arg(value_name = "ITEM|REGISTRY")]
    item: String,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let registries =
            registry::look::list(here(), console).map(|all| all.registries).unwrap_or_default();
        if let Some(registry) = registries.into_iter().find(|registry| registry.name == self.item) {
            return console
                .result(&self.output, Ok(registry), render::registry::summary)
                .map(|_| 0);
        }
        console.result(&self.output, show::show(here(), &self.item), terminal::detail).map(|_| 0)
    }
}
