//! The eleven things that an item may be able to do.

use crate::util::words::word_enum;

word_enum! {
    /// Something that happens if an agent follows an item, on any path that it offers.
    Capability {
        /// The model may start it without being asked.
        AutoInvocable = "auto_invocable",
        /// It runs shell commands or scripts.
        ExecuteShell = "can_execute_shell",
        /// It installs packages or programs.
        InstallCode = "can_install_code",
        /// It writes files.
        WriteFiles = "can_write_files",
        /// It searches the web, or fetches any address.
        BrowseWeb = "can_browse_web",
        /// It starts other agents or skills.
        SpawnSubagents = "can_spawn_subagents",
        /// It signs, sends, trades or pays.
        MoveFunds = "can_move_funds",
        /// It takes a wallet's key.
        PrivateKey = "requires_private_key",
        /// It needs one company's running service.
        HostedOperator = "requires_hosted_operator",
        /// It downloads a script and runs it.
        RemoteInstallScript = "uses_remote_install_script",
        /// It installs code without a digest.
        MutableRuntime = "mutable_remote_runtime",
    }
}

impl Capability {
    /// Whether the specification counts it among the five that matter most.
    pub fn is_critical(self) -> bool {
        use Capability::*;
        matches!(self, MoveFunds | PrivateKey | InstallCode | RemoteInstallScript | HostedOperator)
    }

    /// What follows "it can".
    pub fn phrase(self) -> &'static str {
        match self {
            Self::AutoInvocable => "start without being asked",
            Self::ExecuteShell => "run shell commands",
            Self::InstallCode => "install code",
            Self::WriteFiles => "write files",
            Self::BrowseWeb => "browse the web",
            Self::SpawnSubagents => "start other agents or skills",
            Self::MoveFunds => "move funds",
            Self::PrivateKey => "use a wallet's private key",
            Self::HostedOperator => "depend on a hosted operator",
            Self::RemoteInstallScript => "run a remote install script",
            Self::MutableRuntime => "run remote code that may change",
        }
    }
}
