//! DXC's command line.

use std::path::Path;

use crate::compile::opened::as_argument;
use crate::{Job, Stage, Target};

pub(super) fn pdb_path<'a>(job: &Job<'a>) -> Option<&'a str> {
    let mut arguments = job.arguments();
    let joined = arguments.find_map(|it| it.strip_prefix(['-', '/'])?.strip_prefix("Fd"))?;
    if joined.is_empty() {
        arguments.next()
    } else {
        Some(joined)
    }
}

/// DXC applies the table only to resources that have no register in the source.
fn binding_table(job: &Job) -> [String; 4] {
    let rows = job.source.linking.registers.iter();
    let rows = rows.map(|it| format!(";{},{}{},{}", it.resource, it.letter, it.number, it.space));
    let table = format!("\"ResourceName,Binding,Space{}\"", String::from_iter(rows));
    let name = "HITCHLESS_REGISTERS";
    [
        "-D",
        &format!("{name}={table}"),
        "-binding-table-define",
        name,
    ]
    .map(String::from)
}

pub(super) fn arguments(job: &Job, prefix: &str) -> Vec<String> {
    let (profile, entry) = (job.profile(), job.entry().unwrap_or("main"));
    let seen = |name: &str| {
        if Path::new(name).has_root() {
            name.to_owned()
        } else {
            as_argument(&format!("{prefix}{name}"))
        }
    };
    let name = seen(job.name());
    let mut arguments = [&name, "-T", &profile, "-E", entry]
        .map(String::from)
        .to_vec();
    if job.target() == Target::SpirV {
        arguments.push("-spirv".into());
        if !job
            .arguments()
            .any(|own| own.starts_with("-fspv-target-env"))
        {
            let mesh = matches!(job.stage(), Stage::Amplification | Stage::Mesh);
            arguments.push(format!(
                "-fspv-target-env=vulkan1.{}",
                if mesh { 3 } else { 1 }
            ));
        }
        for (class, shift) in ["b", "t", "s", "u"].into_iter().zip(job.register_shifts()) {
            if shift != 0 {
                arguments.extend([
                    format!("-fvk-{class}-shift"),
                    shift.to_string(),
                    "all".into(),
                ]);
            }
        }
    }
    let folders = match prefix {
        "" => job.include_directories(),
        _ => job.opened.all_include_directories(),
    };
    for folder in folders {
        arguments.extend(["-I".into(), seen(&folder)]);
    }
    if !job.source.linking.registers.is_empty() {
        arguments.extend(binding_table(job));
    }
    arguments.extend(job.arguments().map(String::from));
    // Last, so that a permutation's value overrides a `-D` in the defaults.
    for (name, value) in job.defines() {
        arguments.extend(["-D".into(), format!("{name}={value}")]);
    }
    arguments
}
