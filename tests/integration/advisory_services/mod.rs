//! OSV, GitHub's advisories and NVD on loopback. They share no code with the product, and the
//! library's own tests include them too.

mod github;
mod nvd;
mod osv;
mod record;
mod server;

pub use github::GitHub;
pub use nvd::Nvd;
pub use osv::Osv;
pub use record::Record;
#[allow(unused_imports, reason = "the library's own tests make no service of their own")]
pub use server::{Behaviour, Request};
pub use server::{Clock, Reply, Server};
