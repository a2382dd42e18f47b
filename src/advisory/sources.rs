//! Which sources to ask, and where they are.

use crate::content::Node;
use crate::model::advisory::Source;

/// Where a service is. It has no `Debug`, so that its token cannot be printed by accident.
#[derive(Clone)]
pub struct Endpoint {
    pub url: String,
    pub token: Option<String>,
}

#[cfg(test)]
impl Endpoint {
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: url.into(), token: None }
    }
}

/// A source that is `None` is not asked.
#[derive(Clone, Default)]
pub struct Sources<'a> {
    pub osv: Option<Endpoint>,
    pub github: Option<Endpoint>,
    pub nvd: Option<Endpoint>,
    pub folder: Option<&'a Node>,
}

impl Sources<'_> {
    /// The services among `chosen`, at the mirrors and with the tokens that the environment
    /// names. The caller adds the folder.
    pub fn from_env(chosen: &[Source]) -> Self {
        Self::from_variables(chosen, |name| {
            std::env::var_os(name).map(|value| value.to_string_lossy().into_owned())
        })
    }

    fn from_variables(chosen: &[Source], variable: impl Fn(&str) -> Option<String>) -> Self {
        // CI systems set a secret that is missing to the empty string.
        let set = |name: &str| Some(variable(name)?.trim().to_owned()).filter(|it| !it.is_empty());
        let endpoint = |source, public: &str, tokens: &[&str]| {
            chosen.contains(&source).then(|| Endpoint {
                url: mirror_variable(source).and_then(set).unwrap_or_else(|| public.to_owned()),
                token: tokens.iter().find_map(|name| set(name)),
            })
        };
        Self {
            osv: endpoint(Source::Osv, "https://api.osv.dev", &[]),
            github: endpoint(
                Source::GitHub,
                "https://api.github.com",
                &["GITHUB_TOKEN", "GH_TOKEN"],
            ),
            nvd: endpoint(Source::Nvd, "https://services.nvd.nist.gov", &["NVD_API_KEY"]),
            folder: None,
        }
    }
}

pub(super) fn mirror_variable(source: Source) -> Option<&'static str> {
    match source {
        Source::Osv => Some("GIT_TRUST_OSV_URL"),
        Source::GitHub => Some("GIT_TRUST_GITHUB_API_URL"),
        Source::Nvd => Some("GIT_TRUST_NVD_URL"),
        Source::Folder => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_name_mirrors_and_tokens_for_chosen_sources_alone() {
        let sources = Sources::from_variables(&[Source::Osv, Source::GitHub], |name| {
            let value = match name {
                "GIT_TRUST_OSV_URL" => "https://mirror.test/osv",
                "GITHUB_TOKEN" => "",
                "GH_TOKEN" | "NVD_API_KEY" => "token\n",
                _ => return None,
            };
            Some(value.to_owned())
        });
        let (osv, github) = (sources.osv.unwrap(), sources.github.unwrap());
        assert_eq!((osv.url.as_str(), osv.token), ("https://mirror.test/osv", None));
        assert_eq!(github.url, "https://api.github.com");
        assert_eq!(github.token.as_deref(), Some("token"));
        assert!(sources.nvd.is_none());
    }
}
