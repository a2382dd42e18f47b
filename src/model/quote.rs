//! A line of an item, as a reviewer is shown it.

/// Its secrets are hidden. Its control characters are not yet spelled out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quote {
    /// Where it starts, since a command may go on over several lines.
    pub first_line: usize,
    pub text: String,
}
