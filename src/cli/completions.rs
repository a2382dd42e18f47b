use clap_complete::Shell;

use super::console::Console;
use super::{Status, as_program};

/// Git's own completion calls `_git_trust`, with its own idea of where the arguments start.
const FOR_GIT_IN_BASH: &str = r#"
_git_trust() {
    local at=${__git_cmd_idx:-1} completer
    local COMP_WORDS=(git-trust "${words[@]:at+1}") COMP_CWORD=$((cword - at))
    completer=$(complete -p git-trust) && completer=${completer##*-F }
    "${completer%% *}" git-trust "$cur" "$prev"
    COMPREPLY=("${COMPREPLY[@]/%/ }")
}
"#;

/// Fish means to do this for every `git-*` program, but its version 3.6.0 finds none.
const FOR_GIT_IN_FISH: &str = "complete -c git -f -n '__fish_git_using_command trust' -a '(__fish_git_complete_custom_command trust)'\n";

/// Print the completion script for a shell
#[derive(clap::Args)]
pub struct Args {
    shell: Shell,
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut as_program(), "git-trust", &mut script);
        // For bash, clap_complete spells a hyphen in the program's name in two ways that never match.
        console
            .print(&String::from_utf8_lossy(&script).replace("git__subcmd__trust", "git__trust"));
        match self.shell {
            Shell::Bash => console.print(FOR_GIT_IN_BASH),
            Shell::Fish => console.print(FOR_GIT_IN_FISH),
            _ => {}
        }
        Ok(0)
    }
}
