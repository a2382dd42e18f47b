//! The commands of a server or hook, word by word, and the package that each launches.
//!
//! The rest of the scan finds packages wherever they are named. This finds only those that
//! `freeze` can rewrite and `run` can start, and says where in the entry each is written.

mod commands;

pub use self::commands::{Place, Started, commands};
use super::ingredients::Ecosystem;
use super::{Evidence, Package};
use crate::lock::is_tag_or_range;
use crate::syntax::shell::{Call, Role, Runs, Word, calls};

/// What `freeze --enforce` puts before a command.
pub const WRAPPER: [&str; 4] = ["git", "trust", "run", "--"];

/// Options that change neither what is installed nor how it starts.
const HARMLESS_OPTIONS: &str = "-- -y --yes -q --quiet -s --silent --loglevel --no-cache --refresh \
    --isolated --prefer-offline --prefer-online --no-progress --native-tls --ignore-scripts";
/// Options by which the entry, and not the user, says where packages come from.
const REDIRECTING_OPTIONS: &str = "--registry --userconfig --globalconfig --index --index-url -i \
    --default-index --extra-index-url --find-links -f --config-file --pip-args --path --editable";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manager {
    Npm,
    Uv,
    Container,
}

/// One call of `npx`, `uvx`, `docker run` or their kin. Numbers are places among the command's words.
#[derive(Clone, Debug)]
pub struct Launch {
    pub manager: Manager,
    pub launcher: usize,
    /// The package that is started, then any that are installed with it.
    pub specs: Vec<Spec>,
    /// The program to start, unless it is the package's own.
    pub program: Option<String>,
    /// Where the program's arguments begin.
    pub arguments: usize,
    /// The value of `--python`.
    pub python: Option<String>,
    /// The launcher would take the project's own copy, if it has one.
    pub prefers_local: bool,
    /// Why its versions cannot be frozen.
    pub unfreezable: Option<String>,
    /// Why `run` could not start it as its launcher does.
    pub unenforceable: Option<String>,
}

/// A package as a launcher is asked for it.
#[derive(Clone, Debug)]
pub struct Spec {
    pub word: usize,
    /// As written. It is the end of its word.
    pub text: String,
    pub package: Package,
}

impl Manager {
    /// The manager and the package that a package URL stands for.
    pub fn of_purl(purl: &str) -> Option<(Self, Spec)> {
        let (kind, rest) = purl.strip_prefix("pkg:")?.split_once('/')?;
        let rest = percent_encoding::percent_decode_str(rest).decode_utf8().ok()?;
        let (manager, text) = match kind {
            "npm" => (Self::Npm, rest.into_owned()),
            "pypi" => (Self::Uv, rest.replace('@', "==")),
            "docker" => (Self::Container, rest.into_owned()),
            _ => return None,
        };
        Some((manager, manager.spec(&text)?))
    }

    /// `None` unless `text` names a package of a registry.
    pub fn spec(self, text: &str) -> Option<Spec> {
        let ecosystem = match self {
            Self::Npm => Ecosystem::Npm,
            Self::Uv => Ecosystem::Pypi,
            Self::Container => Ecosystem::Docker,
        };
        let evidence = Evidence { file: String::new(), line: 1, what: String::new() };
        let package = Package::parse(ecosystem, text, evidence)?;
        let spec = Spec { word: 0, text: text.to_owned(), package };
        let wanted = text[spec.name_and_extras().len()..].trim_start_matches('@');
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "@/:._-[],".contains(c);
        let is_in_registry = self == Self::Container || is_tag_or_range(wanted);
        (is_in_registry && spec.name_and_extras().chars().all(is_plain)).then_some(spec)
    }

    /// The package URL of one version.
    pub fn purl(self, name: &str, version: &str) -> Option<String> {
        let package = self.spec(&format!("{name}@{version}"))?.package;
        package.version.is_some().then_some(package.purl)
    }
}

/// A package URL without its version.
pub fn unversioned(purl: &str) -> &str {
    purl.split('@').next().unwrap_or(purl)
}

impl Spec {
    /// As written, such as `Some_Server[cli]`.
    pub fn name_and_extras(&self) -> &str {
        let end = match self.package.ecosystem {
            Ecosystem::Pypi => self.text.find(|c| "=<>~!@; ".contains(c)),
            Ecosystem::Npm => self.text.match_indices('@').map(|it| it.0).find(|at| *at > 0),
            _ => Some(self.package.name.len()),
        };
        self.text.get(..end.unwrap_or(self.text.len())).unwrap_or(&self.text)
    }

    /// The exact version, or the digest of an image, whose tags can all move.
    pub fn exact(&self) -> Option<&str> {
        let is_image = self.package.ecosystem == Ecosystem::Docker;
        self.package.version.as_deref().filter(|it| !is_image || it.starts_with("sha256:"))
    }

    /// The tag or range that it names; `None` for the newest version.
    pub fn wanted(&self) -> Option<&str> {
        let rest = &self.text[self.name_and_extras().len()..];
        let wanted = match self.package.ecosystem {
            Ecosystem::Docker => rest.strip_prefix(':')?.split('@').next(),
            _ => self.package.range.as_deref().filter(|it| !matches!(*it, "latest" | "*")),
        };
        wanted.filter(|it| !it.is_empty() && is_tag_or_range(it))
    }

    /// The same package at `version`.
    pub fn at(&self, version: &str) -> String {
        let name = self.name_and_extras();
        match self.package.ecosystem {
            _ if self.exact() == Some(version) => self.text.clone(),
            Ecosystem::Pypi if !self.text.contains('@') => format!("{name}=={version}"),
            _ => format!("{name}@{version}"),
        }
    }

    /// How a tree names it as one of its roots.
    pub fn requirement(&self) -> String {
        let (name, version) = (&self.package.name, self.exact().unwrap_or_default());
        let written = self.name_and_extras();
        match self.package.ecosystem {
            Ecosystem::Pypi => {
                format!("{name}{}=={version}", written.find('[').map_or("", |at| &written[at..]))
            }
            _ => format!("{name}@{version}"),
        }
    }
}

impl Launch {
    /// The first launcher that `words` call, through any wrapper.
    pub fn of(words: &[Word]) -> Option<Self> {
        let is_launcher = |it: &Call<'_>| matches!(it.program.runs, Runs::Package | Runs::Image);
        // `cmd /c` makes a command of all its remaining words.
        let after_shell = calls(words).find(|it| it.has(Role::Rest)).map(|it| it.rest);
        let call = calls(words).chain(after_shell.into_iter().flat_map(calls)).find(is_launcher)?;
        let manager = match call.name.split(' ').next()? {
            "uv" | "uvx" | "pipx" => Manager::Uv,
            _ if call.program.runs == Runs::Package => Manager::Npm,
            _ if call.name.ends_with(" run") => Manager::Container,
            _ => return None,
        };
        let (launcher, operand) = (words.len() - call.words.len(), words.len() - call.rest.len());
        let options = &words[launcher + 1..operand];
        if manager == Manager::Npm && options.iter().any(|it| it == "--no-install" || it == "--no")
        {
            return None;
        }
        let mut launch = Self {
            manager,
            launcher,
            specs: Vec::new(),
            program: None,
            arguments: words.len().min(operand + 1),
            python: None,
            prefers_local: matches!(call.name.as_str(), "npx" | "bunx" | "bun x")
                || call.name.starts_with("npm "),
            unfreezable: None,
            unenforceable: None,
        };
        let place_of = |value: &Word| {
            let is_it = |it: &Word| it == value || it.ends_with(&format!("={}", value.as_str()));
            options.iter().position(is_it).map(|at| launcher + 1 + at)
        };
        let mut wanted = Vec::from_iter(call.values(Role::Package).map(|it| (place_of(it), it)));
        if wanted.is_empty() {
            wanted.push((Some(operand), call.rest.first()?));
        } else {
            launch.program = call.rest.first().map(|it| it.as_str().to_owned());
        }
        wanted.extend(call.values(Role::With).map(|it| (place_of(it), it)));
        for (word, text) in wanted {
            match word.zip(manager.spec(text)) {
                Some((word, spec)) => launch.specs.push(Spec { word, ..spec }),
                None => {
                    let why = "it launches a path, an address or a variable, and not a package";
                    launch.unfreezable = Some(why.to_owned());
                }
            }
        }
        if manager != Manager::Container {
            launch.read_options(&call, options);
            // `npm exec` takes the options after the package for its own, up to a `--`.
            if call.name.starts_with("npm ") && !options.iter().any(|it| it == "--") {
                match words.get(launch.arguments) {
                    Some(word) if word == "--" => launch.arguments += 1,
                    Some(_) => launch.unenforceable = Some("`npm exec` has no `--`".to_owned()),
                    None => {}
                }
            }
        }
        Some(launch)
    }

    fn read_options(&mut self, call: &Call<'_>, options: &[Word]) {
        let lists = |list: &str, option: &str| list.split(' ').any(|it| it == option);
        for (at, word) in options.iter().enumerate().filter(|(_, it)| it.starts_with('-')) {
            let (option, joined) = match word.split_once('=') {
                Some((option, value)) => (option, Some(value)),
                None => (word.as_str(), None),
            };
            match option {
                "--python" | "-p" if self.manager == Manager::Uv => {
                    self.python = joined.or(options.get(at + 1).map(Word::as_str)).map(Into::into);
                }
                "--package" | "-p" | "--from" | "--spec" | "--with" | "-w" => {}
                _ if lists(HARMLESS_OPTIONS, option) => {}
                _ if lists(REDIRECTING_OPTIONS, option) || option.ends_with(":registry") => {
                    let why = format!("it picks where packages come from, with {option}");
                    self.unfreezable = Some(why);
                }
                _ => self.unenforceable = Some(format!("`run` does not know its option {option}")),
            }
        }
        let is_version =
            |it: &String| !it.is_empty() && it.split('.').all(|part| part.parse::<u16>().is_ok());
        if self.python.take_if(|it| !is_version(it)).is_some() {
            self.unenforceable = Some("its --python is not a version such as 3.12".to_owned());
        }
        if !call.rest.first().is_some_and(Word::is_literal) {
            self.unenforceable = Some("it does not name the program to start".to_owned());
        }
    }

    /// What its tree must have been made for.
    pub fn requirements(&self) -> std::collections::BTreeSet<String> {
        self.specs.iter().map(Spec::requirement).collect()
    }
}
