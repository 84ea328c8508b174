//! The header is what the sources generate, and the manual covers it.

#![cfg(not(windows))]

use std::collections::BTreeSet;
use std::{env, fs};

/// Tests run in their crate's folder.
const HEADER: &str = "include/hitchless.h";

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let bindings = builder.with_src("src/lib.rs").generate().unwrap();
    if env::var_os("HITCHLESS_UPDATE_HEADER").is_some() {
        bindings.write_to_file(HEADER);
    }
    let mut generated = Vec::new();
    bindings.write(&mut generated);
    assert!(
        fs::read(HEADER).unwrap() == generated,
        "{HEADER} is out of date: run `HITCHLESS_UPDATE_HEADER=1 cargo test -p hitchless-capi`"
    );
}

fn functions(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    Vec::from_iter(words.filter(|word| word.starts_with("hitchless_")))
}

/// The header's functions that `file` does not name.
fn missing_from(file: &str) -> Vec<String> {
    let [header, text] = [HEADER, file].map(|path| fs::read_to_string(path).unwrap());
    let named = functions(&text);
    let missing = functions(&header)
        .into_iter()
        .filter(|f| !named.contains(f));
    BTreeSet::from_iter(missing.map(String::from))
        .into_iter()
        .collect()
}

#[test]
fn the_manual_names_every_function() {
    assert_eq!(missing_from("../../docs/c-api.md"), [""; 0]);
}

#[test]
fn every_function_with_arguments_is_tested_with_nulls() {
    let missing = missing_from("tests/package/arguments.cpp");
    assert_eq!(missing, ["hitchless_last_error", "hitchless_version"]);
}
