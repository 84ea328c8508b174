//! Builds the manifests and shaders in the manual. Its Rust examples are doctests.

use crate::project::*;

const PAGES: [&str; 3] = [
    include_str!("../../../../docs/shaders.md"),
    include_str!("../../../../docs/manifest.md"),
    include_str!("../../../../docs/hot-reload.md"),
];

/// Each block in this language, with the file name that a comment on its first line gives.
fn blocks(language: &str, comment: &str) -> Vec<(&'static str, &'static str)> {
    let fenced = PAGES
        .iter()
        .flat_map(|page| page.split("```").skip(1).step_by(2));
    let texts = fenced.filter_map(|block| Some(block.strip_prefix(language)?.trim_start()));
    let name = |text: &'static str| text.lines().next()?.strip_prefix(comment);
    texts
        .map(|text| (name(text).unwrap_or_default(), text))
        .collect()
}

#[test]
fn every_manifest_in_the_manual_builds_for_both_apis() {
    let project = Project::new(&blocks("hlsl", "// "));
    let mut manifests = blocks("toml", "# ");
    manifests.retain(|(name, _)| *name != "Cargo.toml");
    assert!(manifests.len() >= 2);
    for (_, text) in manifests {
        project.write(MANIFEST, text);
        let count = keys(&project.build::<Vulkan>()).len();
        assert!(count > 0);
        assert_eq!(keys(&project.build::<D3d12>()).len(), count);
    }
}
