//! A form of Fossilize's archives with no sizes, checksums or compression, which a fuzzer can edit.

use hitchless_vulkan::foz::MAGIC;

const NAME_BYTES: usize = 40;
const SEPARATOR: &[u8] = b"\xff\xff\xff\xff\xff\xff";

/// The name and the contents of each entry of a valid, compressed archive.
pub fn unpacked(archive: &[u8]) -> Vec<u8> {
    let (mut rest, mut entries) = (&archive[16..], Vec::new());
    while let Some((header, after)) = rest.split_at_checked(NAME_BYTES + 16) {
        let size = u32::from_le_bytes(*header[NAME_BYTES..].first_chunk().unwrap());
        let (stored, after) = after.split_at(size as usize);
        let contents = miniz_oxide::inflate::decompress_to_vec_zlib(stored).unwrap();
        entries.push([&header[..NAME_BYTES], &contents].concat());
        rest = after;
    }
    entries.join(SEPARATOR)
}

/// Undoes [`unpacked`], without compressing.
pub fn packed(mut input: &[u8]) -> Vec<u8> {
    let mut archive = [MAGIC, &[0, 0, 0, 6]].concat();
    while !input.is_empty() {
        let end = input
            .windows(SEPARATOR.len())
            .position(|it| it == SEPARATOR);
        let (entry, rest) = input.split_at(end.unwrap_or(input.len()));
        let (name, contents) = entry.split_at(NAME_BYTES.min(entry.len()));
        let size = contents.len() as u32;
        let words = [size, 1, 0, size].map(u32::to_le_bytes);
        archive.extend([name, words.as_flattened(), contents].concat());
        input = rest.get(SEPARATOR.len()..).unwrap_or_default();
    }
    archive
}
