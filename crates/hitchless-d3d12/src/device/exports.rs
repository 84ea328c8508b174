//! Reads a number that a DLL exports from its file. Loading it would put a second module of its
//! name in the process, and Wine would load its own in its place.

use object::read::pe::PeFile64;

/// `None` if `file` is no 64-bit DLL, or has no such export.
pub(super) fn number(file: &[u8], name: &str) -> Option<u32> {
    let dll = PeFile64::parse(file).ok()?;
    let exports = dll.export_table().ok()??;
    let is_wanted = |&(pointer, _): &_| exports.name_from_pointer(pointer) == Ok(name.as_bytes());
    let (_, index) = exports.name_iter().find(is_wanted)?;
    let address = exports.address_by_index(index).ok()?;
    let value = dll.section_table().pe_data_at(file, address)?;
    Some(u32::from_le_bytes(*value.first_chunk()?))
}

#[cfg(test)]
mod tests {
    use windows::Win32::System::LibraryLoader::GetProcAddress;
    use windows::core::{s, w};

    use super::super::module::Module;
    use super::*;

    #[test]
    fn a_file_gives_what_the_loader_does_and_damage_does_not_panic() {
        let ntdll = Module::named(w!("ntdll.dll")).unwrap();
        // SAFETY: the name is a terminated literal, and the function's code is readable.
        let loaded = unsafe {
            let function = GetProcAddress(ntdll.0, s!("RtlGetVersion")).unwrap();
            (function as *const u32).read_unaligned()
        };
        let mut file = std::fs::read(ntdll.path()).unwrap();
        assert_eq!(number(&file, "RtlGetVersion"), Some(loaded));
        assert_eq!(number(&file, "RtlGetVersio"), None);
        for place in 0..1024 {
            assert_eq!(number(&file[..place], "RtlGetVersion"), None);
            file[place] ^= 0xff;
            number(&file, "RtlGetVersion");
            file[place] ^= 0xff;
        }
    }
}
