//! Follows links as a file system would, without ever leaving the top.

use crate::model::error::Result;
use crate::util::paths;

/// Linux gives up after as many.
const MAX_LINKS: usize = 40;

/// Where `path` ends up. `None` if it climbs out, turns absolute or goes round in circles.
pub fn resolve(
    path: &str,
    mut target_of: impl FnMut(&str) -> Result<Option<String>>,
) -> Result<Option<String>> {
    let mut ahead: Vec<String> = path.rsplit('/').map(str::to_owned).collect();
    let mut here = String::new();
    let mut links = 0;
    while let Some(part) = ahead.pop() {
        match part.as_str() {
            "" | "." => {}
            ".." if here.is_empty() => return Ok(None),
            ".." => here.truncate(paths::parent(&here).len()),
            name => {
                let next = paths::join(&here, name);
                let Some(target) = target_of(&next)? else {
                    here = next;
                    continue;
                };
                links += 1;
                let has_drive = target.as_bytes().get(1) == Some(&b':');
                if links > MAX_LINKS || has_drive || target.starts_with(['/', '\\']) {
                    return Ok(None);
                }
                ahead.extend(target.rsplit(['/', '\\']).map(str::to_owned));
            }
        }
    }
    Ok(Some(here))
}
