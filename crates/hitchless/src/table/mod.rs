//! The draw path: ids, and the slots behind them. It knows no jobs and no disk.

mod cells;
mod ids;
mod nursery;
mod slots;
mod sync;

pub(crate) use cells::{Cells, Reader};
pub(crate) use ids::Ids;
pub(crate) use nursery::Nursery;
pub(crate) use slots::{Draw, Slots};

/// Names a pipeline of one cache, for as long as that cache is open. In another cache it names
/// another pipeline or none, so request again after reopening.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PipelineId(u32);

impl PipelineId {
    /// The id as a number, for other languages.
    pub const fn to_raw(self) -> u32 {
        self.0
    }

    /// The id with this number. One that the cache never gave out is an error where it is used.
    pub const fn from_raw(raw: u32) -> Self {
        Self(raw)
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}
