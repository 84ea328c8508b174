//! Parses manifests, and expands their inheritance, patterns and permutations.
#![no_main]

/// Whether a pattern could search outside the folder.
fn may_leave(text: &str) -> bool {
    let starts_a_path = |(at, _): (usize, &str)| text[..at].trim_end().ends_with(['"', '\'']);
    let is_absolute = text.match_indices(['/', '\\']).any(starts_a_path);
    text.contains("\\u") || (text.contains('*') && (text.contains("..") || is_absolute))
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    if may_leave(input) {
        return;
    }
    let folder = hitchless_fuzz::empty_folder();
    std::fs::write(folder.join("ab.hlsl"), "").unwrap();
    if let Err(error) = hitchless_shaders::Manifest::parse(input, folder.join("pipelines.toml")) {
        assert!(!error.to_string().is_empty());
    }
});
