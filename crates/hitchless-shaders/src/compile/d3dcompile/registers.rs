//! Writes registers into declarations that have none, as D3DCompile takes no table of them.
//!
//! A declaration that a macro makes is not found. Linking reads where each resource ended up, so
//! that one counts as having its register.

use crate::source::Register;

pub(super) fn with_registers(mut text: String, registers: &[Register]) -> String {
    for register in registers {
        let Register {
            letter,
            number,
            space,
            ..
        } = register;
        let clause = match space {
            0 => format!(" : register({letter}{number})"),
            _ => format!(" : register({letter}{number}, space{space})"),
        };
        let starts = text.match_indices(&register.resource).map(|found| found.0);
        let ends = starts.filter_map(|start| end_of_declarator(&text, start, &register.resource));
        for end in Vec::from_iter(ends).into_iter().rev() {
            text.insert_str(end, &clause);
        }
    }
    text
}

/// Where the register belongs, if `name` at `start` declares a global that has none.
fn end_of_declarator(text: &str, start: usize, name: &str) -> Option<usize> {
    let (before, mut after) = (&text[..start], &text[start + name.len()..]);
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    if before.ends_with(is_word) || after.starts_with(is_word) {
        return None;
    }
    while let Some(size) = after.trim_start().strip_prefix('[') {
        after = size.split_once(']')?.1;
    }
    let count = |brackets: [char; 2]| before.matches(brackets).count();
    let is_global = count(['{', '(']) == count(['}', ')']);
    let before = before.trim_end();
    let is_buffer = before.ends_with("cbuffer") || before.ends_with("tbuffer");
    let is_bare = if is_buffer {
        !after.trim_start().starts_with(':')
    } else {
        is_global && after.trim_start().starts_with([';', ','])
    };
    is_bare.then_some(text.len() - after.len())
}
