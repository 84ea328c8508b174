//! Reads from a Windows executable whether the drop-in `d3d12.dll` suits it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

/// Where the DOS header has the offset of the PE header.
const HEADER_POINTER: u64 = 0x3c;
/// From the start of the PE header.
const MACHINE: u64 = 4;
const SECTION_COUNT: u64 = 6;
const OPTIONAL_HEADER_SIZE: u64 = 20;
const OPTIONAL_HEADER: u64 = 24;
const DIRECTORIES: u64 = OPTIONAL_HEADER + 112;
const DIRECTORY_BYTES: u64 = 8;
/// From the start of a section's header.
const SECTION_ADDRESS: u64 = 12;
const SECTION_FILE_BYTES: u64 = 16;
const SECTION_OFFSET: u64 = 20;
const SECTION_BYTES: u64 = 40;

const X86_64: u16 = 0x8664;
const MOST_SECTIONS: u16 = 96;
const MOST_IMPORTS: u64 = 1024;

/// A list of the libraries that a program imports.
struct Table {
    directory: u64,
    entry_bytes: u64,
    /// Where an entry has the address of the library's name.
    name: u64,
}

const IMPORTS: Table = Table {
    directory: 1,
    entry_bytes: 20,
    name: 12,
};
const DELAYED_IMPORTS: Table = Table {
    directory: 13,
    entry_bytes: 32,
    name: 4,
};

/// A program for x86-64.
#[derive(Clone, Copy)]
pub struct Executable {
    pub imports_d3d12: bool,
}

struct Image {
    file: File,
    header: u64,
}

impl Executable {
    /// `None` for any other file.
    pub fn read(path: &Path) -> Option<Self> {
        let mut image = Image {
            file: File::open(path).ok()?,
            header: 0,
        };
        image.header = image.number(HEADER_POINTER)?;
        let is_known = image.bytes(image.header)? == *b"PE\0\0" && image.field(MACHINE)? == X86_64;
        let imports = |table| image.find_d3d12(table).is_some();
        is_known.then(|| Self {
            imports_d3d12: imports(IMPORTS) || imports(DELAYED_IMPORTS),
        })
    }
}

impl Image {
    fn bytes<const N: usize>(&self, offset: u64) -> Option<[u8; N]> {
        let (mut file, mut bytes) = (&self.file, [0; N]);
        file.seek(SeekFrom::Start(offset)).ok()?;
        file.read_exact(&mut bytes).ok()?;
        Some(bytes)
    }

    fn number(&self, offset: u64) -> Option<u64> {
        Some(u32::from_le_bytes(self.bytes(offset)?).into())
    }

    fn field(&self, in_header: u64) -> Option<u16> {
        self.bytes(self.header + in_header).map(u16::from_le_bytes)
    }

    /// Reads an address in the loaded program, and gives its offset in the file.
    fn follow(&self, pointer: u64) -> Option<u64> {
        let address = self.number(pointer)?;
        let first = self.header + OPTIONAL_HEADER + u64::from(self.field(OPTIONAL_HEADER_SIZE)?);
        (0..self.field(SECTION_COUNT)?.min(MOST_SECTIONS)).find_map(|index| {
            let section = first + u64::from(index) * SECTION_BYTES;
            let within = address.checked_sub(self.number(section + SECTION_ADDRESS)?)?;
            let is_inside = within < self.number(section + SECTION_FILE_BYTES)?;
            is_inside.then_some(self.number(section + SECTION_OFFSET)? + within)
        })
    }

    fn find_d3d12(&self, table: Table) -> Option<u64> {
        let first = self.follow(self.header + DIRECTORIES + table.directory * DIRECTORY_BYTES)?;
        let entries = (0..MOST_IMPORTS).map(|index| first + index * table.entry_bytes);
        let mut names = entries.map_while(|entry| self.follow(entry + table.name));
        let is_d3d12 = |name: [u8; 10]| name.eq_ignore_ascii_case(b"d3d12.dll\0");
        names.find(|&name| self.bytes(name).is_some_and(is_d3d12))
    }
}
