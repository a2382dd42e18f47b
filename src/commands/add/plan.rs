//! Takes each item that is to be added through the gate, and writes nothing.

use super::agents;
use super::place::is_already_there;
use crate::content::{Snapshot, discover};
use crate::engine::observe::inventory::Inventory;
use crate::engine::sources::item_files::{self, ItemFiles};
use crate::engine::write::destination;
use crate::engine::write::incoming::{self, Arrival};
use crate::lock::{Exception, Item, Lock, Source, Upstream};
use crate::model::code::Code;
use crate::model::error::{Error, Result};
use crate::model::item::{Kind, Level};

pub struct Planned {
    pub id: String,
    pub item: Item,
    /// Its files are in place already.
    pub is_there: bool,
    pub arrival: Arrival,
    /// For a link, the item that it leads to.
    pub leads_to: Option<String>,
}

pub struct Planner<'a> {
    pub inventory: &'a Inventory<'a>,
    pub lock: &'a Lock,
    pub upstream: &'a Snapshot,
    pub exception: Option<Exception>,
    pub reason: Option<String>,
    /// Of several items, only those that the gate would refuse get the exception.
    pub is_one_of_many: bool,
}

impl Planner<'_> {
    fn hash(&self) -> gix::hash::Kind {
        self.inventory.project.measurer(self.lock).hash
    }

    fn check(&self, id: &str) -> Result<()> {
        destination::check(self.inventory.project, id)
            .map_err(|error| Error { code: Code::Usage, ..error })
    }

    pub fn copy(&self, id: &str, source: &Source) -> Result<Planned> {
        self.check(id)?;
        let node = item_files::upstream_node(self.upstream, source)?;
        // The files are read again when they are written, so that not all items are in memory at once.
        let pin = ItemFiles::from_upstream(self.upstream, source, id, self.hash())?.pin;
        let kind = match discover::kind_of(node) {
            Kind::Other | Kind::Rule => discover::kind_at(id).unwrap_or(Kind::Other),
            kind => kind,
        };
        let revoked = item_files::revoked(self.lock, node, id, &pin)?;
        let item = Item {
            upstream: Some(Upstream::Git(source.clone())),
            ..Item::new(kind, Level::Pinned, pin)
        };
        let (id, arrival) = (id.to_owned(), Arrival::default());
        let mut planned = Planned { id, item, is_there: false, arrival, leads_to: None };
        if revoked.is_some() {
            planned.arrival.admission.refusals.extend(revoked);
            return Ok(planned);
        }
        planned.is_there = is_already_there(self.inventory, self.lock, &planned.id, &planned.item)?;
        let vet = |exception: Option<Exception>| {
            let reason = self.reason.clone().filter(|_| self.exception.is_none());
            let mut item = Item { exception, reason, ..planned.item.clone() };
            incoming::vet(self.inventory, self.lock, &planned.id, self.upstream, &mut item)
                .map(|arrival| (item, arrival))
        };
        let mut vetted = vet(self.exception.clone().filter(|_| !self.is_one_of_many))?;
        let is_refused = !vetted.1.admission.refusals.is_empty();
        if is_refused && self.is_one_of_many && self.exception.is_some() {
            vetted = vet(self.exception.clone())?;
        }
        (planned.item, planned.arrival) = vetted;
        Ok(planned)
    }

    pub fn link(&self, place: &str, id: &str) -> Result<Planned> {
        self.check(place)?;
        let item = Item::new(Kind::Alias, Level::Pinned, agents::link(place, id, self.hash())?.pin);
        Ok(Planned {
            id: place.to_owned(),
            is_there: is_already_there(self.inventory, self.lock, place, &item)?,
            item,
            arrival: Arrival::default(),
            leads_to: Some(id.to_owned()),
        })
    }
}
