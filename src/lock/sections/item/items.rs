//! The whole `item` section: the entries that have a pin, and those that are only watched.

use std::collections::{BTreeMap, BTreeSet, btree_map};
use std::ops::{Deref, DerefMut};

use super::{Exception, Item, Watched, effect, parse, watched};
use crate::lock::change::{ChangedKey, Effect};
use crate::lock::facts::Facts;
use crate::lock::fields::{Fields, Parsed};
use crate::lock::sections::Rules;
use crate::lock::three_way::Merger;

/// It derefs to the pinned entries, so that code which needs a digest never meets an entry without one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Items {
    pinned: BTreeMap<String, Item>,
    pub watched: BTreeMap<String, Watched>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Entry {
    Pinned(Box<Item>),
    Watched(Box<Watched>),
}

impl Items {
    /// Whether `id` has an entry, at any level.
    pub fn names(&self, id: &str) -> bool {
        self.pinned.contains_key(id) || self.watched.contains_key(id)
    }

    /// The ids of all entries, the pinned ones first.
    pub fn ids(&self) -> impl Iterator<Item = &String> + Clone {
        self.pinned.keys().chain(self.watched.keys())
    }

    /// Pins `id`, in place of any entry that it had.
    pub fn insert(&mut self, id: String, item: Item) -> Option<Item> {
        self.watched.remove(&id);
        self.pinned.insert(id, item)
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = (String, Item)>) {
        items.into_iter().for_each(|(id, item)| _ = self.insert(id, item));
    }

    /// Watches `id`, in place of any entry that it had.
    pub fn watch(&mut self, id: String, record: Watched) {
        self.pinned.remove(&id);
        self.watched.insert(id, record);
    }

    /// Returns whether it had an entry.
    pub fn forget(&mut self, id: &str) -> bool {
        self.pinned.remove(id).is_some() | self.watched.remove(id).is_some()
    }

    pub fn facts_of(&self, id: &str) -> Option<Facts> {
        self.pinned.get(id).map(Item::facts).or_else(|| self.watched.get(id).map(Watched::facts))
    }

    pub fn exception_of(&self, id: &str) -> Option<&Exception> {
        let pinned = self.pinned.get(id).map(|it| &it.exception);
        pinned.or(self.watched.get(id).map(|it| &it.exception))?.as_ref()
    }

    pub fn exceptions(&self) -> impl Iterator<Item = &Exception> {
        let pinned = self.pinned.values().map(|it| &it.exception);
        pinned.chain(self.watched.values().map(|it| &it.exception)).flatten()
    }

    fn entries(&self) -> BTreeMap<String, Entry> {
        let pinned =
            self.pinned.iter().map(|(id, it)| (id.clone(), Entry::Pinned(it.clone().into())));
        let watched =
            self.watched.iter().map(|(id, it)| (id.clone(), Entry::Watched(it.clone().into())));
        pinned.chain(watched).collect()
    }

    fn of_entries(entries: BTreeMap<String, Entry>) -> Self {
        let mut watched = Vec::new();
        let pinned = entries.into_iter().filter_map(|(id, entry)| match entry {
            Entry::Pinned(item) => Some((id, *item)),
            Entry::Watched(record) => {
                watched.push((id, *record));
                None
            }
        });
        Self { pinned: pinned.collect(), watched: watched.into_iter().collect() }
    }
}

impl Deref for Items {
    type Target = BTreeMap<String, Item>;

    fn deref(&self) -> &Self::Target {
        &self.pinned
    }
}

impl DerefMut for Items {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.pinned
    }
}

impl<'a> IntoIterator for &'a Items {
    type Item = (&'a String, &'a Item);
    type IntoIter = btree_map::Iter<'a, String, Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.pinned.iter()
    }
}

impl FromIterator<(String, Item)> for Items {
    fn from_iter<I: IntoIterator<Item = (String, Item)>>(pinned: I) -> Self {
        Self { pinned: pinned.into_iter().collect(), watched: BTreeMap::new() }
    }
}

impl Rules for Items {
    fn parse(top: &mut Fields<'_>, header: &'static str) -> Parsed<Self> {
        let (mut pinned, mut watched) = (Vec::new(), Vec::new());
        top.each_table(header, |id, fields| {
            match parse::parse_entry(id, fields)? {
                Entry::Pinned(item) => pinned.push((id.to_owned(), *item)),
                Entry::Watched(record) => watched.push((id.to_owned(), *record)),
            }
            fields.finish(())
        })?;
        Ok(Self { pinned: pinned.into_iter().collect(), watched: watched.into_iter().collect() })
    }

    fn tables(&self) -> impl Iterator<Item = (String, Facts)> {
        self.ids().filter_map(|id| Some((id.clone(), self.facts_of(id)?)))
    }

    fn effect(old: &Self, new: &Self, change: &ChangedKey<'_>) -> Effect {
        let ChangedKey { name, key, .. } = *change;
        if old.watched.contains_key(name) || new.watched.contains_key(name) {
            return watched::effect(old, new, name, key);
        }
        effect::of_key(old.get(name), new.get(name), key)
    }

    /// Two branches may each record another gain of one watched item.
    fn merge(sides: [&Self; 3], merger: &mut Merger) -> Self {
        let mut entries = sides.map(Self::entries);
        for id in BTreeSet::from_iter(sides[1].watched.keys()) {
            if let [Some(base), Some(ours), Some(theirs)] = sides.map(|it| it.watched.get(id))
                && let Some(joined) = Watched::merge([base, ours, theirs])
            {
                let joined = Entry::Watched(joined.into());
                entries[1..]
                    .iter_mut()
                    .for_each(|side| _ = side.insert(id.clone(), joined.clone()));
            }
        }
        Self::of_entries(merger.entries(entries.each_ref()))
    }
}
