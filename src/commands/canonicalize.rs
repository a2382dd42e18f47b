//! `canonicalize`: the RFC 8785 form of a JSON or YAML file.

pub use crate::content::disk::read_canonical as canonicalize;
