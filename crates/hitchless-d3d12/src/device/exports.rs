//! Reads a number that a DLL exports from its file. Loading it would put a second module of its
//! name in the process, and Wine would load its own in its place.

const SECTION_BYTES: usize = 40;

/// `None` if `file` is no DLL, or has no such export.
pub(super) fn number(file: &[u8], name: &str) -> Option<u32> {
    let headers = word(file, 0x3c)?;
    file.get(headers..)?.strip_prefix(b"PE\0\0")?;
    let (section_count, optional) = (half(file, headers + 6)?, headers + 24);
    let sections = file.get(optional + half(file, headers + 20)?..)?;
    let (sections, _) = sections.as_chunks::<SECTION_BYTES>();
    // The bytes from an address of the loaded image on.
    let at = |address: usize| {
        sections.iter().take(section_count).find_map(|section| {
            let (start, size, offset) =
                (word(section, 12)?, word(section, 16)?, word(section, 20)?);
            let bytes = file.get(offset..)?.get(..size)?;
            bytes
                .get(address.checked_sub(start)?..)
                .filter(|rest| !rest.is_empty())
        })
    };
    let is_64_bit = half(file, optional)? == 0x20b;
    let table = at(word(file, optional + if is_64_bit { 112 } else { 96 })?)?;
    let (count, addresses) = (word(table, 24)?, at(word(table, 28)?)?);
    let (names, ordinals) = (at(word(table, 32)?)?, at(word(table, 36)?)?);
    let is_wanted = |entry: &[u8; 4]| {
        let rest = word(entry, 0).and_then(|address| at(address)?.strip_prefix(name.as_bytes()));
        rest.is_some_and(|rest| rest.starts_with(&[0]))
    };
    let place = names.as_chunks().0.iter().take(count).position(is_wanted)?;
    let value = at(word(addresses, 4 * half(ordinals, 2 * place)?)?)?;
    Some(u32::from_le_bytes(*value.first_chunk()?))
}

fn word(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}

fn half(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u16::from_le_bytes(*bytes.get(offset..)?.first_chunk()?).into())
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
