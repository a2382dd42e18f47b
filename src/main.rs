//! `git trust`: arguments in, a rendered report and an exit status out.

mod cli;

/// A run makes many small allocations on all threads, and is over in milliseconds.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run().into()
}
