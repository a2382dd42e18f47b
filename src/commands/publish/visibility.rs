//! Whether a repository is public.

use crate::content::{Store, git};
use crate::engine::evidence::MAX_BYTES;
use crate::lock::source::{Location, locate, without_credentials};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::remote::http::{Api, StatusCode};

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
pub fn is_open_to_all(address: &str) -> Result<bool> {
    let server = Api::open(address, &[])?;
    let mut url = server.url(&["info", "refs"]);
    url.set_query(Some("service=git-upload-pack"));
    let reply = server.request(&url, None, MAX_BYTES)?;
    if reply.status.is_server_error() || reply.status == StatusCode::TOO_MANY_REQUESTS {
        return Err(Error::new(
            Code::RemoteFailed,
            format!("cannot tell whether {address} is public: it answered {}", reply.status),
        )
        .with_remedy("try again later"));
    }
    // A sign-in page is an answer too, but not this one.
    Ok(reply.status.is_success() && reply.body.starts_with(b"001e# service=git-upload-pack"))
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
    stated.map_or_else(
        || origin().is_some_and(|it| is_open_to_all(&it).unwrap_or(false)),
        |it| it == "public",
    )
}
