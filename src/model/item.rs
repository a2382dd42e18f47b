//! What the lock says of every item: its kind, its level and its tier.

use crate::util::words::word_enum;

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
        /// One script of a package, or one rule of a Makefile, that an item runs.
        Task = "task",
    }
}

impl Kind {
    /// Whether a team writes such items for a model to read, so that they can be watched.
    pub(crate) fn is_prose(self) -> bool {
        matches!(self, Self::Skill | Self::Rule | Self::Command | Self::Agent | Self::Other)
    }

    /// Whether an agent runs such an item's packages itself, perhaps from a cache, where a person would install them.
    pub(crate) fn is_launcher(self) -> bool {
        matches!(self, Self::McpServer | Self::Hook | Self::Setting | Self::Plugin | Self::Task)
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
        /// Any prose, as long as the item can do nothing that the lock does not record.
        Watched = "watched",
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

word_enum! {
    Badge {
        Verified = "verified",
        Recalled = "recalled",
    }
}

impl Badge {
    pub(crate) fn of(tier: Tier, is_revoked: bool) -> Option<Self> {
        if is_revoked {
            Some(Self::Recalled)
        } else {
            (tier >= Tier::Signed).then_some(Self::Verified)
        }
    }
}
