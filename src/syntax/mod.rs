//! One reader for each syntax. Each takes untrusted text, and does no I/O.

pub mod canonical;
pub mod config;
pub mod dotenv;
pub mod frontmatter;
pub mod imports;
pub mod prompt;
pub mod recipes;
pub mod shell;
pub mod size;
pub mod yaml;
