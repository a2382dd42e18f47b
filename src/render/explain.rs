//! `explain`, which reads the book's page on codes, so that the two never differ.

use crate::model::code::Code;
use crate::util::words::Word;

const PAGE: &str = include_str!("../../book/src/codes.md");

fn section(code: Code) -> &'static str {
    let found = PAGE
        .split("\n## ")
        .find_map(|section| section.strip_prefix(code.word())?.strip_prefix(['\n', '\r']));
    found.unwrap_or_default().trim()
}

/// The first paragraph, on one line.
pub(super) fn summary(code: Code) -> String {
    section(code).lines().take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

pub fn explain(code: Code) -> String {
    format!("{code}\n\n{}\n", section(code))
}

pub fn explain_all() -> String {
    Code::ALL.iter().map(|code| format!("{code:22} {}\n", summary(*code))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_has_a_summary_and_a_remedy() {
        for code in Code::ALL {
            assert!(section(*code).len() > summary(*code).len() + 20, "{code}");
        }
        assert_eq!(PAGE.matches("\n## ").count(), Code::ALL.len());
    }
}
