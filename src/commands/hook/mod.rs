//! `hook`: the hooks for git and for agents.

pub mod agent;
pub mod git;
