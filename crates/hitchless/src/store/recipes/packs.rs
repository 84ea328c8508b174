//! Packs: many shaders or many recipes of a seed, compressed as one stream.
//!
//! Shaders of one game resemble each other, which halves their size again. The row of a packed value
//! holds only its place. A pack says what its entries are, so salvage needs no rows.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;
use rusqlite::{OptionalExtension, params};

use super::compression::{compress, decompress};
use super::{parts, rows};
use crate::Part;
use crate::encoding::encode;
use crate::recipe::{Recipe, Stored};
use crate::store::connection::PAGE_BYTES;
use crate::store::seal::{seal, unseal};
use crate::store::{Fault, Tables};

/// A pack is closed once it has this much, and takes no entry that is larger.
const PARTS_BYTES: usize = 1 << 20;
const RECIPES_BYTES: usize = 64 << 10;
const LIMIT_BYTES: usize = 2 * PARTS_BYTES;
const RECENT_BYTES: usize = 24 << 20;
const SEAL: u64 = u64::from_le_bytes(*b"HL packs");

/// One value of a pack.
pub(in crate::store) enum Entry<'a> {
    Part {
        kind: &'a [u8],
        data: &'a [u8],
    },
    Recipe {
        api: &'a [u8],
        body: &'a [u8],
        notes: &'a [u8],
    },
}

impl<'a> Entry<'a> {
    /// The number of columns in one byte, and then each behind its length.
    fn write(columns: &[&[u8]]) -> Vec<u8> {
        let mut bytes = vec![columns.len() as u8];
        for column in columns {
            bytes.extend((column.len() as u32).to_le_bytes());
            bytes.extend(*column);
        }
        bytes
    }

    fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        let count = *bytes.split_off_first()?;
        let mut column = || {
            let length = take_number(bytes)?;
            bytes.split_off(..length as usize)
        };
        match count {
            2 => Some(Self::Part {
                kind: column()?,
                data: column()?,
            }),
            3 => Some(Self::Recipe {
                api: column()?,
                body: column()?,
                notes: column()?,
            }),
            _ => None,
        }
    }
}

fn take_number(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?))
}

/// Where an entry is.
pub(super) struct Place {
    pack: u32,
    offset: u32,
    pub length: u32,
}

impl Place {
    fn to_bytes(&self) -> Vec<u8> {
        [self.pack, self.offset, self.length]
            .map(u32::to_le_bytes)
            .concat()
    }

    pub fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        let mut number = || take_number(&mut bytes);
        let (pack, offset, length) = (number()?, number()?, number()?);
        bytes.is_empty().then_some(Self {
            pack,
            offset,
            length,
        })
    }
}

pub(in crate::store) fn is_pack(sealed: &[u8]) -> bool {
    unseal(SEAL, sealed).is_some()
}

fn open(sealed: &[u8]) -> Option<Vec<u8>> {
    decompress(unseal(SEAL, sealed)?, LIMIT_BYTES)
}

/// Visits the entries of a pack. Any other bytes have none.
pub(in crate::store) fn entries_of(
    sealed: &[u8],
    mut visit: impl FnMut(Entry<'_>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let pack = open(sealed).unwrap_or_default();
    let mut rest = &pack[..];
    std::iter::from_fn(|| Entry::read(&mut rest)).try_for_each(&mut visit)
}

/// Gives `read` the entry at `place`. `None` if there is none, or its pack is damaged.
pub(super) fn with_entry<T>(
    tables: &Tables,
    place: &[u8],
    read: impl FnOnce(Entry<'_>) -> Option<T>,
) -> Result<Option<T>, Fault> {
    let Some(place) = Place::from_bytes(place) else {
        return Ok(None);
    };
    let pack = tables.packs.get(tables, place.pack)?;
    let entry = pack.as_ref().and_then(|pack| {
        let mut bytes = pack
            .get(place.offset as usize..)?
            .get(..place.length as usize)?;
        Entry::read(&mut bytes).filter(|_| bytes.is_empty())
    });
    Ok(entry.and_then(read))
}

/// `None` for a damaged pack.
type Opened = Option<Arc<Vec<u8>>>;
/// Empty until it is read. Threads that want the same pack wait for the first.
type Slot = Arc<Mutex<Option<Opened>>>;

/// The packs of one file that were read most recently.
#[derive(Default)]
pub(crate) struct RecentPacks(Mutex<VecDeque<Recent>>);

struct Recent {
    id: u32,
    slot: Slot,
    bytes: usize,
}

impl RecentPacks {
    fn get(&self, tables: &Tables, id: u32) -> Result<Opened, Fault> {
        let slot = self.slot(id);
        let mut slot = slot.lock();
        if let Some(opened) = &*slot {
            return Ok(opened.clone());
        }
        let mut query = tables.prepare_cached("SELECT data FROM packs WHERE id = ?")?;
        let sealed: Option<Vec<u8>> = query.query_row([id], |row| row.get(0)).optional()?;
        let opened = sealed.as_deref().and_then(open).map(Arc::new);
        self.weigh(id, opened.as_ref().map_or(0, |pack| pack.len()));
        Ok(slot.insert(opened).clone())
    }

    /// Also makes it the most recent.
    fn slot(&self, id: u32) -> Slot {
        let mut recent = self.0.lock();
        let known = recent.iter().rposition(|pack| pack.id == id);
        let pack = known
            .and_then(|at| recent.remove(at))
            .unwrap_or_else(|| Recent {
                id,
                slot: Slot::default(),
                bytes: RECIPES_BYTES,
            });
        let slot = Arc::clone(&pack.slot);
        recent.push_back(pack);
        slot
    }

    fn weigh(&self, id: u32, bytes: usize) {
        let mut recent = self.0.lock();
        if let Some(pack) = recent.iter_mut().rfind(|pack| pack.id == id) {
            pack.bytes = bytes.max(RECIPES_BYTES);
        }
        while recent.iter().map(|pack| pack.bytes).sum::<usize>() > RECENT_BYTES {
            recent.pop_front();
        }
    }

    pub fn clear(&self) {
        let recent = std::mem::take(&mut *self.0.lock());
        // Freed once the lock is released.
        drop(recent);
    }
}

/// Writes the values of a new seed, in the order that a warm-up will read them.
pub(crate) struct Packer<'a> {
    tables: &'a Tables,
    parts: OpenPack,
    recipes: OpenPack,
}

struct OpenPack {
    /// Parts take the even ids, and recipes the odd ones.
    id: u32,
    bytes: Vec<u8>,
    full_at: usize,
}

impl<'a> Packer<'a> {
    /// Damage takes a whole pack, so even a small seed has this many of each kind.
    pub const FEWEST_PACKS: u64 = 8;
    /// How far back, in bytes of parts, a reader still has a pack in memory.
    pub const REACH_BYTES: u64 = RECENT_BYTES as u64 / 3;

    /// For about this many bytes of each.
    pub fn new(tables: &'a Tables, part_bytes: u64, recipe_bytes: u64) -> Self {
        let open = |id, all_bytes: u64, most: usize| OpenPack {
            id,
            bytes: Vec::new(),
            full_at: (all_bytes / Self::FEWEST_PACKS).min(most as u64) as usize,
        };
        Self {
            tables,
            parts: open(0, part_bytes, PARTS_BYTES),
            recipes: open(1, recipe_bytes, RECIPES_BYTES),
        }
    }

    pub fn add_part(&mut self, part: &Part) -> Result<(), Fault> {
        let columns = [part.kind().name().as_bytes(), part.bytes()];
        match self.parts.add(self.tables, &columns)? {
            Some(place) => parts::insert_packed(self.tables, part, &place.to_bytes()),
            None => parts::put_part(self.tables, part),
        }
    }

    pub fn add_recipe(&mut self, recipe: &Recipe) -> Result<(), Fault> {
        let notes = encode::<Stored, _>(&recipe.notes).bytes;
        let columns = [recipe.api.as_bytes(), &recipe.body, &notes];
        match self.recipes.add(self.tables, &columns)? {
            Some(place) => rows::insert(self.tables, recipe, &place.to_bytes(), &[]),
            None => rows::put_over(self.tables, None, recipe, rows::Labels::Joined),
        }
    }

    pub fn finish(mut self) -> Result<(), Fault> {
        self.parts.close(self.tables)?;
        self.recipes.close(self.tables)
    }
}

impl OpenPack {
    /// `None` if the value is better off in a row of its own.
    fn add(&mut self, tables: &Tables, columns: &[&[u8]]) -> Result<Option<Place>, Fault> {
        let entry = Entry::write(columns);
        if self.full_at < PAGE_BYTES || entry.len() > PARTS_BYTES {
            return Ok(None);
        }
        let place = Place {
            pack: self.id,
            offset: self.bytes.len() as u32,
            length: entry.len() as u32,
        };
        self.bytes.extend(entry);
        if self.bytes.len() >= self.full_at {
            self.close(tables)?;
        }
        Ok(Some(place))
    }

    fn close(&mut self, tables: &Tables) -> Result<(), Fault> {
        if !self.bytes.is_empty() {
            let sealed = seal(SEAL, &compress(&self.bytes)?);
            (tables.prepare_cached("INSERT INTO packs VALUES (?, ?)")?)
                .execute(params![self.id, sealed])?;
            self.id += 2;
            self.bytes.clear();
        }
        Ok(())
    }
}
