use std::path::PathBuf;

use git_trust::binary_only::commands::show::site::Site;
use git_trust::binary_only::commands::{Host, registry, show};
use git_trust::binary_only::render::html::Pages;
use rayon::prelude::*;

use super::console::{Console, Output};
use super::{Status, here};

/// Write the items and registries as static pages
#[derive(clap::Args)]
pub struct Args {
    /// The folder for index.html and pages/; an earlier report there is replaced
    #[arg(long, value_name = "DIR")]
    html: PathBuf,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        console.progress(Some("Scanning the items and writing their pages"));
        let outcome = show::with_documents(here(), |library, read| {
            let registries = registry::look::list(here(), console)?.registries;
            let (site, pages) = (Site::begin(&self.html)?, Pages::new(library, &registries));
            library.items.par_iter().try_for_each(|item| {
                pages.of_item(item, &read(item)).try_for_each(|(name, html)| site.add(&name, &html))
            })?;
            site.finish(&pages.index(), library.items.len())
        });
        console.outcome(&self.output, outcome)
    }
}
