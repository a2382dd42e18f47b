//! Closed sets of words that the lock, the command line and JSON all spell the same way.

/// Declares an enum whose variants each have one fixed spelling.
macro_rules! word_enum {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* $variant,)+
        }

        impl $crate::words::Word for $name {
            const ALL: &'static [Self] = &[$(Self::$variant,)+];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad($crate::words::Word::word(*self))
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
                to.serialize_str($crate::words::Word::word(*self))
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> std::result::Result<Self, D::Error> {
                $crate::words::parse(&<String as serde::Deserialize>::deserialize(from)?).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use word_enum;

pub trait Word: Copy + 'static {
    const ALL: &'static [Self];

    fn word(self) -> &'static str;

    fn from_word(word: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|each| each.word() == word)
    }

    fn choices() -> String {
        let words: Vec<_> = Self::ALL.iter().map(|each| each.word()).collect();
        words.join(", ")
    }
}

pub fn parse<W: Word>(text: &str) -> Result<W, String> {
    W::from_word(text).ok_or_else(|| format!("expected one of: {}", W::choices()))
}

word_enum! {
    /// What an agent uses an item for.
    Kind {
        /// A folder with a `SKILL.md`.
        Skill = "skill",
        /// Standing instructions.
        Rule = "rule",
        /// A prompt or workflow that a person invokes by name.
        Command = "command",
        /// The definition of a sub-agent or mode.
        Agent = "agent",
        /// A plugin or extension.
        Plugin = "plugin",
        /// One server of an MCP config.
        McpServer = "mcp-server",
        /// One hook of a config, or a hook program.
        Hook = "hook",
        /// A setting that loads or runs code.
        Setting = "setting",
        /// A file that a server, hook or setting launches.
        Tool = "tool",
        /// A link to other content.
        Alias = "alias",
        /// Any other path that was pinned by name.
        Other = "other",
    }
}

word_enum! {
    /// What the lock requires of an item.
    Level {
        /// Exactly the recorded bytes.
        Pinned = "pinned",
/// Any bytes that the recorded signer signed for this item.
Signed = "signed",
        /// The recorded bytes, or else a person's decision.
        Known = "known",
        /// Nothing: the lock does not name the item.
        Unknown = "unknown",
    }
}

word_enum! {
    /// The registry evidence for an item, weakest first.
    Tier {
        /// The item comes from no registry, or its evidence does not hold.
        Unknown = "unknown",
        /// A registry lists it, and attests nothing.
        Unsigned = "unsigned",
        /// Its registry attested it in a transparency log.
        Signed = "signed",
        /// Its registry and its publisher each attested it.
        DualAttested = "dual-attested",
    }
}
