//! The container: a header, and then entries one after another.
//!
//! An entry is 24 hexadecimal digits of its tag and 16 of its hash, four little-endian words (stored
//! size, compression, CRC-32 of what is stored, plain size), and what is stored.

use std::io::{self, Write};

use hitchless::limits;
use miniz_oxide::deflate::compress_to_vec_zlib;
use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;

use super::VERSION;
use super::kinds::Id;

/// How every archive starts.
pub const MAGIC: &[u8] = b"\x81FOSSILIZEDB";
const FILE_HEADER_BYTES: usize = 16;
const ENTRY_HEADER_BYTES: usize = 56;
const PLAIN: u32 = 1;
const DEFLATED: u32 = 2;
/// The largest shader, at five bytes for a word, with room for its JSON.
const LARGEST_ENTRY: usize = limits::PART_BYTES / 4 * 5 + 1024;

/// A file has no entries that could be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ArchiveError {
    /// It does not start as an archive does.
    #[error("it is not a Fossilize archive")]
    NotAnArchive,
    /// It is of this version.
    #[error("it is a Fossilize archive of version {0}, and only {old} and {VERSION} can be read", old = VERSION - 1)]
    Version(u8),
}

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub id: Id,
    compression: u32,
    checksum: u32,
    pub plain_size: usize,
    stored: &'a [u8],
}

/// A stretch of the file that is no whole entry.
pub(super) struct Damage {
    /// If its header can be read.
    pub id: Option<Id>,
    pub offset: usize,
    pub reason: &'static str,
}

/// After damage it goes on at the next header, so that one bad size costs one entry.
pub(super) fn entries(file: &[u8]) -> Result<Vec<Result<Entry<'_>, Damage>>, ArchiveError> {
    let header = file
        .get(..FILE_HEADER_BYTES)
        .filter(|it| it.starts_with(MAGIC));
    let version = header.ok_or(ArchiveError::NotAnArchive)?[FILE_HEADER_BYTES - 1];
    if !(VERSION - 1..=VERSION).contains(&version) {
        return Err(ArchiveError::Version(version));
    }
    let (mut all, mut offset) = (Vec::new(), FILE_HEADER_BYTES);
    // Bounds the bytes that are checksummed in vain, as wrong sizes can make entries overlap.
    let mut allowance = file.len().saturating_mul(4);
    while offset < file.len() {
        let header = Header::read(&file[offset..]);
        let start = offset + ENTRY_HEADER_BYTES;
        let entry = header.and_then(|it| it.entry(&file[start..]));
        if let Some(entry) = entry.filter(|it| it.stored.len() <= allowance) {
            allowance -= entry.stored.len();
            if entry.checksum == 0 || entry.checksum == crc32fast::hash(entry.stored) {
                all.push(Ok(entry));
                offset = start + entry.stored.len();
                continue;
            }
        }
        let from = if header.is_some() { start } else { offset + 1 };
        let next = (from..file.len()).find(|&at| Header::read(&file[at..]).is_some());
        let reason = match (header, entry, next) {
            (_, Some(_), _) => "it fails its checksum",
            (Some(_), None, Some(_)) => "its size is damaged",
            (None, _, _) if start <= file.len() => "its header is damaged",
            _ => "the file is cut off inside it",
        };
        let id = header.map(|it| it.id);
        all.push(Err(Damage { id, offset, reason }));
        offset = next.unwrap_or(file.len());
    }
    Ok(all)
}

#[derive(Clone, Copy)]
struct Header {
    id: Id,
    words: [u32; 4],
}

impl Header {
    fn read(bytes: &[u8]) -> Option<Self> {
        let (digits, words) = bytes.get(..ENTRY_HEADER_BYTES)?.split_at(40);
        let digits = digits.strip_prefix(&[b'0'; 22])?;
        let digits = str::from_utf8(digits)
            .ok()
            .filter(|it| it.bytes().all(|it| it.is_ascii_hexdigit()))?;
        let id = Id {
            tag: u32::from_str_radix(&digits[..2], 16).ok()?,
            hash: u64::from_str_radix(&digits[2..], 16).ok()?,
        };
        let words: [_; 4] =
            std::array::from_fn(|place| u32::from_le_bytes(words.as_chunks().0[place]));
        matches!(words[1], PLAIN | DEFLATED).then_some(Self { id, words })
    }

    fn entry(self, rest: &[u8]) -> Option<Entry<'_>> {
        let [size, compression, checksum, plain_size] = self.words;
        Some(Entry {
            id: self.id,
            compression,
            checksum,
            plain_size: plain_size as usize,
            stored: rest.get(..size as usize)?,
        })
    }
}

impl Entry<'_> {
    pub fn contents(&self) -> Result<Vec<u8>, String> {
        let size = self.plain_size;
        if size > LARGEST_ENTRY {
            return Err(format!(
                "it has {size} bytes, and the limit is {LARGEST_ENTRY}"
            ));
        }
        let contents = match self.compression {
            PLAIN => Some(self.stored.to_vec()),
            _ => decompress_to_vec_zlib_with_limit(self.stored, size).ok(),
        };
        let contents = contents.filter(|contents| contents.len() == size);
        contents.ok_or_else(|| "it does not unpack to its size".into())
    }
}

pub(super) fn write_header(out: &mut impl Write) -> io::Result<()> {
    out.write_all(&[MAGIC, &[0, 0, 0, VERSION]].concat())
}

pub(super) fn write_entry(out: &mut impl Write, id: Id, contents: &[u8]) -> io::Result<()> {
    let stored = compress_to_vec_zlib(contents, 6);
    let words = [
        stored.len() as u32,
        DEFLATED,
        crc32fast::hash(&stored),
        contents.len() as u32,
    ];
    write!(out, "{:024x}{:016x}", id.tag, id.hash)?;
    out.write_all(words.map(u32::to_le_bytes).as_flattened())?;
    out.write_all(&stored)
}
