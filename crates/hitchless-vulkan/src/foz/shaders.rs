//! Shader modules, whose words follow the JSON of their entry, seven bits to a byte.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hitchless::limits;
use serde_json::{Value as Json, json};

use crate::Shader;

/// `after` is what follows the JSON and its zero.
pub(super) fn read(module: &Json, after: &[u8]) -> Result<Shader, String> {
    let number = |name: &str| usize::try_from(module[name].as_u64()?).ok();
    let code = match (
        number("varintOffset"),
        number("varintSize"),
        module["code"].as_str(),
    ) {
        (Some(start), Some(size), _) => after
            .get(start..start.saturating_add(size))
            .and_then(unpack),
        (_, _, Some(text)) => BASE64_STANDARD.decode(text).ok(),
        _ => None,
    };
    let code = code.filter(|code| Some(code.len()) == number("codeSize"));
    Shader::new(code.ok_or("its code is damaged")?).map_err(|error| error.to_string())
}

fn unpack(packed: &[u8]) -> Option<Vec<u8>> {
    let mut code = Vec::new();
    for digits in packed.split_inclusive(|&byte| byte < 0x80) {
        let is_whole =
            digits.len() <= 5 && *digits.last()? < 0x80 && code.len() < limits::PART_BYTES;
        let word = digits
            .iter()
            .rev()
            .fold(0, |word, &byte| word << 7 | u64::from(byte & 0x7f));
        code.extend(u32::try_from(word).ok().filter(|_| is_whole)?.to_le_bytes());
    }
    Some(code)
}

/// The module's JSON, and what follows it.
pub(super) fn write(shader: &Shader) -> (Json, Vec<u8>) {
    let (code, mut packed) = (shader.part().bytes(), Vec::new());
    for &word in code.as_chunks().0 {
        let mut word = u32::from_le_bytes(word);
        while word >= 0x80 {
            packed.push(word as u8 | 0x80);
            word >>= 7;
        }
        packed.push(word as u8);
    }
    let module =
        json!({"flags": 0, "codeSize": code.len(), "varintOffset": 0, "varintSize": packed.len()});
    (module, packed)
}
