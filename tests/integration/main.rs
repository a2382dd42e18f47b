//! Every test drives the real binary and real git, in a scrubbed environment.

#![cfg(unix)]
#![allow(clippy::unwrap_used)]

mod abilities;
mod advisory_services;
mod base;
mod bom;
mod changes;
mod checkouts;
mod configs;
mod crashes;
mod diff;
mod discovery;
mod formats;
mod hash;
mod hook;
mod lock;
mod manual;
mod merge;
mod pin;
mod policy;
mod private_sigstore;
mod public_sigstore;
mod publish;
mod registry;
mod revoke;
mod root;
mod sandbox;
mod scan;
mod signatures;
mod sync;
mod untrusted;
mod vendor;
