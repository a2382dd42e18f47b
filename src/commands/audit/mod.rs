//! `audit`: records, their proofs, and the reviewers whose word counts.

pub mod corpus;
mod cyclonedx;
pub mod listing;
pub mod provenance;
pub mod record;
pub mod reviewers;
