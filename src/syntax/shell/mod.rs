//! Shell commands, in three steps. Nothing is run, and the cost is linear in the text.
//!
//! 1. [`parse`] splits text into [`Command`]s, whose [`Word`]s keep their expansions apart.
//! 2. [`calls`] reads a command's words by the table in `programs.txt`, through each wrapper.
//! 3. [`Tracer`] follows folders and variables, and lists the files and tasks that are run.

mod call;
pub mod commands;
mod lexer;
mod programs;
pub mod reach;
#[cfg(test)]
mod tests;
mod trace;
mod values;
pub mod word;

pub use call::{Call, calls, invocation};
pub use commands::{Command, Redirection, parse};
pub use lexer::Dialect;
pub use programs::{Program, Role, Runs, program_name};
pub use reach::{ALL_INSTALLED, Reach, has_script_extension};
pub use trace::Tracer;
pub use word::{Word, assignment};
