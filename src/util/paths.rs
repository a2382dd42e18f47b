//! Item ids: paths with `/`, relative to the lock, perhaps followed by `#NAME`.

use gix::validate::path::component;

/// Whether `id` is `place` itself, lies below it, or is an entry of it. `""` holds everything.
pub fn is_within(id: &str, place: &str) -> bool {
    place.is_empty()
        || id
            .strip_prefix(place)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '#']))
}

/// Whether either is within the other.
pub fn touches(one: &str, other: &str) -> bool {
    is_within(one, other) || is_within(other, one)
}

/// Whether `path` lies strictly below `folder`.
pub fn is_below(path: &str, folder: &str) -> bool {
    path.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/'))
}

/// The folders that hold `path`, nearest first, without the top.
pub fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    path.rmatch_indices('/').map(|(at, _)| &path[..at])
}

/// Whether `id` ends in `name`, as `a/pdf` does in `pdf` and `.mcp.json#db` in `db`.
pub fn has_last_name(id: &str, name: &str) -> bool {
    id.strip_suffix(name).is_some_and(|start| start.ends_with(['/', '#']))
}

pub fn parent(path: &str) -> &str {
    ancestors(path).next().unwrap_or("")
}

pub fn file_name(path: &str) -> &str {
    &path[path.bytes().rposition(|it| it == b'/').map_or(0, |at| at + 1)..]
}

/// The last extension in lower case. A name like `.gitignore` has none.
pub fn extension(path: &str) -> Option<String> {
    let (stem, extension) = file_name(path).rsplit_once('.')?;
    (!stem.is_empty()).then(|| extension.to_ascii_lowercase())
}

pub fn join(folder: &str, rest: &str) -> String {
    match (folder, rest) {
        ("", only) | (only, "") => only.to_owned(),
        _ => format!("{folder}/{rest}"),
    }
}

/// `typed` as seen from the top when it was typed in `folder`. `None` if it climbs out.
pub fn normalize(folder: &str, typed: &str) -> Option<String> {
    let mut parts = Vec::new();
    for part in folder.split('/').chain(typed.split('/')) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

/// `path` as one would type it in `folder`; never an option.
pub fn relative_to(path: &str, folder: &str) -> String {
    let mut shared = folder;
    let mut typed = String::new();
    while !shared.is_empty() && !is_below(path, shared) {
        shared = parent(shared);
        typed.push_str("../");
    }
    typed.push_str(path[shared.len()..].trim_start_matches('/'));
    if typed.starts_with(['-', ':']) {
        typed.insert_str(0, "./");
    }
    typed
}

/// Refuses a path that could name anything but a place below its top.
pub fn check(path: &str) -> Result<(), &'static str> {
    if path.contains(|c: char| c.is_ascii_control()) {
        return Err("it has a control character");
    }
    let options = component::Options {
        protect_windows: cfg!(windows),
        protect_hfs: true,
        protect_ntfs: true,
    };
    for part in path.split('/') {
        match part {
            "" => return Err("it is empty, absolute or has a stray `/`"),
            "." | ".." => return Err("it has a `.` or `..` part"),
            _ if component(part.into(), None, options).is_err() => {
                return Err("it has a part that git refuses, such as `.git`");
            }
            _ => {}
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_leave_their_top_are_refused() {
        for path in [
            "",
            "/a",
            "a//b",
            "a/",
            "../a",
            "a/./b",
            ".git/x",
            "a/.GiT",
            "GIT~1/x",
            ".git ",
            ".g\u{200c}it",
            "a\nb",
        ] {
            assert!(check(path).is_err(), "{path:?}");
        }
        assert_eq!(check(".github/a b/-c#d"), Ok(()));
    }

    #[test]
    fn relative_paths_lead_back_to_the_same_place() {
        for (path, folder, typed) in [
            ("a/b", "", "a/b"),
            ("a/b", "a", "b"),
            ("a/b", "a/b", "../b"),
            ("a/b", "ab/c", "../../a/b"),
            ("-x", "", "./-x"),
        ] {
            assert_eq!(relative_to(path, folder), typed);
            assert_eq!(normalize(folder, typed).as_deref(), Some(path));
        }
    }
}
