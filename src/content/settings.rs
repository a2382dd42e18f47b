//! The git settings that decide what a file on disk would be stored as.

use std::path::PathBuf;

use gix::bstr::BString;

use crate::syntax::shell;

#[derive(Clone, Debug)]
pub struct Settings {
    pub converts_line_endings: bool,
    pub trusts_mode_bits: bool,
    pub has_links: bool,
    pub ignores_case: bool,
    pub precomposes_names: bool,
    pub has_lfs: bool,
    pub is_sparse: bool,
    pub excludes_file: Option<PathBuf>,
    pub attributes_files: Vec<PathBuf>,
}

impl Settings {
    pub fn without_repository() -> Self {
        Self {
            converts_line_endings: false,
            trusts_mode_bits: cfg!(unix),
            has_links: true,
            ignores_case: false,
            precomposes_names: false,
            has_lfs: false,
            is_sparse: false,
            excludes_file: None,
            attributes_files: Vec::new(),
        }
    }

    pub fn of(repo: &gix::Repository) -> Self {
        use gix::attrs::Source;

        let config = repo.config_snapshot();
        let flag = |key: &str, default| config.boolean(key).unwrap_or(default);
        let path = |key: &str| config.trusted_path(key).ok().flatten();
        let standard = |source: Source| source.storage_location(&mut |name| std::env::var_os(name));
        let is_input = config
            .string("core.autocrlf")
            .is_some_and(|value| value.eq_ignore_ascii_case(b"input"));
        let user_attributes = path("core.attributesFile").or_else(|| standard(Source::Git));
        Self {
            converts_line_endings: is_input || flag("core.autocrlf", false),
            trusts_mode_bits: cfg!(unix) && flag("core.fileMode", true),
            has_links: flag("core.symlinks", true),
            ignores_case: flag("core.ignoreCase", false),
            precomposes_names: cfg!(target_os = "macos") && flag("core.precomposeUnicode", false),
            has_lfs: ["filter.lfs.clean", "filter.lfs.process"]
                .iter()
                .any(|key| config.string(*key).is_some_and(|value| !value.is_empty())),
            is_sparse: flag("core.sparseCheckout", false),
            excludes_file: path("core.excludesFile")
                .or_else(|| Some(standard(Source::Git)?.with_file_name("ignore"))),
            attributes_files: standard(Source::System).into_iter().chain(user_attributes).collect(),
        }
    }

    pub fn case(&self) -> gix::glob::pattern::Case {
        if self.ignores_case {
            gix::glob::pattern::Case::Fold
        } else {
            gix::glob::pattern::Case::Sensitive
        }
    }
}

/// The `core.*` settings of `git -c KEY=VALUE trust …`, which git hands over shell-quoted.
pub fn command_line_overrides() -> Vec<BString> {
    let packed = std::env::var("GIT_CONFIG_PARAMETERS").unwrap_or_default();
    let is_read_here = |setting: &String| {
        setting.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("core."))
    };
    shell::parse(&packed, shell::Dialect::Posix)
        .commands
        .iter()
        .flat_map(|command| &command.words)
        .map(|word| word.as_str().to_owned())
        .filter(is_read_here)
        .map(BString::from)
        .collect()
}
