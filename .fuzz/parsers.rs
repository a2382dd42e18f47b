//! Fuzzes the parser that `PARSER` names. The book's page on development has the command.

#![no_main]

use std::sync::LazyLock;

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

libfuzzer_sys::fuzz_target!(|input: &[u8]| git_trust::fuzz::feed(&PARSER, input));
