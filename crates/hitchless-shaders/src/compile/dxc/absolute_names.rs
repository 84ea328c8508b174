//! DXC copies source text into SPIR-V from the disk, not from the include handler. So for debug
//! information it is given absolute names, and the base folder is taken out of what it writes.

use hitchless_spirv::spirv::Op;

use crate::compile::key::asks_for_debug_information;
use crate::spirv_editor::Editor;
use crate::{Job, Target};

/// What to put before each name, which is mostly nothing.
pub(super) fn prefix(job: &Job) -> String {
    if job.target() == Target::SpirV && job.arguments().any(asks_for_debug_information) {
        job.opened.base.to_string_lossy().replace('\\', "/") + "/"
    } else {
        String::new()
    }
}

/// Takes it off each path that starts with it. DXC may turn the slashes round on Windows.
pub(super) fn without_prefix(text: &str, prefix: &str) -> String {
    let remove = |text: &str, prefix: &str| {
        let mut pieces = text.split(prefix);
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(first, |before, piece| {
            let starts_a_path = before.chars().last().is_none_or(char::is_whitespace);
            before + if starts_a_path { "" } else { prefix } + piece
        })
    };
    if prefix.is_empty() {
        return text.into();
    }
    remove(&remove(text, prefix), &prefix.replace('/', "\\"))
}

pub(super) fn with_relative_names(spirv: &[u8], prefix: &str) -> Vec<u8> {
    let mut editor = Editor::new(spirv);
    for instruction in &mut editor.instructions {
        let start = match instruction.op() {
            Some(Op::String) => 1,
            Some(Op::ModuleProcessed) => 0,
            _ => continue,
        };
        let text = instruction.string(start);
        let relative = without_prefix(&text, prefix);
        if relative != text {
            instruction.set_string(start, &relative);
        }
    }
    editor.into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefix_goes_only_from_the_start_of_a_path() {
        let log = "/src/lib/src/x.h:1: in /src/a.hlsl";
        assert_eq!(without_prefix(log, "/src/"), "lib/src/x.h:1: in a.hlsl");
    }
}
