//! Keeps the objects that were last decoded from a pack. Git stores each version of a tree as a
//! change to the next, so a walk through history would otherwise redo the same chain for each.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gix::objs::Kind;
use gix::odb::pack::cache::DecodeEntry;

/// For each of the two generations.
const MAX_BYTES: usize = 24 << 20;

/// By pack and offset: an object's kind, its size in the pack, and its bytes.
type Generation = HashMap<(u32, u64), (Kind, usize, Arc<[u8]>)>;

/// Its clones share what they hold.
#[derive(Clone, Default)]
pub(super) struct Decoded(Arc<Mutex<Held>>);

#[derive(Default)]
struct Held {
    young: Generation,
    young_bytes: usize,
    old: Generation,
}

impl Decoded {
    fn held(&self) -> MutexGuard<'_, Held> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl DecodeEntry for Decoded {
    fn put(&mut self, pack: u32, offset: u64, data: &[u8], kind: Kind, packed_size: usize) {
        if data.len() > MAX_BYTES / 8 {
            return;
        }
        let (object, mut held) = ((kind, packed_size, Arc::from(data)), self.held());
        if held.young_bytes > MAX_BYTES {
            (held.old, held.young_bytes) = (std::mem::take(&mut held.young), 0);
        }
        if held.young.insert((pack, offset), object).is_none() {
            held.young_bytes += data.len() + 64;
        }
    }

    fn get(&mut self, pack: u32, offset: u64, out: &mut Vec<u8>) -> Option<(Kind, usize)> {
        let (held, key) = (self.held(), (pack, offset));
        let (kind, packed_size, data) =
            held.young.get(&key).or_else(|| held.old.get(&key))?.clone();
        drop(held);
        out.clear();
        out.extend_from_slice(&data);
        Some((kind, packed_size))
    }
}
