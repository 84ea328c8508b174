//! The names of DXIL's resources, from the comments at the top of DXC's disassembly.

use super::Interface;

pub(crate) fn name_resources(interface: &mut Interface, listing: &str) {
    let rows = listing
        .lines()
        .skip_while(|line| line.trim() != "Resource Bindings:");
    for (line, (name, letter, register, space)) in rows.filter_map(|it| Some((it, row(it)?))) {
        let mut resources = interface.resources.iter_mut();
        let place = (Some(letter), register, space);
        if let Some(resource) = resources.find(|it| (it.letter(), it.binding, it.set) == place) {
            resource.name = name.into();
            // Its format and dimension, whether or not this stage uses its counter.
            let form = line
                .split_whitespace()
                .skip(2)
                .take(2)
                .map(|it| it.replace("+cnt", ""));
            resource.members = form.chain(members(listing, name)).collect();
        }
    }
}

/// Reads `sky texture f32 2d T1 t0,space2unbounded`, whose last columns can run together.
fn row(line: &str) -> Option<(&str, char, u32, u32)> {
    let mut columns = line.split_whitespace();
    let name = columns.next()?;
    let is_id = |column: &&str| {
        column.starts_with(['C', 'T', 'U', 'S']) && column.contains(char::is_numeric)
    };
    let id = columns.clone().find(is_id)?;
    let after_id = columns
        .skip_while(|column| *column != id)
        .flat_map(|it| [it, " "]);
    let after_id = String::from_iter(after_id);
    let bind = after_id.trim_start_matches(|c: char| !c.is_ascii_lowercase());
    let bind = bind.strip_prefix('c').unwrap_or(bind);
    let number = |text: &str| {
        text.split(|c: char| !c.is_ascii_digit())
            .next()?
            .parse()
            .ok()
    };
    let space = bind.split_once(",space").map_or(Some(0), |it| number(it.1));
    Some((name, bind.chars().next()?, number(bind.get(1..)?)?, space?))
}

/// Those of a constant or structured buffer, each as its declaration.
fn members(listing: &str, buffer: &str) -> Vec<String> {
    let headings = ["cbuffer", "Resource bind info for"].map(|kind| format!("{kind} {buffer}"));
    let lines = listing
        .lines()
        .map(str::trim)
        .skip_while(|line| !headings.iter().any(|heading| heading == line));
    let declarations = lines
        .take_while(|line| *line != "}")
        .filter(|it| !it.starts_with('}'));
    let declarations = declarations.filter_map(|line| line.split_once(';'));
    declarations
        .map(|(declaration, _)| declaration.into())
        .collect()
}
