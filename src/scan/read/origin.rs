//! The addresses that installers and git take in place of a name.

use crate::lock::address;
use crate::model::digest::parse_object;
use crate::scan::hosts;
use crate::scan::ingredients::Ecosystem;
use crate::util::paths;

const SHORT_FORMS: &[(&str, &str)] =
    &[("github", "github.com"), ("gitlab", "gitlab.com"), ("bitbucket", "bitbucket.org")];

pub enum Origin {
    Repository {
        url: String,
        commit: Option<String>,
        is_short: bool,
    },
    /// A registry's own file, as `NAME@VERSION`.
    Tarball(String),
}

impl Origin {
    pub fn of(ecosystem: Ecosystem, spec: &str) -> Option<Self> {
        let named = spec
            .trim_start_matches('@')
            .split_once('@')
            .filter(|(name, _)| !name.contains(':') && *name != "git");
        let source = named.map_or(spec, |(_, source)| source.trim_start());
        let (is_npm, place) = (ecosystem == Ecosystem::Npm, source.split('#').next()?);
        let commit = spec
            .rsplit(['@', '#'])
            .next()
            .filter(|it| parse_object(it).is_some())
            .map(str::to_owned);
        let (url, is_short) = match place.split_once(':') {
            Some((scheme, path))
                if let Some((_, host)) = SHORT_FORMS.iter().find(|it| it.0 == scheme) =>
            {
                (format!("https://{host}/{path}"), true)
            }
            Some((scheme, _))
                if scheme == "git" || scheme.starts_with("git+") || scheme.starts_with("git@") =>
            {
                (cloned(place, false)?, false)
            }
            Some(_) if is_npm => return tarball(place).map(Self::Tarball),
            None if is_npm
                && place.starts_with(char::is_alphanumeric)
                && !matches!(paths::extension(place).as_deref(), Some("tgz" | "tar" | "gz")) =>
            {
                (cloned(place, true)?, true)
            }
            _ => return None,
        };
        Some(Self::Repository { url, commit, is_short })
    }
}

/// The repository that a word names for git, as a web address. `takes_short`: `OWNER/NAME` is one on GitHub.
pub fn cloned(word: &str, takes_short: bool) -> Option<String> {
    let by_other_scheme = || {
        let is_remote = word.contains("://") || (word.contains(':') && word.contains('@'));
        let address = address::without_ref(word.strip_prefix("git+").unwrap_or(word));
        address::canonical(address)
            .filter(|it| (is_remote || takes_short) && it.starts_with("https://"))
    };
    hosts::urls(word).next().map(|(_, url)| url.shown()).or_else(by_other_scheme)
}

/// An npm registry keeps them as `…/NAME/-/NAME-VERSION.tgz`.
fn tarball(url: &str) -> Option<String> {
    let url = url.split('?').next()?.replace("%2f", "/").replace("%2F", "/").replace("%40", "@");
    let (folder, file) = url.rsplit_once("/-/")?;
    let (above, name) = folder.rsplit_once('/')?;
    let version =
        paths::file_name(file).strip_suffix(".tgz")?.strip_prefix(name)?.strip_prefix('-')?;
    Some(match Some(paths::file_name(above)).filter(|it| it.starts_with('@')) {
        Some(scope) => format!("{scope}/{name}@{version}"),
        None => format!("{name}@{version}"),
    })
}
