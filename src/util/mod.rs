//! Small helpers for text, paths and encodings. They know nothing of items or locks.

pub mod base64;
pub mod paths;
pub mod text;
pub mod words;
