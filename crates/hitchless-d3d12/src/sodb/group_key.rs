//! Labels as the keys of the `groups` table, which are bytes of the application's choice.

use hitchless::{Key, limits};

/// The label as a C string, then the description's key, as labels need not be unique.
pub(super) fn from_label(label: &str, key: Key) -> Vec<u8> {
    format!("{label}\0{key}").into_bytes()
}

/// The label that [`from_label`] was given, or else the key as text or in hexadecimal.
pub(super) fn to_label(bytes: &[u8]) -> String {
    let text = str::from_utf8(bytes).ok();
    let ours = text
        .and_then(|text| text.rsplit_once('\0'))
        .filter(|(_, key)| key.parse::<Key>().is_ok())
        .map(|(label, _)| label);
    let readable = text
        .map(|text| text.trim_end_matches('\0'))
        .filter(|text| !text.contains(char::is_control));
    match ours.or(readable) {
        Some(label) => label[..label.floor_char_boundary(limits::LABEL_BYTES)].to_owned(),
        None => (bytes.iter().take(limits::LABEL_BYTES / 2))
            .map(|byte| format!("{byte:02x}"))
            .collect(),
    }
}
