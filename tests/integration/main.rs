//! Every test drives the real binary and real git, in a scrubbed environment.

#![cfg(unix)]
#![allow(clippy::unwrap_used)]

mod abilities;
mod add_many;
mod adoption;
mod advisories;
// The library's own tests use the rest of it.
#[allow(dead_code)]
mod advisory_services;
mod agents;
mod anchor;
mod audit;
mod base;
mod bom;
mod canonical;
mod changes;
mod check;
mod checkouts;
mod closed_world;
mod compatibility;
mod configs;
mod cost;
mod crashes;
mod diff;
mod discovery;
mod exchange;
mod find;
mod formats;
mod freeze;
mod hash;
mod hook;
mod hook_setups;
mod init;
mod layout;
mod library;
mod limits;
mod lock;
mod manual;
mod merge;
mod moves;
mod network;
mod organisation;
mod origins;
mod packaging;
mod pin;
mod pin_all;
mod policy;
mod private_sigstore;
mod properties;
mod public_sigstore;
mod publish;
mod pull_requests;
mod reach;
mod registry;
mod repositories;
mod revoke;
mod root;
mod sandbox;
mod saved;
mod scan;
mod signatures;
mod sync;
mod tutorial;
mod untrusted;
mod upstreams;
mod user_files;
mod vendor;
mod views;
mod watching;
