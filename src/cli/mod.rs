//! Arguments and prompts, one file a command. Decisions belong to the library.

mod add;
mod advisories;
mod anchor;
mod audit;
mod bom;
mod canonicalize;
mod check;
mod completions;
mod console;
mod diff;
mod explain;
mod export;
mod find;
mod flags;
mod freeze;
mod hash;
mod hook;
mod import;
mod init;
mod inspect;
mod install;
mod key;
mod list;
mod man;
mod merge_driver;
mod pin;
mod policy;
mod publish;
mod registry;
mod remove;
mod report;
mod reviewer;
mod revoke;
mod root;
mod run;
mod scan;
mod show;
mod sign;
mod stats;
mod summary;
mod sync;
mod unpin;
mod upgrade;
mod verify;
mod verify_bundle;
mod watch;

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ColorChoice, CommandFactory, FromArgMatches, Parser, Subcommand};
use git_trust::Error;
use git_trust::binary_only::{Word, visible};

use self::console::Console;

/// The status to exit with.
type Status = Result<u8, Error>;

const START: &str = "Start with `git trust init`. `git trust help COMMAND` describes a command, and
`git trust man --install` makes `git trust --help` work.";
const USAGE: u8 = 2;
/// A person was asked, and said no.
const DECLINED: u8 = 10;
/// Deep trees are walked recursively.
const STACK_BYTES: usize = 16 << 20;

/// A lockfile for the skills, MCP servers, hooks and rules that AI agents load from a repository
#[derive(Parser)]
#[command(name = "git-trust", bin_name = "git trust", version, after_help = START)]
struct Cli {
    /// Run as if started in DIR
    #[arg(short = 'C', value_name = "DIR", global = true, help_heading = "Global options")]
    directory: Option<PathBuf>,
    /// When to colour the output
    #[arg(
        long,
        value_name = "WHEN",
        global = true,
        help_heading = "Global options",
        default_value = "auto"
    )]
    color: ColorChoice,
    /// Print only what fails
    #[arg(short, long, global = true, help_heading = "Global options")]
    quiet: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    Init(init::Args),
    Verify(verify::Args),
    Pin(pin::Args),
    Watch(watch::Args),
    Unpin(unpin::Args),
    Upgrade(upgrade::Args),
    List(list::Args),
    Show(show::Args),
    Inspect(inspect::Args),
    Report(report::Args),
    Add(add::Args),
    Remove(remove::Args),
    Install(install::Args),
    Sync(sync::Args),
    Freeze(freeze::Args),
    Run(run::Args),
    Diff(diff::Args),
    Scan(scan::Args),
    Bom(bom::Args),
    Advisories(advisories::Args),
    Audit(audit::Args),
    Anchor(anchor::Args),
    Policy(policy::Args),
    Revoke(revoke::Args),
    Find(find::Args),
    Registry(registry::Args),
    Root(root::Args),
    Key(key::Args),
    Sign(sign::Args),
    Publish(publish::Args),
    Stats(stats::Args),
    Hook(hook::Args),
    Check(check::Args),
    Import(import::Args),
    Export(export::Args),
    Explain(explain::Args),
    Completions(completions::Args),
    Man(man::Args),
    Hash(hash::Args),
    Canonicalize(canonicalize::Args),
    VerifyBundle(verify_bundle::Args),
    MergeDriver(merge_driver::Args),
}

/// The arguments, under the name that the program has on disk.
fn as_program() -> clap::Command {
    Cli::command().bin_name("git-trust")
}

/// The working directory, after `-C`.
fn here() -> &'static Path {
    Path::new(".")
}

fn one_of<W: Word + Send + Sync>(words: &'static [W]) -> impl TypedValueParser<Value = W> {
    PossibleValuesParser::new(words.iter().map(|word| word.word()))
        .try_map(|word| W::from_word(&word).ok_or("not one of the choices"))
}

/// This thread works too, which saves starting one and waking it.
fn start_threads() {
    let _ =
        rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).use_current_thread().build_global();
}

/// The two commands that hooks run do not wait for the arguments of all others to be built.
fn parse() -> Cli {
    let mut command = Cli::command();
    if std::env::args_os().nth(1).is_none_or(|it| it != "verify" && it != "check") {
        command.build();
        // `git trust help` and `--help` keep the full list.
        if !std::env::args_os().any(|it| it == "help" || it == "--help") {
            let summary = summary::of(&command);
            command = command.override_help(summary);
        }
    }
    Cli::from_arg_matches_mut(&mut command.get_matches()).unwrap_or_else(|error| error.exit())
}

pub fn run() -> u8 {
    let cli = parse();
    let console = &Console::new(cli.color, cli.quiet);
    if let Some(directory) = &cli.directory
        && let Err(cause) = std::env::set_current_dir(directory)
    {
        console.complain(&format!(
            "error[usage]: cannot enter {}: {cause}\n",
            visible(&directory.to_string_lossy())
        ));
        return USAGE;
    }
    // A `check` that has passed before needs no threads.
    if !matches!(cli.command, Command::Check(_)) {
        start_threads();
    }
    let status = match cli.command {
        Command::Init(args) => args.run(console),
        Command::Verify(args) => args.run(console),
        Command::Pin(args) => args.run(console),
        Command::Watch(args) => args.run(console),
        Command::Unpin(args) => args.run(console),
        Command::Upgrade(args) => args.run(console),
        Command::List(args) => args.run(console),
        Command::Show(args) => args.run(console),
        Command::Inspect(args) => args.run(console),
        Command::Report(args) => args.run(console),
        Command::Add(args) => args.run(console),
        Command::Remove(args) => args.run(console),
        Command::Install(args) => args.run(console),
        Command::Sync(args) => args.run(console),
        Command::Freeze(args) => args.run(console),
        Command::Run(args) => args.run(console),
        Command::Diff(args) => args.run(console),
        Command::Scan(args) => args.run(console),
        Command::Policy(args) => args.run(console),
        Command::Revoke(args) => args.run(console),
        Command::Find(args) => args.run(console),
        Command::Registry(args) => args.run(console),
        Command::Root(args) => args.run(console),
        Command::Key(args) => args.run(console),
        Command::Sign(args) => args.run(console),
        Command::Publish(args) => args.run(console),
        Command::Bom(args) => args.run(console),
        Command::Advisories(args) => args.run(console),
        Command::Check(args) => args.run(console),
        Command::Import(args) => args.run(console),
        Command::Export(args) => args.run(console),
        Command::Stats(args) => args.run(console),
        Command::VerifyBundle(args) => args.run(console),
        Command::Hook(args) => args.run(console),
        Command::Explain(args) => args.run(console),
        Command::Completions(args) => args.run(console),
        Command::Man(args) => args.run(console),
        Command::Hash(args) => args.run(console),
        Command::Audit(args) => args.run(console),
        Command::Anchor(args) => args.run(console),
        Command::Canonicalize(args) => args.run(console),
        Command::MergeDriver(args) => args.run(console),
    };
    console.finish(status)
}
