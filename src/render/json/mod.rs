//! What `--json` prints. Each output has a struct here that borrows from the inner type, so that
//! the inside can change without changing the output. The order of the fields is that of the keys.
//!
//! A type is embedded as it is only if its JSON is a contract already: the public API's types,
//! words and digests, and the parts of stored documents (a lock's `Fact`, and the manifest's `Scan`
//! and `Rosette`).

mod anchor;
mod audit;
mod diff;
mod find;
mod keys;
mod outcome;
mod plumbing;
mod policy;
mod registry;
mod scan;
mod show;

use crate::model::report::Report;
use crate::util::text::is_hidden;
pub use keys::RootStatus;
pub use plumbing::{Explanations, Hashed, Verified};
use sealed::HasJson;

mod sealed {
    /// Names the output type of a result. Only this folder can implement it.
    pub trait HasJson: 'static {
        type Json<'a>: serde::Serialize + From<&'a Self>;
    }
}

/// A result that has an output type in this folder. Deriving `Serialize` is not enough, so an inner
/// type cannot be printed by accident.
pub trait Printable: HasJson {}

impl<T: HasJson> Printable for T {}

impl HasJson for Report {
    type Json<'a> = &'a Self;
}

/// A document in an outside format, such as SARIF or CycloneDX, which is built key by key.
impl HasJson for serde_json::Value {
    type Json<'a> = &'a Self;
}

/// The JSON of `result`, in which no character can act on a terminal.
pub fn json<T: Printable>(result: &T) -> String {
    let json = serde_json::to_string_pretty(&T::Json::from(result)).unwrap_or_default();
    let mut safe = String::with_capacity(json.len() + 1);
    for c in json.chars() {
        if c != '\n' && is_hidden(c) {
            c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| safe += &format!("\\u{unit:04x}"));
        } else {
            safe.push(c);
        }
    }
    safe + "\n"
}

/// The output type of each of `all`.
fn each<'a, T, J: From<&'a T>>(all: &'a [T]) -> Vec<J> {
    all.iter().map(J::from).collect()
}
