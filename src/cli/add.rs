use clap::builder::{
    NonEmptyStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser,
};
use git_trust::binary_only::commands::Host;
use git_trust::binary_only::commands::add::from_registry::{AddFromOptions, add_from};
use git_trust::binary_only::commands::add::{
    self, AddOptions, Choice, Offered, SKILL_READERS, SkillReader,
};
use git_trust::binary_only::render::adopt;

use super::console::{Console, Output};
use super::{Status, here};

/// Copy skills or other items in from a git repository or a registry, and pin each with its source
#[derive(clap::Args)]
pub struct Args {
    /// A git URL, owner/repo on GitHub, the address of a folder's page, or a local repository; with --from, NAME or TYPE/NAME
    source: String,
    /// Take these skills of the source, each by its name or its path
    #[arg(long, value_name = "NAME", num_args = 1.., value_delimiter = ',', value_parser = NonEmptyStringValueParser::new())]
    skill: Vec<String>,
    /// Take every skill of the source
    #[arg(long, conflicts_with = "skill")]
    all: bool,
    /// Let these agents load them: one copy, and a link for each agent that needs one
    #[arg(long, value_name = "NAME", num_args = 1.., value_delimiter = ',', value_parser = agents())]
    agent: Vec<SkillReader>,
    /// Take the item from this registry, with its evidence
    #[arg(long, value_name = "REGISTRY", conflicts_with_all = ["path", "rev", "skill", "all", "agent"])]
    from: Option<String>,
    /// Use this Sigstore trusted root, and store it for the item
    #[arg(long, value_name = "FILE", requires = "from")]
    trusted_root: Option<std::path::PathBuf>,
    /// The folder or file in the source [default: all of it]
    #[arg(long, value_name = "DIR")]
    path: Option<String>,
    /// A branch or tag to follow, or a commit to stay at [default: the source's HEAD]
    #[arg(long)]
    rev: Option<String>,
    /// The item's own path; with --all or several skills, the folder for them [default: in the agent folder that is here]
    #[arg(long, value_name = "DIR")]
    to: Option<String>,
    #[command(flatten)]
    allow: super::flags::AllowFlags,
    #[command(flatten)]
    output: Output,
}

fn agents() -> impl TypedValueParser<Value = SkillReader> {
    let names = SKILL_READERS.iter().map(|it| PossibleValue::new(it.name).aliases(it.aliases));
    PossibleValuesParser::new(names).try_map(|name| {
        let is_named = |it: &&SkillReader| it.name == name || it.aliases.contains(&name.as_str());
        SKILL_READERS.iter().find(is_named).copied().ok_or("not one of the choices")
    })
}

impl Args {
    pub fn run(self, console: &Console) -> Status {
        if let Some(registry) = self.from {
            let options = AddFromOptions {
                name: self.source,
                registry,
                to: self.to,
                allow: self.allow.into(),
                trusted_root: self.trusted_root,
            };
            return console.outcome(&self.output, add_from(here(), &options, console));
        }
        let choice = match self.skill {
            _ if self.all => Choice::All,
            names if names.is_empty() => Choice::Whole,
            names => Choice::Named(names),
        };
        let pick = |skills: &[&Offered]| pick(console, &self.output, skills);
        let options = AddOptions {
            choice,
            agents: self.agent,
            source: self.source,
            path: self.path,
            rev: self.rev,
            to: self.to,
            allow: self.allow.into(),
        };
        console.outcome(&self.output, add::add(here(), &options, console, &pick))
    }
}

/// Lists the skills, and lets a person at a terminal pick some.
fn pick(console: &Console, output: &Output, skills: &[&Offered]) -> Vec<usize> {
    if !console.is_attended() {
        if !output.is_json() {
            console.print(&adopt::offered(skills, false));
        }
        return Vec::new();
    }
    console.complain(&adopt::offered(skills, true));
    let find = |word: &str| skills.iter().position(|it| it.name == word || it.path == word);
    console
        .select("Add which? Numbers, names, a range such as 2-5, or `all`:", skills.len(), find)
        .unwrap_or_default()
}
