//! What commands share. Each folder imports only those after it: `pin`, `review`, `verdict`,
//! `write`, `sources`, `observe`, `evidence`, `project`, `outcome`.

pub mod evidence;
pub mod observe;
pub mod outcome;
pub mod pin;
pub mod project;
pub mod review;
pub mod sources;
pub mod verdict;
pub mod write;
