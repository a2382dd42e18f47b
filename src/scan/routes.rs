//! Where an item hands work on to.

use serde::Serialize;

use super::Evidence;
use crate::util::words::word_enum;

word_enum! {
    ExpansionType {
        /// It does its own work, though it may name other skills for some steps.
        Static = "static",
        /// Its main job is to dispatch, so it can do whatever its targets can.
        Router = "router",
        /// It picks its targets at run time.
        Dynamic = "dynamic",
    }
}

word_enum! {
    TargetType {
        Skill = "skill",
        Adapter = "adapter",
        Service = "service",
    }
}

word_enum! {
    /// What a condition looks at.
    Field {
        Chain = "chain",
        InputToken = "input_token",
        OutputToken = "output_token",
        Category = "category",
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Condition {
    Always,
    Equals { field: Field, value: String },
    In { field: Field, value: Vec<String> },
    Regex { field: Field, value: String },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Route {
    pub target_type: TargetType,
    /// A skill's name or path, or an adapter's or service's address.
    pub target: String,
    pub condition: Condition,
    pub evidence: Evidence,
    /// The path of the item that the second pass took it for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resolved: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Expansion {
    #[serde(rename = "type")]
    pub kind: ExpansionType,
    pub routes: Vec<Route>,
    /// It can reach targets that are not listed.
    pub unbounded: bool,
    /// Its routes lead back to it.
    pub cyclic: bool,
}

impl std::fmt::Display for Condition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Always => write!(f, "always"),
            Self::Equals { field, value } => write!(f, "if {field} is {value}"),
            Self::In { field, value } => write!(f, "if {field} is one of {}", value.join(", ")),
            Self::Regex { field, value } => write!(f, "if {field} matches {value}"),
        }
    }
}
