use git_trust::Code;
use git_trust::binary_only::render::json::Explanations;
use git_trust::binary_only::{Word, render};

use super::console::{Console, Output};
use super::{Status, one_of};

/// Say what a code means and how to resolve it
#[derive(clap::Args)]
pub struct Args {
    /// A code such as content-changed [default: list them all]
    #[arg(value_parser = one_of(Code::ALL), hide_possible_values = true)]
    code: Option<Code>,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let codes = self.code.as_ref().map_or(Code::ALL, std::slice::from_ref);
        console
            .result(&self.output, Ok(Explanations::from(codes)), |_| {
                self.code.map_or_else(render::explain_all, render::explain)
            })
            .map(|_| 0)
    }
}
