//! What an item can do and what it is made of, judged from its bytes alone. Nothing here reads a
//! disk, runs a program or reaches a network.

mod capability;
mod compose;
mod document;
mod facts;
mod hidden;
mod hosts;
mod ingredients;
pub mod launch;
mod model;
mod modes;
mod overlay;
mod phrase;
mod programs;
mod read;
mod rosette;
mod routes;
mod validation;
mod verdict;

pub use capability::{Claim, Evidence, Source, Value};
pub use compose::{Scanned, compose};
pub use document::manifest;
pub use hidden::{Hidden, find as hidden_in};
pub use hosts::version as hostlist_version;
pub use ingredients::{Ecosystem, Locator, Named, Package, Service};
pub use model::{CustodyModel, Mode, OperatorDependence, Scan};
pub use overlay::Overlay;
pub use programs::{Reading, parts_of};
pub use read::{File, MAX_LISTED, of_entry, of_files};
pub use rosette::{Axis, Footing, HIGHEST, Rosette, Sign};

/// Raised whenever the same bytes may give another result.
pub const EXTRACTOR_VERSION: u32 = 5;
/// The version of the eleven questions.
pub const TAXONOMY_VERSION: u32 = 1;
