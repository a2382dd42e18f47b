//! The Model Context Protocol, as far as tool definitions go: asking a server for them, and
//! finding them in what it says later.
//!
//! Messages stay raw JSON. The official SDK's `Tool` drops the fields that it does not know, and
//! a model may be shown those too.

mod client;
mod definitions;
mod guard;
mod http;
mod stdio;

pub use self::client::{of_program, of_url};
pub use self::definitions::Definitions;
pub use self::guard::{Passage, examine};
pub use self::http::Endpoint;
