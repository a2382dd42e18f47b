//! `git trust`: arguments in, a rendered report and an exit status out.

mod cli;

fn main() -> std::process::ExitCode {
    cli::run().into()
}
