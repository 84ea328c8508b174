//! Turns a text file as an editor saved it into UTF-8 with `\n` line ends.

/// Stands for bytes that the file's encoding does not allow, such as those of a legacy code page.
/// They are harmless in comments, and an error anywhere else.
pub(crate) const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

pub(crate) const UNREADABLE_MESSAGE: &str =
    "this is not UTF-8 or UTF-16, which only comments may be; save the file as UTF-8";

pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => utf32(bytes, u32::from_be_bytes),
        // Without a byte-order mark, UTF-16 shows in the first character, which is always ASCII.
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS editors end a file with Ctrl+Z.
    let text = text.trim_start_matches('\u{FEFF}');
    let text = text.trim_end_matches(['\u{1A}', '\0']);
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    char::decode_utf16(units.iter().copied().map(unit))
        .map(|character| character.unwrap_or(UNREADABLE))
        .chain(rest.first().map(|_| UNREADABLE))
        .collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, rest) = bytes.as_chunks();
    units
        .iter()
        .map(|bytes| char::from_u32(unit(*bytes)).unwrap_or(UNREADABLE))
        .chain(rest.first().map(|_| UNREADABLE))
        .collect()
}
