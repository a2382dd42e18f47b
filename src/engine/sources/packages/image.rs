//! Asks a container registry for the digest behind a tag, with the logins of Docker and Podman.

use std::env;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value as Json;

use super::{Release, nonsense};
use crate::model::digest::ContentHash;
use crate::model::error::Result;
use crate::remote::http::{Api, Reply, StatusCode, Url, is_loopback};
use crate::util::base64::to_base64;

/// For a name with no host: the registry, and what its login is filed under.
const DEFAULT: (&str, &str) = ("registry-1.docker.io", "https://index.docker.io/v1/");
const MANIFESTS: &str = "application/vnd.oci.image.index.v1+json, \
    application/vnd.docker.distribution.manifest.list.v2+json, \
    application/vnd.oci.image.manifest.v1+json, application/vnd.docker.distribution.manifest.v2+json";
const MAX_BYTES: u64 = 4 << 20;

/// `reference` is a tag, or a digest that must be there.
pub fn release(name: &str, reference: &str) -> Result<Release> {
    let is_host = |it: &str| it.contains(['.', ':']) || it == "localhost";
    let ((host, login), path) = match name.split_once('/').filter(|(first, _)| is_host(first)) {
        Some((host, path)) if !DEFAULT.0.ends_with(&format!(".{host}")) => {
            ((host, host), path.to_owned())
        }
        named => match named.map_or(name, |(_, path)| path) {
            path if path.contains('/') => (DEFAULT, path.to_owned()),
            path => (DEFAULT, format!("library/{path}")),
        },
    };
    let is_local = Url::parse(&format!("http://{host}")).is_ok_and(|it| is_loopback(&it));
    let scheme = if is_local { "http" } else { "https" };
    let address = format!("{scheme}://{host}/v2/{path}/manifests/{reference}");
    let mut reply = get(&address, MANIFESTS, None)?;
    if reply.status == StatusCode::UNAUTHORIZED {
        let challenge = reply.header("www-authenticate").unwrap_or_default().to_owned();
        reply = get(&address, MANIFESTS, authorize(&challenge, &path, login)?)?;
    }
    let digest = ContentHash::of(&reply.body).to_string();
    let is_manifest =
        serde_json::from_slice::<Json>(&reply.body).is_ok_and(|it| it["schemaVersion"] == 2);
    let stated = reply.header("docker-content-digest").into_iter().chain([reference]);
    let why = match stated.filter(|it| it.starts_with("sha256:")).all(|it| it == digest) {
        _ if reply.status != StatusCode::OK => format!("the registry answered {}", reply.status),
        true if is_manifest => {
            let integrity = digest.parse().map_err(nonsense)?;
            return Ok(Release {
                version: digest,
                integrity,
                time: None,
                attestations: Vec::new(),
            });
        }
        _ => "the registry's reply is not the manifest that it says".to_owned(),
    };
    Err(nonsense(format_args!("cannot look up the image {name} at {reference}: {why}")))
}

fn get(address: &str, accept: &str, authorization: Option<String>) -> Result<Reply> {
    let headers = [("accept", accept.to_owned())].into_iter();
    let headers = Vec::from_iter(headers.chain(authorization.map(|it| ("authorization", it))));
    let api = Api::open(address, &headers)?;
    api.request(&Url::parse(address).map_err(nonsense)?, None, MAX_BYTES)
}

/// The answer to a registry's challenge. Even a public image may need a token.
fn authorize(challenge: &str, path: &str, login: &str) -> Result<Option<String>> {
    let basic = credentials(login).map(|it| format!("Basic {it}"));
    let parameter = |name: &str| challenge.split_once(&format!("{name}=\""))?.1.split('"').next();
    let is_bearer = challenge.to_ascii_lowercase().starts_with("bearer");
    let Some(mut realm) =
        parameter("realm").filter(|_| is_bearer).and_then(|it| Url::parse(it).ok())
    else {
        return Ok(basic);
    };
    realm.query_pairs_mut().append_pair("scope", &format!("repository:{path}:pull"));
    realm.query_pairs_mut().extend_pairs(parameter("service").map(|it| ("service", it)));
    let reply = get(realm.as_str(), "application/json", basic)?;
    let reply: Json = serde_json::from_slice(&reply.body).unwrap_or_default();
    Ok(reply["token"].as_str().or(reply["access_token"].as_str()).map(|it| format!("Bearer {it}")))
}

/// The user's `NAME:PASSWORD` for one registry, in Base64.
fn credentials(login: &str) -> Option<String> {
    let variable = |name: &str| env::var_os(name).map(PathBuf::from);
    let files = [
        variable("DOCKER_CONFIG")
            .or(env::home_dir().map(|it| it.join(".docker")))
            .map(|it| it.join("config.json")),
        variable("REGISTRY_AUTH_FILE"),
        variable("XDG_RUNTIME_DIR").map(|it| it.join("containers/auth.json")),
        env::home_dir().map(|it| it.join(".config/containers/auth.json")),
    ];
    files.into_iter().flatten().filter(|it| it.is_absolute()).find_map(|file| {
        let config: Json = serde_json::from_slice(&std::fs::read(file).ok()?).ok()?;
        let helper = config["credHelpers"][login].as_str().or(config["credsStore"].as_str());
        let stored = config["auths"][login]["auth"].as_str().map(str::to_owned);
        helper.and_then(|it| ask_helper(it, login)).or(stored)
    })
}

fn ask_helper(helper: &str, login: &str) -> Option<String> {
    let mut command = Command::new(format!("docker-credential-{helper}"));
    command.arg("get").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().ok()?;
    child.stdin.take().into_iter().for_each(|mut it| _ = it.write_all(login.as_bytes()));
    let reply: Json = serde_json::from_slice(&child.wait_with_output().ok()?.stdout).ok()?;
    Some(to_base64(
        format!("{}:{}", reply["Username"].as_str()?, reply["Secret"].as_str()?).as_bytes(),
    ))
}
