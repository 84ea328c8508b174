//! The outer format: a header, a table of offsets, and chunks named by four letters.

use super::ContainerError;
use super::digest::digest;

const HEADER_BYTES: usize = 32;
const MAX_NAME_BYTES: usize = 1024;
/// Bounds what a few bytes can make the reader allocate, as records can share their contents.
const MAX_RECORDS: u32 = 4096;

pub(super) struct Container<'a> {
    chunks: Vec<(&'a [u8], &'a [u8])>,
}

impl<'a> Container<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, ContainerError> {
        if !bytes.starts_with(b"DXBC") {
            return Err(ContainerError::new(
                if bytes.starts_with(&[3, 2, 0x23, 7]) {
                    "it is SPIR-V, not a DXBC or DXIL container"
                } else {
                    "it is not a DXBC or DXIL container"
                },
            ));
        }
        let name = "container";
        let given = Chunk { name, bytes };
        let whole = given.slice(0, given.word(24)? as usize)?;
        let mut chunks = Vec::new();
        for entry in whole.records(HEADER_BYTES as u32, whole.word(28)?, 4)? {
            let start = entry.word(0)? as usize;
            let header = whole.slice(start, 8)?;
            let contents = whole.slice(start + 8, header.word(4)? as usize)?;
            chunks.push((&header.bytes[..4], contents.bytes));
        }
        Ok(Self { chunks })
    }

    /// The chunk with the first of these names that is present.
    pub(super) fn find(&self, names: &[&'static str]) -> Option<Chunk<'a>> {
        names.iter().find_map(|&name| {
            let &(_, bytes) = self
                .chunks
                .iter()
                .find(|(tag, _)| *tag == name.as_bytes())?;
            Some(Chunk { name, bytes })
        })
    }
}

/// A container that holds one chunk, with the digest that the runtime checks.
pub(super) fn wrap(name: [u8; 4], contents: &[u32]) -> Vec<u8> {
    let (chunk_start, size) = (HEADER_BYTES as u32 + 4, size_of_val(contents) as u32);
    let (version, chunk_count, total) = (1, 1, chunk_start + 8 + size);
    let header = [
        version,
        total,
        chunk_count,
        chunk_start,
        u32::from_le_bytes(name),
        size,
    ];
    let words = header.iter().chain(contents);
    let body: Vec<u8> = words.flat_map(|word| word.to_le_bytes()).collect();
    [b"DXBC".as_slice(), &digest(&body), &body].concat()
}

/// Bytes whose every read is checked, with a name for errors.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub(super) name: &'static str,
    pub(super) bytes: &'a [u8],
}

impl<'a> Chunk<'a> {
    pub(super) fn slice(self, start: usize, size: usize) -> Result<Self, ContainerError> {
        let bytes = self.bytes.get(start..).and_then(|rest| rest.get(..size));
        let bytes = bytes.ok_or_else(|| self.error("is cut short"))?;
        Ok(Self { bytes, ..self })
    }

    pub(super) fn word(self, start: usize) -> Result<u32, ContainerError> {
        self.words(start).map(|[word]| word)
    }

    pub(super) fn words<const N: usize>(self, start: usize) -> Result<[u32; N], ContainerError> {
        let (words, _) = self.slice(start, 4 * N)?.bytes.as_chunks();
        Ok(std::array::from_fn(|index| {
            u32::from_le_bytes(words[index])
        }))
    }

    /// `count` records of `size` bytes each, which must not be 0.
    pub(super) fn records(
        self,
        start: u32,
        count: u32,
        size: usize,
    ) -> Result<impl Iterator<Item = Self> + use<'a>, ContainerError> {
        if count > MAX_RECORDS {
            let problem = format!("has a list of {count} items, and the limit is {MAX_RECORDS}");
            return Err(self.error(&problem));
        }
        // Compilers leave the offset of an empty list at any value.
        let start = if count == 0 { 0 } else { start as usize };
        let table = self.slice(start, size.saturating_mul(count as usize))?;
        Ok(table
            .bytes
            .chunks(size)
            .map(move |bytes| Self { bytes, ..self }))
    }

    pub(super) fn text(self, start: u32) -> Result<String, ContainerError> {
        let rest = self.bytes.get(start as usize..).unwrap_or_default();
        let end = rest.iter().take(MAX_NAME_BYTES).position(|&byte| byte == 0);
        let end = end.ok_or_else(|| self.error("has a name that does not end"))?;
        Ok(String::from_utf8_lossy(&rest[..end]).into_owned())
    }

    pub(super) fn unknown(self, what: &str, value: u32) -> ContainerError {
        self.error(&format!("has the unknown {what} {value}"))
    }

    pub(super) fn error(self, problem: &str) -> ContainerError {
        ContainerError::new(format!("the {} data {problem}", self.name))
    }
}
