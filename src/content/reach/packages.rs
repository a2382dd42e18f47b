//! What a folder's manifests say of its package, and of the workspace that it heads.

use super::glob;
use super::settings::strings;
use super::tasks::source_of;
use crate::content::Node;
use crate::syntax::yaml::Duplicate;
use crate::syntax::{config, frontmatter};
use crate::util::paths;

pub const MANIFEST: &str = "package.json";
pub const PNPM_WORKSPACE: &str = "pnpm-workspace.yaml";

pub struct Package {
    name: String,
    /// The patterns of its members. Exclusions are left out, which can only pin more.
    pub members: Vec<String>,
}

impl Package {
    pub fn read(folder: &Node) -> Self {
        let [npm, pnpm] = [MANIFEST, PNPM_WORKSPACE].map(|it| source_of(folder.child(it).ok()??));
        let npm = npm.and_then(|it| config::parse_leniently(MANIFEST, &it)).unwrap_or_default();
        let pnpm =
            pnpm.map(|it| frontmatter::read(&it, 0).to_json(Duplicate::Last)).unwrap_or_default();
        let lists = [&npm["workspaces"], &npm["workspaces"]["packages"], &pnpm["packages"]];
        let patterns = lists.into_iter().flat_map(strings).filter(|it| !it.starts_with('!'));
        Self {
            name: npm["name"].as_str().unwrap_or_default().to_owned(),
            members: patterns
                .map(|it| it.trim_start_matches("./").trim_end_matches('/').to_owned())
                .collect(),
        }
    }

    /// Whether one of a workspace's `filters` picks this package, which is in `folder`.
    pub fn is_picked(&self, folder: &str, filters: &[String]) -> bool {
        let names = [self.name.as_str(), paths::file_name(&self.name), folder];
        filters.iter().any(|filter| {
            let filter = filter.trim_start_matches("./").trim_end_matches('/');
            // Such a filter goes by dependencies or by history, so it may pick any package.
            filter.contains("..")
                || filter.contains(['[', '{', '!'])
                || names.iter().any(|it| glob::fits(filter, it))
                || format!("/{folder}/").contains(&format!("/{filter}/"))
        })
    }
}
