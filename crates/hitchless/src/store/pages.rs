//! Finds rows in a damaged SQLite file without its header, schema or trees.
//!
//! SQLite stops at the first bad page, and cannot open a file whose first page is bad. Every leaf
//! page can be read on its own, though, and the checksums in our rows tell which results are sound.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::connection::{PAGE_BYTES, beside};

const TABLE_LEAF: u8 = 0x0d;
const LOG_HEADER_BYTES: u64 = 32;
const FRAME_HEADER_BYTES: usize = 24;

/// A page continues one row, and a few outdated copies of it. The bound keeps the work linear.
const READS_PER_OVERFLOW_PAGE: u8 = 16;

type Page = [u8; PAGE_BYTES];

/// Calls `visit` with the columns of every row that can be found, in the file and in its log.
/// Rows may repeat, be outdated or be garbage. Numbers come as their raw bytes.
pub(super) fn for_each_row<E: From<io::Error>>(
    path: &Path,
    row_bytes: usize,
    mut visit: impl FnMut(&[&[u8]]) -> Result<(), E>,
) -> Result<(), E> {
    let (file, bytes) = match File::open(path) {
        Ok(file) => file.metadata().map(|about| (Some(file), about.len()))?,
        // Its log may still be there.
        Err(error) if error.kind() == io::ErrorKind::NotFound => (None, 0),
        Err(error) => return Err(error.into()),
    };
    let page_count = u32::try_from(bytes.div_ceil(PAGE_BYTES as u64));
    let mut pages = Pages {
        file,
        log: File::open(beside(path, "-wal")).ok(),
        logged: HashMap::new(),
        overflow_reads: RefCell::default(),
        row_bytes,
    };
    let in_file = 1..=page_count.unwrap_or(u32::MAX);
    for number in in_file.clone() {
        pages.visit_leaf(number, &mut visit)?;
    }
    // A leaf in the file can continue in the log, so all are read once more with the log on top.
    pages.index_log();
    if !pages.logged.is_empty() {
        let appended = pages.logged.keys().filter(|n| !in_file.contains(n));
        for number in in_file.clone().chain(appended.copied()) {
            pages.visit_leaf(number, &mut visit)?;
        }
    }
    Ok(())
}

struct Pages {
    file: Option<File>,
    log: Option<File>,
    /// Where the log has the newest committed copy of a page.
    logged: HashMap<u32, u64>,
    overflow_reads: RefCell<HashMap<u32, u8>>,
    row_bytes: usize,
}

/// Fills `buffer` as far as the file goes, and says whether there was anything.
fn read_at(mut file: &File, offset: u64, mut buffer: &mut [u8]) -> bool {
    let limit = buffer.len() as u64;
    file.seek(SeekFrom::Start(offset)).is_ok()
        && io::copy(&mut file.take(limit), &mut buffer).is_ok_and(|count| count > 0)
}

impl Pages {
    fn index_log(&mut self) {
        let Some(log) = &self.log else { return };
        let log_bytes = log.metadata().map_or(0, |about| about.len());
        let mut header = [0; FRAME_HEADER_BYTES];
        let mut offset = LOG_HEADER_BYTES;
        let mut current_salt = None;
        // A write that was cut short must not hide the committed copies of its pages.
        let mut uncommitted = HashMap::new();
        while read_at(log, offset, &mut header) {
            offset += FRAME_HEADER_BYTES as u64;
            // Frames with another salt are left over from before the last checkpoint.
            let salt = big_endian(&header[8..12]);
            if *current_salt.get_or_insert(salt) == salt {
                uncommitted.insert(big_endian(&header[..4]), offset);
                let commits = big_endian(&header[4..8]) != 0;
                if commits && offset + PAGE_BYTES as u64 <= log_bytes {
                    self.logged.extend(std::mem::take(&mut uncommitted));
                }
            }
            offset += PAGE_BYTES as u64;
        }
    }

    fn page(&self, number: u32) -> Option<Page> {
        let (file, offset) = match (self.logged.get(&number), &self.log) {
            (Some(&offset), Some(log)) => (log, offset),
            _ => (
                self.file.as_ref()?,
                u64::from(number.checked_sub(1)?) * PAGE_BYTES as u64,
            ),
        };
        let mut page = [0; PAGE_BYTES];
        read_at(file, offset, &mut page).then_some(page)
    }

    fn visit_leaf<E>(
        &self,
        number: u32,
        visit: &mut impl FnMut(&[&[u8]]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(page) = self.page(number).filter(|page| page[0] == TABLE_LEAF) else {
            return Ok(());
        };
        let cell_count = big_endian(&page[3..5]) as usize;
        for pointer in page[8..].chunks_exact(2).take(cell_count) {
            let cell = page.get(big_endian(pointer) as usize..);
            let payload = cell.and_then(|cell| self.payload(cell));
            if let Some(columns) = payload.as_deref().and_then(columns) {
                visit(&columns)?;
            }
        }
        Ok(())
    }

    fn payload(&self, mut cell: &[u8]) -> Option<Vec<u8>> {
        let size = varint(&mut cell).filter(|&size| size <= self.row_bytes)?;
        let _row_id = varint(&mut cell)?;
        let (local, rest) = cell.split_at_checked(local_bytes(size))?;
        let mut payload = local.to_vec();
        let mut next = rest.get(..4).map_or(0, big_endian);
        while payload.len() < size {
            let mut overflow_reads = self.overflow_reads.borrow_mut();
            let reads = overflow_reads.entry(next).or_default();
            *reads = Some(*reads + 1).filter(|&reads| reads <= READS_PER_OVERFLOW_PAGE)?;
            let page = self.page(next)?;
            next = big_endian(&page[..4]);
            payload.extend_from_slice(&page[4..]);
        }
        payload.truncate(size);
        Some(payload)
    }
}

/// How much of a payload stays on its leaf, by the rule in SQLite's file format.
fn local_bytes(size: usize) -> usize {
    let most = PAGE_BYTES - 35;
    let least = (PAGE_BYTES - 12) * 32 / 255 - 23;
    if size <= most {
        return size;
    }
    let filling_whole_pages = least + (size - least) % (PAGE_BYTES - 4);
    if filling_whole_pages <= most {
        filling_whole_pages
    } else {
        least
    }
}

fn columns(payload: &[u8]) -> Option<Vec<&[u8]>> {
    let mut after_length = payload;
    let header_bytes = varint(&mut after_length)?;
    let mut types = payload.get(payload.len() - after_length.len()..header_bytes)?;
    let mut values = &payload[header_bytes..];
    let mut columns = Vec::new();
    while !types.is_empty() && columns.len() < 8 {
        let size = match varint(&mut types)? {
            size @ 0..=4 => size,
            5 => 6,
            6 | 7 => 8,
            8..=11 => 0,
            text_or_blob => (text_or_blob - 12) / 2,
        };
        let (column, rest) = values.split_at_checked(size)?;
        columns.push(column);
        values = rest;
    }
    Some(columns)
}

/// Gives up past 8 bytes, which no size or row id of ours needs.
fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let mut value = 0u64;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return value.try_into().ok();
        }
    }
    None
}

fn big_endian(bytes: &[u8]) -> u32 {
    (bytes.iter()).fold(0, |value, &byte| value << 8 | u32::from(byte))
}
