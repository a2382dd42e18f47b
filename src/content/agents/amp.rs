//! Amp.

use super::table::*;
use crate::content::config::dialect::Role::*;
use crate::content::config::dialect::*;
use crate::model::setting::Meaning::*;

pub const AGENT: Agent = Agent { name: "Amp", rows: &[v1(".amp", FOLDER)], skill_folders: &[] };

const FOLDER: Place = Place::Own(&[
    v1("plugins", PLUGINS),
    v1("settings.json", CONFIG),
    v1("settings.jsonc", CONFIG),
    v2("skills", SKILLS),
]);

const CONFIG: Place = config(&Dialect { servers: &["amp.mcpServers"], ..Dialect::of(SETTINGS) });

const SETTINGS: &Settings = &Settings {
    agent: "Amp",
    keys: &[
        (&["amp.showCosts", "amp.notifications.enabled", "amp.keymap*"], Inert),
        (
            &["amp.dangerouslyAllowAll"],
            Is(Scale(&[("false", ""), ("true", "no longer asks before it runs commands")], 0)),
        ),
        (
            &["amp.guardedFiles.allowlist", "amp.commands.allowlist"],
            Is(Allows("may now use, without asking")),
        ),
        (&["amp.tools.disable"], Is(Denies("is no longer forbidden"))),
        (&["amp.url"], Is(Endpoint)),
        (&["amp.skills.path"], CONTENT),
    ],
    otherwise: UNKNOWN,
};
