//! Whether a repository is public.

use crate::content::Store;
use crate::lock::source::{Location, locate, without_credentials};
use crate::ops::evidence::MAX_BYTES;
use crate::remote::{git, http};

/// Where a repository is on the web; `None` for one on this machine.
pub fn web_address(url: &str) -> Option<String> {
    let url = without_credentials(url);
    let address = match (locate(&url), url.split_once("://")) {
        (Location::GitHub(name), _) => format!("https://github.com/{name}"),
        (Location::Folder(_), _) | (_, Some(("file", _))) => return None,
        (_, Some(("http" | "https", _))) => url.clone(),
        (_, with_scheme) => {
            let (host, path) =
                with_scheme.map_or(url.split_once(':'), |(_, rest)| rest.split_once('/'))?;
            let host = host.rsplit('@').next()?.split(':').next()?;
            format!("https://{host}/{}", path.trim_start_matches('/'))
        }
    };
    Some(address.trim_end_matches('/').trim_end_matches(".git").to_owned())
}

/// Asks as a stranger would. Git itself might find credentials.
pub fn is_open_to_all(address: &str) -> bool {
    let refs = http::get(&format!("{address}/info/refs?service=git-upload-pack"), MAX_BYTES);
    // A sign-in page is an answer too, but not this one.
    refs.is_ok_and(|refs| refs.is_some_and(|it| it.starts_with(b"001e# service=git-upload-pack")))
}

/// Going by what a CI says, or else by `origin`.
pub fn is_public(store: &Store) -> bool {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let of_event = || {
        let event: serde_json::Value =
            serde_json::from_slice(&std::fs::read(variable("GITHUB_EVENT_PATH")?).ok()?).ok()?;
        event["repository"]["visibility"].as_str().map(str::to_owned)
    };
    let stated = variable("GITHUB_REPOSITORY_VISIBILITY")
        .or_else(|| variable("CI_PROJECT_VISIBILITY"))
        .or_else(of_event);
    let origin = || {
        web_address(
            git::run(git::at(store.git_dir()?).args(["config", "remote.origin.url"])).ok()?.trim(),
        )
    };
    stated.map_or_else(|| origin().is_some_and(|it| is_open_to_all(&it)), |it| it == "public")
}
