//! Finds where each subobject's payload is.

use super::memory::Named;
use super::{Memory, NativeError, Subobject};

/// The payloads of one desc struct or stream.
#[derive(Default)]
pub(crate) struct Located {
    /// Both are indexed by the subobject's first version.
    versions: [Option<Subobject>; Subobject::LIMIT],
    addresses: [usize; Subobject::LIMIT],
    /// The address of `NumRenderTargets`: before the formats in a struct, after them in a stream.
    pub(crate) target_count: usize,
}

impl Located {
    #[inline]
    pub(crate) fn in_stream(
        memory: &impl Memory,
        start: usize,
        size: usize,
    ) -> Result<Self, NativeError> {
        let mut located = Self::default();
        let mut offset = 0;
        while offset < size {
            let (address, left) = (start.saturating_add(offset), size - offset);
            let raw = if left < 4 { None } else { memory.word(address) };
            let Some(subobject_type) = raw else {
                return Err(NativeError::Unreadable { offset });
            };
            let Some(subobject) = Subobject::from_raw(subobject_type) else {
                return Err(NativeError::UnknownSubobject {
                    subobject_type,
                    offset,
                });
            };
            if left < subobject.payload_offset() + subobject.payload_size() {
                return Err(subobject.error(format_args!("the stream ends {left} bytes into it")));
            }
            if located.get(subobject.first_version()).is_some() {
                return Err(subobject.error("the stream has it, or another version of it, twice"));
            }
            let payload = address + subobject.payload_offset();
            located.set(subobject, payload);
            if subobject == Subobject::TargetFormats {
                located.target_count = payload + 32;
            }
            offset += subobject.size();
        }
        Ok(located)
    }

    #[inline]
    pub(crate) fn set(&mut self, subobject: Subobject, payload: usize) {
        let index = subobject.first_version() as usize;
        (self.versions[index], self.addresses[index]) = (Some(subobject), payload);
    }

    /// Whichever version of `first_version` is present, and the address of its payload.
    #[inline]
    pub(crate) fn get(&self, first_version: Subobject) -> Option<(Subobject, usize)> {
        let index = first_version as usize;
        Some((self.versions[index]?, self.addresses[index]))
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Subobject, usize)> {
        let payloads = self.versions.iter().zip(&self.addresses);
        payloads.filter_map(|(&version, &address)| Some((version?, address)))
    }
}
