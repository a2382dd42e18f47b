//! `[tools.ID]`: what one MCP server may tell the model about itself.

use std::collections::BTreeMap;

use super::Rules;
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::{Facts, present, text};
use crate::lock::fields::{Fields, Parsed};
use crate::lock::three_way::Merger;
use crate::lock::values::content;
use crate::model::digest::ContentHash;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tools {
    /// The digest of its tool definitions and instructions, under `.trust/`.
    pub definitions: ContentHash,
}

impl Rules for BTreeMap<String, Tools> {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        top.section(header, |id, fields| {
            Ok((id.to_owned(), Tools { definitions: fields.required("definitions", content)? }))
        })
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.iter().map(|(id, it)| (id.clone(), present([("definitions", text(it.definitions))])))
    }

    /// A server that sheds its tools by a new name is caught in `gate/change/frozen`.
    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        match (old.get(change.name), new.get(change.name)) {
            (_, Some(_)) => Effect::Content,
            (Some(_), None) if !change.new.items.contains_key(change.name) => Effect::Content,
            _ => Effect::Loosens,
        }
    }

    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        merger.entries(sides)
    }
}
