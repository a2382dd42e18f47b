//! Package managers' commands, by the table in `data/installers.txt`.

use std::sync::LazyLock;

use super::reader::{MAX_LISTED, Reader};
use super::shell::program_name;
use crate::model::capability::Capability;
use crate::scan::ingredients::{Ecosystem, Method};
use crate::scan::phrase::BOOK;
use crate::scan::{Package, facts, hosts};
use crate::util::words::{Word, word_enum};

/// The options of a launcher that name the package, where the operand is only a program in it.
const PACKAGE_OPTIONS: &[&str] = &["-p", "--package", "--from", "--spec"];

word_enum! {
    Action {
        Add = "add",
        Launch = "launch",
        Locked = "locked",
        Clone = "clone",
    }
}

struct Installer {
    programs: Vec<&'static str>,
    words: Vec<&'static str>,
    action: Action,
    ecosystem: Option<Ecosystem>,
}

static INSTALLERS: LazyLock<Vec<Installer>> = LazyLock::new(|| {
    let row = |line: &'static str| {
        let [programs, words, action, ecosystem] = Vec::from_iter(line.split("; "))[..] else {
            return None;
        };
        Some(Installer {
            programs: programs.split('|').collect(),
            words: words.split(' ').filter(|word| *word != "-").collect(),
            action: Action::from_word(action)?,
            ecosystem: Ecosystem::from_word(ecosystem),
        })
    };
    include_str!("../data/installers.txt").lines().filter_map(row).collect()
});

/// The installer that `invocation` calls, and the arguments after its subcommand.
fn installer(invocation: &[String]) -> Option<(&'static Installer, &[String])> {
    let invocation = match invocation {
        [python, option, ..] if option == "-m" && program_name(python) == "python" => {
            &invocation[2..]
        }
        _ => invocation,
    };
    let (program, arguments) = invocation.split_first()?;
    let program = program_name(program);
    let is_named =
        |row: &&Installer| row.programs.iter().any(|it| *it == program || *it == invocation[0]);
    INSTALLERS.iter().filter(is_named).find_map(|row| {
        let mut rest = arguments;
        for choices in &row.words {
            let at = operands(rest, None).next()?;
            choices.split('|').find(|choice| *choice == rest[at])?;
            rest = &rest[at + 1..];
        }
        Some((row, rest))
    })
}

/// Where the arguments are that are neither options nor the values of options.
fn operands(arguments: &[String], ecosystem: Option<Ecosystem>) -> impl Iterator<Item = usize> {
    let takes_value = move |option: &str| match ecosystem {
        _ if !option.starts_with('-') || option.contains('=') => false,
        Some(Ecosystem::Docker) => !BOOK.lists("docker_switch", option),
        Some(Ecosystem::Npm | Ecosystem::Generic) if option.len() == 2 => {
            matches!(option, "-p" | "-w")
        }
        _ => BOOK.lists("valued_option", option),
    };
    (0..arguments.len()).filter(move |at| {
        !arguments[*at].starts_with('-') && (*at == 0 || !takes_value(&arguments[at - 1]))
    })
}

fn values<'a>(arguments: &'a [String], options: &'a [&str]) -> impl Iterator<Item = &'a str> {
    arguments.iter().enumerate().filter_map(|(at, word)| match word.split_once('=') {
        Some((option, value)) if options.contains(&option) => Some(value),
        _ if options.contains(&word.as_str()) => arguments.get(at + 1).map(String::as_str),
        _ => None,
    })
}

impl Reader {
    /// Whether the command fetches code.
    pub fn install(&mut self, invocation: &[String], line: usize) -> bool {
        let Some((row, arguments)) = installer(invocation) else {
            return self.run_with(invocation, line);
        };
        let mut places = operands(arguments, row.ecosystem).peekable();
        let first = places.peek().copied();
        match (row.action, row.ecosystem) {
            (Action::Locked, _) => self.installs(true, line, "installs from a lock file"),
            (Action::Clone, _) => {
                match arguments.iter().find_map(|word| hosts::urls(word).next()) {
                    Some((_, url)) => self.remote_code(Method::Repository, url.shown(), None, line),
                    None => self.installs(false, line, "clones a repository"),
                }
            }
            (Action::Launch, Some(Ecosystem::Docker)) => {
                self.image(first.map(|at| arguments[at].as_str()), line)
            }
            (Action::Launch, Some(ecosystem)) => {
                let operand = invocation.len() - arguments.len() + first.unwrap_or(arguments.len());
                let options = &invocation[..operand];
                let is_package_option =
                    |option: &&str| ecosystem == Ecosystem::Npm || *option != "-p";
                let package_options =
                    Vec::from_iter(PACKAGE_OPTIONS.iter().copied().filter(is_package_option));
                let mut specs = Vec::from_iter(values(options, &package_options));
                if specs.is_empty() {
                    specs.extend(first.map(|at| arguments[at].as_str()));
                }
                if specs.is_empty() {
                    return false;
                }
                self.installs(false, line, "fetches a package and runs it");
                for spec in specs.into_iter().chain(values(options, &["--with"])) {
                    self.launched_package(ecosystem, spec, line);
                }
                self.wrapped_launch(invocation.get(operand + 1..).unwrap_or_default(), line);
            }
            (_, ecosystem) => {
                let is_pinned = arguments.iter().any(|word| word == "--require-hashes");
                self.installs(is_pinned, line, "installs packages");
                let version = values(arguments, &["--version"]).next();
                for (at, ecosystem) in places.filter_map(|at| Some((at, ecosystem?))) {
                    let spec = match (version, ecosystem) {
                        (Some(version), Ecosystem::Cargo) => format!("{}@{version}", arguments[at]),
                        (Some(version), Ecosystem::Gem) => format!("{}:{version}", arguments[at]),
                        _ => arguments[at].clone(),
                    };
                    self.package(ecosystem, &spec, false, line);
                }
            }
        }
        true
    }

    /// A launcher also takes a repository in place of a package.
    fn launched_package(&mut self, ecosystem: Ecosystem, spec: &str, line: usize) {
        let spec = &spec
            .strip_prefix("github:")
            .map_or(spec.to_owned(), |it| format!("git+https://github.com/{it}"));
        match hosts::urls(spec).next().filter(|_| spec.starts_with("git+")) {
            Some((_, url)) => {
                let is_commit = |it: &&str| crate::model::digest::parse_object(it).is_some();
                let commit = spec.rsplit(['@', '#']).next().filter(is_commit).map(str::to_owned);
                self.remote_code(Method::Repository, url.shown(), commit, line)
            }
            None => self.package(ecosystem, spec, true, line),
        }
    }

    /// Gateways and loaders of variables are launched with the real launch as their arguments.
    fn wrapped_launch(&mut self, arguments: &[String], line: usize) {
        let is_launcher =
            |word: &String| matches!(word.split(' ').next(), Some("npx" | "uvx" | "bunx"));
        if let Some(at) = arguments.iter().position(is_launcher) {
            let end = if arguments[at].contains(' ') { at + 1 } else { arguments.len() };
            self.shell(&arguments[at..end].join(" "), line);
        }
    }

    /// In a sentence nothing shows where a command ends, so only its first operand is believed.
    pub fn mentioned_install(&mut self, invocation: &[String], line: usize) {
        let Some((row, arguments)) = installer(invocation) else { return };
        let Some(first) = operands(arguments, row.ecosystem).next() else { return };
        let is_telling = first > 0 || arguments[first].contains(['@', '-', '/']);
        if is_telling || (row.action == Action::Add && !BOOK.lists("filler", &arguments[first])) {
            self.install(&invocation[..invocation.len() - arguments.len() + first + 1], line);
        }
    }

    /// `uv run --with PACKAGE`, `deno run npm:PACKAGE` and `go run MODULE@VERSION`.
    fn run_with(&mut self, invocation: &[String], line: usize) -> bool {
        let [program, rest @ ..] = invocation else { return false };
        let Some(at) = operands(rest, None).next() else { return false };
        let (verb, arguments) = (&rest[at], &rest[at + 1..]);
        let (ecosystem, specs) = match (program_name(program).as_str(), verb.as_str()) {
            ("uv", "run") => (Ecosystem::Pypi, Vec::from_iter(values(arguments, &["--with"]))),
            ("deno", "run") => (
                Ecosystem::Npm,
                Vec::from_iter(arguments.iter().find_map(|it| it.strip_prefix("npm:"))),
            ),
            ("go", "run") => (
                Ecosystem::Golang,
                Vec::from_iter(arguments.first().map(String::as_str).filter(|it| it.contains('@'))),
            ),
            _ => return false,
        };
        self.note(
            Capability::InstallCode,
            facts::DOUBT,
            line,
            "may fetch what a program depends on",
        );
        for spec in &specs {
            self.installs(false, line, "fetches a package and runs it");
            self.package(ecosystem, spec, true, line);
        }
        !specs.is_empty()
    }

    fn image(&mut self, image: Option<&str>, line: usize) {
        let evidence = self.evidence(line, "");
        let Some(image) =
            image.filter(|it| Package::parse(Ecosystem::Docker, it, evidence).is_some())
        else {
            return self.installs(false, line, "runs a container image");
        };
        let digest = image.split_once("@sha256:").map(|(_, hex)| hex.to_ascii_lowercase());
        let digest =
            digest.filter(|hex| hex.len() == 64 && hex.bytes().all(|b| b.is_ascii_hexdigit()));
        self.remote_code(Method::Image, image.to_owned(), digest, line);
        self.package(Ecosystem::Docker, image, true, line);
    }

    pub fn package(&mut self, ecosystem: Ecosystem, spec: &str, launched: bool, line: usize) {
        let evidence = self.evidence(line, if launched { "launches it" } else { "installs it" });
        if let Some(package) = Package::parse(ecosystem, spec, evidence)
            && !self.is_aside
        {
            if self.facts.packages.len() >= MAX_LISTED {
                return self.give_up(line, "it names too many packages");
            }
            let key = (package.purl.clone(), package.range.clone());
            self.facts.packages.entry(key).or_insert(package).launched |= launched;
        }
    }
}
