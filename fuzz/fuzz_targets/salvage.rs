//! Repairs a cache whose recipes file and log hold any bytes. The result must verify.
#![no_main]

use std::fs;

use hitchless::StoreErrorKind;
use hitchless::tools::{repair, verify};
use hitchless_fuzz::{empty_folder, pieces};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = empty_folder();
    for (name, bytes) in ["recipes.db", "recipes.db-wal"].iter().zip(pieces(input)) {
        fs::write(folder.join(name), bytes).unwrap();
    }
    match repair(folder) {
        Ok(_) => assert!(verify(folder).unwrap().problems.is_empty()),
        Err(error) => assert_eq!(error.kind(), StoreErrorKind::Newer, "{error}"),
    }
});
