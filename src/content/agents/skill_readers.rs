//! The folders of a project from which each agent loads skills.

/// Nearly every agent reads it.
pub const SHARED: &str = ".agents/skills";
const CLAUDE: &str = ".claude/skills";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SkillReader {
    /// As `add --agent` takes it.
    pub name: &'static str,
    /// What other installers call it.
    pub aliases: &'static [&'static str],
    /// A link for it goes into the first.
    pub folders: &'static [&'static str],
}

const fn reader(
    name: &'static str,
    aliases: &'static [&'static str],
    folders: &'static [&'static str],
) -> SkillReader {
    SkillReader { name, aliases, folders }
}

pub const SKILL_READERS: &[SkillReader] = &[
    reader("amp", &[], &[SHARED, CLAUDE]),
    reader("claude-code", &["claude"], &[CLAUDE]),
    reader("cline", &[], &[SHARED, CLAUDE, ".cline/skills", ".clinerules/skills"]),
    reader("codex", &[], &[SHARED]),
    reader("copilot", &["github-copilot"], &[SHARED, CLAUDE, ".github/skills"]),
    reader("cursor", &[], &[SHARED, CLAUDE, ".cursor/skills", ".codex/skills"]),
    reader("gemini", &["gemini-cli"], &[SHARED, ".gemini/skills"]),
    reader("kiro", &["kiro-cli"], &[".kiro/skills"]),
    reader("opencode", &[], &[SHARED, ".opencode/skills", ".opencode/skill"]),
    reader("roo", &[], &[SHARED, ".roo/skills"]),
    reader("windsurf", &["devin"], &[SHARED, CLAUDE, ".windsurf/skills", ".devin/skills"]),
    reader("zed", &[], &[SHARED]),
];
