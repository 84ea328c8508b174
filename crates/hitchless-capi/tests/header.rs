//! The header is what the sources generate, and the manual covers it.

#![cfg(not(windows))]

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

#[test]
fn every_function_is_in_the_manual_and_in_the_test_of_null_arguments() {
    let header = fs::read_to_string(HEADER).unwrap();
    assert!(functions(&header).contains(&"hitchless_cache_open"));
    for file in ["../../docs/c-api.md", "tests/package/arguments.cpp"] {
        let text = fs::read_to_string(file).unwrap();
        let (mut missing, named) = (functions(&header), functions(&text));
        missing.retain(|function| !named.contains(function));
        assert_eq!(missing, [""; 0], "{file}");
    }
}
