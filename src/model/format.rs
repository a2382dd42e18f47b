//! The lock's formats, as its `version` line names them.

/// Oldest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Format {
    #[default]
    One,
    Two,
}

impl Format {
    pub const NEWEST: Self = Self::Two;
    pub const ALL: [Self; 2] = [Self::One, Self::NEWEST];

    /// The value of `version`.
    pub fn number(self) -> i64 {
        match self {
            Self::One => 1,
            Self::Two => 2,
        }
    }
}

/// What discovery must know to find an item, least first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Coverage {
    /// Every lock must name it.
    #[default]
    FirstRelease,
    /// It is a launched script that release 0.1.0 overlooked. A format 1 lock may name it.
    BetterReader,
    Format2,
}
