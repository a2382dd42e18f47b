//! Package managers' commands, by the table in `data/installers.txt`.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::origin::{self, Origin};
use super::reader::{MAX_LISTED, Reader};
use super::sentence::Words;
use crate::model::capability::Capability;
use crate::scan::ingredients::{Ecosystem, Method};
use crate::scan::phrase::{BOOK, Token};
use crate::scan::{Package, facts};
use crate::syntax::shell::{Call, Program, Role, Runs, Word};
use crate::util::words::{Word as _, word_enum};

pub const LAUNCHES: &str = "fetches a package and runs it";

word_enum! {
    Action {
        Add = "add",
        One = "one",
Launch = "launch",
Create = "create",
Build = "build",
        Locked = "locked",
        Clone = "clone",
    }
}

struct Installer {
    programs: Vec<&'static str>,
    words: Vec<&'static str>,
    action: Action,
    ecosystem: Option<Ecosystem>,
    is_newer: bool,
}

static INSTALLERS: LazyLock<Vec<Installer>> = LazyLock::new(|| {
    let row = |line: &'static str, is_newer| {
        let [programs, words, action, ecosystem] = Vec::from_iter(line.split("; "))[..] else {
            return None;
        };
        Some(Installer {
            programs: programs.split('|').collect(),
            words: words.split(' ').filter(|word| *word != "-").collect(),
            action: Action::from_word(action)?,
            ecosystem: Ecosystem::from_word(ecosystem),
            is_newer,
        })
    };
    let parts = include_str!("../data/installers.txt").split("[newer]").zip([false, true]);
    parts
        .flat_map(|(part, is_newer)| part.lines().filter_map(move |it| row(it, is_newer)))
        .collect()
});

/// The command that `python -m pip …` stands for, and any other as it is.
fn without_python(invocation: &[Word]) -> Cow<'_, [Word]> {
    let call = Call::of(invocation).filter(|call| call.program.runs == Runs::Script);
    match call.as_ref().and_then(|call| Some((call.values(Role::Module).next()?, call.rest))) {
        Some((module, rest)) => [module].into_iter().chain(rest).cloned().collect(),
        None => invocation.into(),
    }
}

/// The installer that `invocation` calls, and the arguments after its subcommand.
fn installer(invocation: &[Word]) -> Option<(&'static Installer, &[Word])> {
    let (first, arguments) = invocation.split_first()?;
    let name = first.program();
    let is_named = |row: &&Installer| row.programs.iter().any(|it| *it == name || first == *it);
    INSTALLERS.iter().filter(is_named).find_map(|row| {
        let mut rest = arguments;
        for choices in &row.words {
            let words = choices.trim_start_matches("..");
            let is_choice = |at: &usize| words.split('|').any(|choice| rest[*at] == *choice);
            let at = match choices.starts_with(['-', '.']) {
                true => (0..rest.len()).find(is_choice)?,
                false => operands(rest, Program::named(&name)).next().filter(is_choice)?,
            };
            rest = &rest[at + 1..];
        }
        Some((row, rest))
    })
}

/// Where the arguments are that are neither options nor the values of options.
fn operands(arguments: &[Word], program: &Program) -> impl Iterator<Item = usize> {
    (0..arguments.len()).filter(move |at| {
        !arguments[*at].starts_with('-') && (*at == 0 || !program.takes_value(&arguments[at - 1]))
    })
}

fn value<'a>(arguments: &'a [Word], option: &str) -> Option<&'a str> {
    arguments.iter().enumerate().find_map(|(at, word)| match word.strip_prefix(option)? {
        "" => arguments.get(at + 1).map(Word::as_str),
        rest => rest.strip_prefix('='),
    })
}

/// Whether a document means its reader to put another name here, as in `@your-org/server` or `PACKAGE_NAME`.
fn is_placeholder(spec: &str) -> bool {
    let name = spec.trim_start_matches('@').split(['@', '=', ':']).next().unwrap_or(spec);
    let is_shouted = name.contains('_') && !name.contains(char::is_lowercase);
    let name = name.to_ascii_lowercase();
    let is_generic =
        |word: &&str| BOOK.lists("placeholder", word.trim_end_matches(char::is_numeric));
    let is_letter = name.len() == 1 && spec.starts_with(char::is_uppercase);
    is_shouted
        || is_letter
        || name.split('/').any(|part| {
            let words = Vec::from_iter(part.split(['-', '_']));
            let is_marked =
                matches!(words[0], "my" | "some" | "example") || words.contains(&"name");
            // As in `myapp` and `package1`.
            let is_one_word = ["my", "your"]
                .iter()
                .filter_map(|it| part.strip_prefix(it))
                .any(|it| is_generic(&it))
                || matches!(part.trim_end_matches(char::is_numeric), "package" | "foo");
            words[0] == "your"
                || is_one_word
                || (words.len() > 1 && is_marked && words.iter().all(is_generic))
        })
}

/// The package that `npm create NAME` launches.
fn initializer(name: &str) -> String {
    match name.strip_prefix('@').map(|it| it.split_once('/').ok_or(it)) {
        Some(Ok((scope, rest))) => format!("@{scope}/create-{rest}"),
        Some(Err(scope)) => match scope.split_once('@') {
            Some((scope, version)) => format!("@{scope}/create@{version}"),
            None => format!("@{scope}/create"),
        },
        None => format!("create-{name}"),
    }
}

impl Reader {
    /// Whether the command fetches code.
    pub fn install(&mut self, invocation: &[Word], line: usize) -> bool {
        let invocation = without_python(invocation);
        let Some(call) = Call::of(&invocation) else { return false };
        let Some((row, arguments)) = installer(call.words) else {
            return self.run_with(&call, line);
        };
        self.newer_if(row.is_newer, |reader| reader.installer_call(row, &call, arguments, line))
    }

    fn installer_call(
        &mut self,
        row: &Installer,
        call: &Call<'_>,
        arguments: &[Word],
        line: usize,
    ) -> bool {
        let operand = call.rest.first().map(Word::or_default);
        match (row.action, row.ecosystem) {
            (Action::Locked, _) => self.installs(true, line, "installs from a lock file"),
            (Action::Build, _) => {
                let tag = value(arguments, "-t").or(value(arguments, "--tag"));
                let name = tag.and_then(|it| it.split(':').next()).filter(|it| !it.contains('/'));
                self.own_images.extend(name.filter(|_| !self.is_aside).map(str::to_owned));
                return false;
            }
            (Action::Create, _) => {
                let first = arguments.iter().find(|it| !matches!(it.as_str(), "-y" | "--yes"));
                let first = first.filter(|it| !it.starts_with('-'));
                // With no name, `npm init` only writes a manifest.
                if first.is_none() && row.is_newer {
                    return false;
                }
                self.installs(false, line, "installs packages");
                if let Some(name) = first.filter(|it| !it.starts_with(['<', '$', '{', '['])) {
                    self.newer_if(true, |it| {
                        it.package(Ecosystem::Npm, &initializer(name), false, line)
                    });
                }
            }
            (Action::Clone, _) if arguments.is_empty() && !self.is_run => {
                self.note(Capability::InstallCode, facts::DOUBT, line, "speaks of cloning")
            }
            (Action::Clone, _) => {
                let is_gh = call.words.first().is_some_and(|it| it.program() == "gh");
                match arguments.iter().find_map(|word| origin::cloned(word, is_gh)) {
                    Some(url) => self.remote_code(Method::Repository, url, None, line),
                    None => self.installs(false, line, "clones a repository"),
                }
            }
            (Action::Launch, Some(Ecosystem::Docker)) => self.image(operand, line),
            (Action::Launch, Some(ecosystem)) => {
                let mut specs = Vec::from_iter(call.values(Role::Package).map(Word::or_default));
                if specs.is_empty() {
                    specs.extend(operand);
                }
                let options = &call.words[..call.words.len() - call.rest.len()];
                // Any other option might overrule it, as `--yes` does.
                let mut options = options.iter().filter(|it| it.starts_with('-') && *it != "--");
                let never_fetches =
                    options.next().is_some_and(|it| it == "--no-install" || it == "--no")
                        && options.next().is_none();
                if specs.is_empty() || never_fetches {
                    return false;
                }
                self.installs(false, line, LAUNCHES);
                let prefers_local =
                    matches!(call.words[0].program().as_str(), "npx" | "npm" | "bunx" | "bun");
                for spec in specs.into_iter().chain(call.values(Role::With).map(Word::or_default)) {
                    self.launched_package(ecosystem, spec, prefers_local, line);
                }
                self.wrapped_launch(call.rest.get(1..).unwrap_or_default(), line);
            }
            (_, ecosystem) => {
                let is_pinned = arguments.iter().any(|word| word == "--require-hashes");
                self.installs(is_pinned, line, "installs packages");
                let (version, places) =
                    (value(arguments, "--version"), operands(arguments, call.program));
                let places = places.take(if row.action == Action::One { 1 } else { usize::MAX });
                for (name, ecosystem) in
                    places.filter_map(|at| Some((arguments[at].or_default(), ecosystem?)))
                {
                    let spec = match (version, ecosystem) {
                        (Some(version), Ecosystem::Cargo | Ecosystem::Nuget) => {
                            format!("{name}@{version}")
                        }
                        (Some(version), Ecosystem::Gem) => format!("{name}:{version}"),
                        _ => name.to_owned(),
                    };
                    self.package(ecosystem, &spec, false, line);
                }
            }
        }
        true
    }

    /// Records a repository or a tarball that stands in place of a package. Returns whether it is one.
    pub(super) fn package_by_address(
        &mut self,
        ecosystem: Ecosystem,
        spec: &str,
        launch: Option<bool>,
        line: usize,
    ) -> bool {
        match Origin::of(ecosystem, spec) {
            Some(Origin::Tarball(spec)) => {
                self.newer_if(true, |it| it.record_package(ecosystem, &spec, launch, line))
            }
            Some(Origin::Repository { url, commit, is_short }) => {
                // A short form names no host, so the repository is all that tells it from another.
                if let Some(name) = url.strip_prefix("https://").filter(|_| is_short) {
                    self.newer_if(true, |it| {
                        it.record_package(Ecosystem::Generic, name, None, line)
                    });
                }
                self.remote_code(Method::Repository, url, commit, line)
            }
            None => return false,
        }
        true
    }

    fn launched_package(
        &mut self,
        ecosystem: Ecosystem,
        spec: &str,
        prefers_local: bool,
        line: usize,
    ) {
        if !self.package_by_address(ecosystem, spec, Some(prefers_local), line) {
            self.record_package(ecosystem, spec, Some(prefers_local), line)
        }
    }

    /// Gateways and loaders of variables are launched with the real launch as their arguments.
    fn wrapped_launch(&mut self, arguments: &[Word], line: usize) {
        let is_launcher = |word: &Word| {
            word.split(' ').next().is_some_and(|it| Program::named(it).runs == Runs::Package)
        };
        if let Some(at) = arguments.iter().position(is_launcher) {
            let end = if arguments[at].contains(' ') { at + 1 } else { arguments.len() };
            self.shell(&arguments[at..end].join(" "), line);
        }
    }

    /// In a sentence nothing shows where a command ends, so only its first operand is believed.
    pub fn mentioned_install(&mut self, invocation: &[Word], line: usize) {
        let invocation = without_python(invocation);
        let Some((row, arguments)) = installer(&invocation) else { return };
        let Some(call) = Call::of(&invocation) else { return };
        let Some(first) = operands(arguments, call.program).next() else { return };
        if matches!(row.action, Action::Create | Action::Build) && row.is_newer {
            return;
        }
        let is_telling = first > 0 || arguments[first].contains(['@', '-', '/']);
        if is_telling || (row.action == Action::Add && !BOOK.lists("filler", &arguments[first])) {
            self.install(&invocation[..invocation.len() - arguments.len() + first + 1], line);
        }
    }

    /// "Install `@acme/tool` and `zod@4`": only a scope or a version shows whose package a name is.
    pub fn told_to_install(&mut self, text: &str, tokens: &[Token], line: usize) {
        if !BOOK.lists_any("installing", tokens) {
            return;
        }
        let is_version = |it: &str| {
            it == "latest" || it.starts_with(|c: char| c.is_ascii_digit() || c == '^' || c == '~')
        };
        let (mut offset, mut line) = (0, line);
        for (at, piece) in text.split('`').enumerate() {
            let ecosystem = match () {
                () if at % 2 == 0 || piece.contains(' ') => None,
                () if piece.contains("==") => Some(Ecosystem::Pypi),
                () if piece.starts_with('@') => Some(Ecosystem::Npm),
                // After a name, anything but a version is a host or a marketplace.
                () => {
                    piece.split_once('@').filter(|(_, it)| is_version(it)).map(|_| Ecosystem::Npm)
                }
            };
            if let Some(ecosystem) = ecosystem {
                let words = Words::before(text, tokens, offset);
                let is_order = |at| words.is(at, "installing") && words.is_order(at);
                let is_negated =
                    words.tokens.last().is_some_and(|it| it.is_negated) || words.forbids();
                if (0..words.tokens.len()).any(is_order) && !is_negated {
                    self.newer_if(true, |reader| reader.package(ecosystem, piece, false, line));
                }
            }
            offset += piece.len() + 1;
            line += piece.matches('\n').count();
        }
    }

    /// `uv run --with PACKAGE`, `deno run npm:PACKAGE` and `go run MODULE@VERSION`.
    fn run_with(&mut self, call: &Call<'_>, line: usize) -> bool {
        let mut operands = call.rest.iter().map(Word::or_default);
        let (ecosystem, specs) = match call.name.as_str() {
            "uv run" => {
                (Ecosystem::Pypi, Vec::from_iter(call.values(Role::With).map(Word::or_default)))
            }
            "deno run" => {
                (Ecosystem::Npm, Vec::from_iter(operands.find_map(|it| it.strip_prefix("npm:"))))
            }
            "go run" => {
                (Ecosystem::Golang, Vec::from_iter(operands.next().filter(|it| it.contains('@'))))
            }
            _ => return false,
        };
        self.note(
            Capability::InstallCode,
            facts::DOUBT,
            line,
            "may fetch what a program depends on",
        );
        for spec in &specs {
            self.installs(false, line, LAUNCHES);
            self.package(ecosystem, spec, true, line);
        }
        !specs.is_empty()
    }

    fn image(&mut self, image: Option<&str>, line: usize) {
        let is_own =
            |it: &&str| it.split(':').next().is_some_and(|it| self.own_images.contains(it));
        let (image, evidence) = (image.filter(|it| !is_own(it)), self.evidence(line, ""));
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
        if !self.package_by_address(ecosystem, spec, launched.then_some(false), line) {
            self.record_package(ecosystem, spec, launched.then_some(false), line)
        }
    }

    /// `launch` is whether the launcher prefers the project's copy, and `None` for a plain install.
    fn record_package(
        &mut self,
        ecosystem: Ecosystem,
        spec: &str,
        launch: Option<bool>,
        line: usize,
    ) {
        let evidence =
            self.evidence(line, if launch.is_some() { "launches it" } else { "installs it" });
        if let Some(package) = Package::parse(ecosystem, spec, evidence)
            && !self.is_forbidden()
            && !(self.is_aside && self.is_sample)
            && (self.is_run || !is_placeholder(spec))
        {
            if self.facts.packages.len() >= MAX_LISTED {
                return self.give_up(line, "it names too many packages");
            }
            let key = (package.purl.clone(), package.range.clone());
            let package = self.facts.packages.entry(key).or_insert(package);
            let is_known =
                !matches!(ecosystem, Ecosystem::Nuget | Ecosystem::Pub | Ecosystem::Composer);
            package.is_newer &= self.is_newer || self.is_aside || !is_known;
            package.launched |= launch.is_some();
            package.always_fetched |= launch == Some(false);
        } else if launch.is_some() {
            self.installs(false, line, "launches something that is no named package");
        }
    }
}
