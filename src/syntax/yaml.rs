//! Reads YAML that nobody vouches for, within limits on its size, depth and aliases: into a type,
//! or into a tree that knows its places in the text.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use crate::util::text;

const MAX_DEPTH: usize = 64;
/// What a node counts for beside its text, when anchors and aliases copy it.
const NODE_BYTES: usize = 32;
/// How many times the text's size those copies may add up to.
const MAX_COPIES: usize = 64;
const MAX_COPIED_BYTES: usize = 16 << 20;

pub struct Problem(Box<serde_saphyr::Error>);

impl Problem {
    /// It may quote a key or a value.
    pub fn in_full(&self) -> String {
        self.0.without_snippet().to_string()
    }

    /// For a file that may hold secrets.
    pub fn without_text(&self) -> String {
        match self.0.location() {
            Some(place) => format!("its YAML is broken or unexpected at line {}", place.line()),
            None => "its YAML is broken or unexpected".to_owned(),
        }
    }
}

pub fn read<T: DeserializeOwned>(source: &str) -> Result<T, Problem> {
    serde_saphyr::from_str(source).map_err(|cause| Problem(Box::new(cause)))
}

pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    read(text::decode(bytes)?.trim_start_matches(text::BOM)).map_err(|it| it.in_full())
}

#[derive(Clone, Debug)]
pub struct Node {
    /// Of a scalar. All that an alias copies has an empty span, since its text stands elsewhere.
    pub span: Range<usize>,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    /// A scalar as it is spelled, so that `1.10` is not `1.1`. Null is empty.
    Text(String),
    List(Vec<Node>),
    /// A key may appear twice.
    Map(Vec<Field>),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub key: String,
    /// Of the key.
    pub offset: usize,
    pub value: Node,
}

/// Which value counts for a key that appears twice. Readers differ.
#[derive(Clone, Copy)]
pub enum Duplicate {
    First,
    Last,
}

impl Node {
    pub fn text(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    pub fn fields(&self) -> &[Field] {
        if let Data::Map(fields) = &self.data { fields } else { &[] }
    }

    /// Each value that a map gives `key`.
    pub fn get<'n>(&'n self, key: &str) -> impl Iterator<Item = &'n Self> {
        self.fields().iter().filter(move |it| it.key == key).map(|it| &it.value)
    }

    /// The elements of a list, or else the node itself.
    pub fn each(&self) -> &[Self] {
        if let Data::List(list) = &self.data { list } else { std::slice::from_ref(self) }
    }

    /// Every scalar becomes a string.
    pub fn to_json(&self, duplicate: Duplicate) -> Json {
        let entry = |field: &Field| (field.key.clone(), field.value.to_json(duplicate));
        match (&self.data, duplicate) {
            (Data::Text(text), _) => text.as_str().into(),
            (Data::List(list), _) => list.iter().map(|it| it.to_json(duplicate)).collect(),
            (Data::Map(fields), Duplicate::First) => fields.iter().rev().map(entry).collect(),
            (Data::Map(fields), Duplicate::Last) => fields.iter().map(entry).collect(),
        }
    }

    /// Empties the spans, and returns the size and the depth.
    fn detach(&mut self) -> (usize, usize) {
        self.span = 0..0;
        let add = |(size, depth): (usize, usize), (inner_size, inner_depth): (usize, usize)| {
            (size + inner_size, depth.max(inner_depth + 1))
        };
        match &mut self.data {
            Data::Text(text) => (NODE_BYTES + text.len(), 0),
            Data::List(list) => list.iter_mut().map(Self::detach).fold((NODE_BYTES, 1), add),
            Data::Map(fields) => fields.iter_mut().fold((NODE_BYTES, 1), |sum, field| {
                add((sum.0 + field.key.len(), sum.1), field.value.detach())
            }),
        }
    }
}

/// A list or a map whose end is still to come. A map's keys and values alternate.
struct Open {
    is_map: bool,
    anchor: usize,
    start: usize,
    nodes: Vec<Node>,
}

impl Open {
    fn close(self) -> Node {
        let span = self.start..self.start;
        if !self.is_map {
            return Node { span, data: Data::List(self.nodes) };
        }
        let (mut nodes, mut fields, mut merged) = (self.nodes.into_iter(), Vec::new(), Vec::new());
        while let (Some(key), Some(value)) = (nodes.next(), nodes.next()) {
            let offset = key.span.start;
            match key.text().unwrap_or_default() {
                "<<" => merged.extend(
                    (value.each().iter().flat_map(Node::fields))
                        .map(|field| Field { offset, ..field.clone() }),
                ),
                key => fields.push(Field { key: key.to_owned(), offset, value }),
            }
        }
        if !merged.is_empty() {
            let mut keys = HashSet::<String>::from_iter(fields.iter().map(|it| it.key.clone()));
            fields.extend(merged.into_iter().filter(|it| keys.insert(it.key.clone())));
        }
        Node { span, data: Data::Map(fields) }
    }
}

/// The first document of `source`, which stands at `offset` of its file. `None` if there is none,
/// or it is not valid YAML, or goes over a limit.
pub fn tree(source: &str, offset: usize) -> Option<Node> {
    let (mut open, mut anchors) = (Vec::<Open>::new(), HashMap::new());
    let mut spare = source.len().saturating_mul(MAX_COPIES).min(MAX_COPIED_BYTES);
    let mut document = None;
    for step in Parser::new_from_str(source) {
        let (event, span) = step.ok()?;
        let place = offset + span.start.byte_offset()?..offset + span.end.byte_offset()?;
        let (node, anchor) = match event {
            Event::DocumentEnd { .. } => break,
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                let is_map = matches!(event, Event::MappingStart { .. });
                open.push(Open {
                    is_map,
                    anchor: anchor_id,
                    start: place.start,
                    nodes: Vec::new(),
                });
                (open.len() <= MAX_DEPTH).then_some(())?;
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let closed = open.pop()?;
                let anchor = closed.anchor;
                (closed.close(), anchor)
            }
            Event::Scalar { value, style, anchor_id, .. } => {
                let is_null = matches!(style, ScalarStyle::Plain { .. })
                    && matches!(&*value, "~" | "null" | "Null" | "NULL");
                let text = if is_null { String::new() } else { value.into_owned() };
                (Node { span: place, data: Data::Text(text) }, anchor_id)
            }
            Event::Alias { anchor_id, .. } => {
                let (node, (size, depth)): &(Node, (usize, usize)) = anchors.get(&anchor_id)?;
                spare = spare.checked_sub(*size).filter(|_| open.len() + depth <= MAX_DEPTH)?;
                (Node { span: place.start..place.start, data: node.data.clone() }, 0)
            }
            Event::UnresolvedAlias { .. } => return None,
            _ => continue,
        };
        if anchor != 0 {
            let mut copy = node.clone();
            let measures = copy.detach();
            spare = spare.checked_sub(measures.0)?;
            anchors.insert(anchor, (copy, measures));
        }
        match open.last_mut() {
            Some(parent) => parent.nodes.push(node),
            None => document = Some(node),
        }
    }
    document
}
