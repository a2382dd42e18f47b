//! `git trust`: arguments in, a rendered report and an exit status out.

mod cli;

/// A run makes many small allocations on all threads, and is over in milliseconds.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    // All output is flushed by now. The usual exit would have the allocator give back each page by itself.
    signal_hook::low_level::exit(cli::run().into())
}
