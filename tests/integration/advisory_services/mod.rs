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
pub use server::{Clock, Reply, Server};
