//! Gives the exports the names and ordinals of Windows' `d3d12.dll`, which Rust has no attribute for.

use std::path::Path;
use std::{env, fs};

macro_rules! exports {
    ($($ordinal:literal $name:ident $kind:ident $($detail:expr)?;)+) => {
        const EXPORTS: &[(u16, &str, &str)] = &[$(($ordinal, stringify!($name), stringify!($kind))),+];
    };
}
include!("src/exports/list.rs");

fn main() {
    println!("cargo::rerun-if-changed=src/exports/list.rs");
    let target = |name| env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    if target("OS") != "windows" || target("ARCH") != "x86_64" {
        return;
    }
    let mut definitions = String::from("EXPORTS\n");
    for (ordinal, name, kind) in EXPORTS {
        let mut words = vec![
            format!("{name}=hitchless_export_{ordinal}"),
            format!("@{ordinal}"),
        ];
        match *kind {
            "unnamed" => words.push("NONAME".into()),
            "data" => words.push("DATA".into()),
            _ => {}
        }
        if target("ENV") == "msvc" {
            // It takes one definition file, and that is rustc's.
            println!("cargo::rustc-cdylib-link-arg=/EXPORT:{}", words.join(","));
        }
        definitions += &(words.join(" ") + "\n");
    }
    if target("ENV") != "msvc" {
        let file = Path::new(&env::var_os("OUT_DIR").expect("Cargo sets it")).join("exports.def");
        fs::write(&file, definitions).expect("the output folder is writable");
        println!("cargo::rustc-cdylib-link-arg={}", file.display());
    }
}
