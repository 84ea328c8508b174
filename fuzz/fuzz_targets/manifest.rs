//! Parses manifests, and expands their inheritance and permutations.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| {
    if let Err(error) = hitchless_shaders::Manifest::parse(input, "pipelines.toml") {
        assert!(!error.to_string().is_empty());
    }
});
