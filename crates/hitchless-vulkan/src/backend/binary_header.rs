//! What the header of a pipeline cache says: whose it is, and whether anything follows.

use ash::vk;
use hitchless::backend::Rejection;

use super::Identity;
use super::module_identifiers::Binary;

/// The size of `VkPipelineCacheHeaderVersionOne`.
const HEADER_BYTES: usize = 32;

impl Identity {
    /// Drivers should check the header themselves, but some crash on one that is not theirs.
    pub(super) fn read_binary<'a>(&self, blob: &'a [u8]) -> Result<Binary<'a>, Rejection> {
        let binary = Binary::split(blob).ok_or(Rejection::Corrupt)?;
        self.check_header(binary.cache_data).map(|()| binary)
    }

    fn check_header(&self, binary: &[u8]) -> Result<(), Rejection> {
        let device = &self.properties;
        let version = vk::PipelineCacheHeaderVersion::ONE.as_raw().cast_unsigned();
        if !holds_pipeline(binary) || header_word(binary, 1) != Some(version) {
            Err(Rejection::Corrupt)
        } else if header_word(binary, 2) != Some(device.vendor_id)
            || header_word(binary, 3) != Some(device.device_id)
        {
            Err(Rejection::OtherAdapter)
        } else if binary[16..HEADER_BYTES] != device.pipeline_cache_uuid {
            Err(Rejection::DriverMismatch)
        } else {
            Ok(())
        }
    }
}

fn header_word(data: &[u8], index: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*data.as_chunks().0.get(index)?))
}

/// Whether the data of a pipeline cache is more than a header, and the count of zero entries that
/// some drivers put after it.
pub(super) fn holds_pipeline(data: &[u8]) -> bool {
    header_word(data, 0)
        .filter(|&header| header as usize >= HEADER_BYTES)
        .and_then(|header| data.get(header as usize..))
        .is_some_and(|payload| payload.iter().any(|&byte| byte != 0))
}
