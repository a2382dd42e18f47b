//! Matches the rules of `data/*.rules` against text. Rules are phrases and not regular expressions:
//! they load in well under a millisecond, and one phrase fits `placeOrder`, `place_order`,
//! `place-order` and "place order" alike. `data/words.rules` explains their form.

mod book;
mod pattern;
mod tokens;

pub use book::{BOOK, Scope};
pub use tokens::{Token, tokenize};
