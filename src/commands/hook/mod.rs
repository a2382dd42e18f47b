//! `hook`: the hooks for git and for agents.

pub mod agent;
mod file;
pub mod git;
mod managers;
