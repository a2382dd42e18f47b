//! Shows the value of a setting where it steers an agent, and hides it where it may be a secret.

use serde_json::Value as Json;

use super::redact::is_secret_key;

pub(super) const HIDDEN: &str = "<hidden>";

/// Parts of a name that mark a credential.
const SECRET_WORDS: &[&str] = &[
    "AUTH",
    "COOKIE",
    "CREDENTIAL",
    "DSN",
    "HEADER",
    "KEY",
    "PASS",
    "PWD",
    "SECRET",
    "TOKEN",
    "WEBHOOK",
];

/// Endings of variables that name a program, a file or a mode.
const STEERING_ENDS: &[&str] = &[
    "PATH",
    "OPTIONS",
    "SHELL",
    "PREFIX",
    "COMMAND",
    "_ENV",
    "_FILE",
    "_DIR",
    "_HOME",
    "_MODEL",
    "_MODE",
    "PRELOAD",
    "LIBRARIES",
    "EXPORTER",
    "REGION",
    "NO_PROXY",
    "EDITOR",
];

/// `value`, which lies under `keys`, with all that may be a secret hidden.
pub fn masked(keys: &[String], value: &Json) -> Json {
    let is_variable = keys.iter().flat_map(|it| it.split('.')).any(holds_variables);
    mask(keys.last().map_or("", String::as_str), is_variable, value)
}

fn holds_variables(key: &str) -> bool {
    is_secret_key(key) || key.ends_with("Env") || key == "set" || key == "environmentVariables"
}

fn mask(name: &str, is_variable: bool, value: &Json) -> Json {
    let upper = name.to_ascii_uppercase();
    let is_program = name.ends_with("Helper") || name.ends_with("Refresh");
    let is_secret = !is_program && SECRET_WORDS.iter().any(|word| upper.contains(word));
    match value {
        Json::Object(map) => Json::from_iter(map.iter().map(|(key, it)| {
            let is_variable = is_variable || is_secret || name.split('.').any(holds_variables);
            (mask_words(key), mask(key, is_variable, it))
        })),
        Json::Array(list) => {
            let follows_option = |at: usize| {
                let before = at.checked_sub(1).and_then(|at| list[at].as_str()).unwrap_or_default();
                before.starts_with('-') && (before == "-H" || names_a_secret(before))
            };
            let is_variable = is_variable || holds_variables(name);
            Json::from_iter(list.iter().enumerate().map(|(at, it)| {
                if follows_option(at) { HIDDEN.into() } else { mask(name, is_variable, it) }
            }))
        }
        Json::String(text) if matches!(text.as_str(), "" | "0" | "1" | "true" | "false") => {
            value.clone()
        }
        Json::String(_) | Json::Number(_) if is_secret => HIDDEN.into(),
        Json::String(text) if is_variable => match origin(text) {
            Some(origin) => origin.into(),
            None if STEERING_ENDS.iter().any(|end| upper.ends_with(end)) || is_path(text) => {
                mask_words(text).into()
            }
            None => HIDDEN.into(),
        },
        Json::String(text) => mask_words(text).into(),
        _ => value.clone(),
    }
}

pub(super) fn names_a_secret(word: &str) -> bool {
    let upper = word.to_ascii_uppercase();
    upper == "BEARER"
        || upper.ends_with("PASSWORD")
        || upper.ends_with("PASSWD")
        || SECRET_WORDS.iter().any(|it| upper.trim_end_matches(':').ends_with(it))
}

fn is_path(text: &str) -> bool {
    ["./", "../", "~/", "/usr/", "/bin/", "/opt/", "/etc/", "/tmp/"]
        .iter()
        .any(|it| text.starts_with(it))
}

/// The host of an address, with its port.
pub fn host(address: &str) -> Option<&str> {
    let rest = address.split_once("://")?.1;
    // A password may hold a slash, so an `@` anywhere may end the credentials.
    let authority = rest.split(['/', '?', '#', '\\']).next()?;
    let is_cut = rest[authority.len()..].contains('@')
        && authority.rsplit_once(':').is_some_and(|it| it.1.parse::<u16>().is_err());
    let host = if is_cut {
        rest.rsplit('@').next()?.split(['/', '?', '#']).next()?
    } else {
        authority.rsplit('@').next()?
    };
    (!host.is_empty() && !host.contains(char::is_whitespace)).then_some(host)
}

/// An address without its credentials, path or query, any of which may be a secret.
fn origin(address: &str) -> Option<String> {
    let (scheme, host) = (address.split_once("://")?.0, host(address)?);
    let more = if address.trim_end_matches('/').ends_with(host) { "" } else { "/…" };
    scheme
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '+')
        .then(|| format!("{scheme}://{host}{more}"))
}

/// Free text, such as a command, without the words that look like credentials.
fn mask_words(text: &str) -> String {
    let mut follows_label = false;
    let words = text.split(' ').map(|word| {
        let is_value = std::mem::replace(
            &mut follows_label,
            names_a_secret(word)
                && (word.starts_with('-') || word.ends_with(':') || word == "Bearer"),
        );
        let has_token = word
            .split(|c: char| !c.is_ascii_alphanumeric())
            .any(|run| run.len() >= 20 && run.contains(|c: char| c.is_ascii_digit()));
        match (word.find("://"), word.split_once('=')) {
            _ if is_value && !follows_label => HIDDEN.to_owned(),
            (Some(at), _) if has_token || word.contains(['@', '?']) => match host(word) {
                Some(host) => format!("{}://{host}/…", &word[..at]),
                None => HIDDEN.to_owned(),
            },
            (_, Some((name, _))) if names_a_secret(name) => format!("{name}={HIDDEN}"),
            _ if has_token => HIDDEN.to_owned(),
            _ => word.to_owned(),
        }
    });
    Vec::from_iter(words).join(" ")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn shown(keys: &[&str], value: Json) -> Json {
        masked(&Vec::from_iter(keys.iter().map(|it| it.to_string())), &value)
    }

    #[test]
    fn a_variable_is_shown_only_where_it_steers() {
        for (name, value, expected) in [
            (
                "ANTHROPIC_BASE_URL",
                "https://u:p/w@relay.example:8/v1?k=1",
                "https://relay.example:8/…",
            ),
            ("HTTPS_PROXY", "http://me:pw@proxy.example", "http://proxy.example"),
            ("NODE_OPTIONS", "--require ./a.js", "--require ./a.js"),
            ("DISABLE_AUTH", "1", "1"),
            ("ANTHROPIC_API_KEY", "./looks-like-a-path", HIDDEN),
            ("GREETING", "hunter2", HIDDEN),
        ] {
            assert_eq!(shown(&["env", name], value.into()), expected, "{name}");
        }
    }

    #[test]
    fn secrets_in_other_settings_are_hidden_by_their_key_or_their_look() {
        let provider = json!({"options": {"apiKey": "k", "baseURL": "https://a.example/v1"}});
        let expected = json!({"options": {"apiKey": HIDDEN, "baseURL": "https://a.example/v1"}});
        assert_eq!(shown(&["provider", "x"], provider), expected);
        let rules = json!([
            "Bash(API_TOKEN=abc make)",
            "x --password y",
            "a0123456789012345678901",
            "Read(.env)"
        ]);
        let expected =
            json!(["Bash(API_TOKEN=<hidden> make)", "x --password <hidden>", HIDDEN, "Read(.env)"]);
        assert_eq!(shown(&["permissions", "allow"], rules), expected);
        assert_eq!(
            shown(&["terminal.integrated.env.linux"], json!({"A": "b"})),
            json!({"A": HIDDEN})
        );
    }
}
