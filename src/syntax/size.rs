//! Counts what a text holds before it is parsed, since a tree of tiny values takes hundreds of
//! times the bytes of its text.

use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};
use toml_parser::lexer::TokenKind;

/// Whether JSON has at most `most` keys, values and brackets. What follows a fault is counted
/// roughly, since a lax reader may get past it.
pub fn json_fits(text: &str, most: usize) -> bool {
    if text.len() <= most {
        return true;
    }
    let (mut scanner, mut count, mut end) = (Scanner::new(text, &ScannerOptions::default()), 0, 0);
    while count <= most
        && let Ok(Some(token)) = scanner.scan()
    {
        let starts_value =
            matches!(token, Token::OpenBrace | Token::OpenBracket | Token::Colon | Token::Comma);
        (count, end) = (count + usize::from(starts_value), scanner.token_end());
    }
    count + marks(text.get(end..).unwrap_or(text), b"{[:,") <= most
}

/// The same for TOML, whose parser also keeps every blank, comment and stray sign.
pub fn toml_fits(text: &str, most: usize) -> bool {
    const TOKENS_A_VALUE: usize = 8;
    if text.len() <= most {
        return true;
    }
    let mut count = 0;
    toml_parser::Source::new(text).lex().enumerate().all(|(at, token)| {
        use TokenKind::{Comma, Dot, Equals, LeftCurlyBracket, LeftSquareBracket};
        count += match token.kind() {
            Equals | Comma | LeftSquareBracket => 1,
            // Each starts a table, which takes the most room.
            Dot | LeftCurlyBracket => 2,
            _ => 0,
        };
        count <= most && at <= most * TOKENS_A_VALUE
    })
}

/// How many bytes of `text` are among `wanted`.
pub fn marks(text: &str, wanted: &[u8]) -> usize {
    let count = |mark: &u8| text.bytes().filter(|byte| byte == mark).count();
    wanted.iter().map(count).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_in_strings_and_comments_are_no_values() {
        assert!(json_fits(r#"{"a": "{[:,,,,"} // ,,,,"#, 2) && !json_fits(r#"{"a": [1, 2]}"#, 3));
        assert!(toml_fits("a = '[.,=]' # ,,,,\n", 2) && !toml_fits("a = [1, 2]", 2));
    }

    #[test]
    fn a_fault_hides_nothing_after_it() {
        assert!(!json_fits("[\u{1}, 1, 2, 3, 4]", 3));
        assert!(!toml_fits(&"]".repeat(100), 3));
    }
}
