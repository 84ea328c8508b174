//! Zstandard frames, with a limit on what they may expand to.

use crate::store::Fault;

/// On SPIR-V, level 6 saves 4 to 8% more and takes three times as long.
const LEVEL: i32 = 3;

pub(super) fn compress(plain: &[u8]) -> Result<Vec<u8>, Fault> {
    Ok(zstd::bulk::compress(plain, LEVEL)?)
}

/// `None` unless `frame` states its size, that is within `limit`, and it is true.
pub(super) fn decompress(frame: &[u8], limit: usize) -> Option<Vec<u8>> {
    let stated = zstd::zstd_safe::get_frame_content_size(frame).ok()??;
    let size = usize::try_from(stated).ok().filter(|&size| size <= limit)?;
    let plain = zstd::bulk::decompress(frame, size).ok()?;
    (plain.len() == size).then_some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_cannot_expand_past_the_limit_or_its_stated_size() {
        let frame = compress(&[7; 1000]).unwrap();
        assert_eq!(decompress(&frame, 1000), Some(vec![7; 1000]));
        assert!(decompress(&frame, 999).is_none());
        assert!(decompress(&frame.repeat(2), 10_000).is_none());
        let mut compressor = zstd::bulk::Compressor::new(LEVEL).unwrap();
        compressor.include_contentsize(false).unwrap();
        let of_no_stated_size = compressor.compress(&[7; 1000]).unwrap();
        assert!(decompress(&of_no_stated_size, 10_000).is_none());
    }
}
