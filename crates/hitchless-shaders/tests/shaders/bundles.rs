//! A build saved as one file.

use hitchless::Priority;
use hitchless_shaders::{Build, ErrorKind};

use crate::project::*;

const PIPELINES: &str = r#"
[pipelines.generic]
[pipelines.rock]
raster.cull = "back"
tags = ["cave"]
priority = "low"
fallback = "generic"
"#;

#[test]
fn a_bundle_keeps_keys_names_tags_priorities_and_fallbacks() {
    let project = Project::plain(PIPELINES);
    let build = project.build::<Vulkan>();
    shown(build.save(project.path("game.bundle")));
    let loaded = shown(Build::<Vulkan>::load(project.path("game.bundle")));
    assert_eq!(keys(&loaded), keys(&build));
    let rock = &loaded.pipelines()[1];
    assert_eq!((rock.name(), rock.fallback()), ("rock", Some("generic")));
    assert_eq!(
        (rock.tags(), rock.priority()),
        (&["cave".to_owned()][..], Priority::Low)
    );

    let elsewhere = Project::plain(PIPELINES).build::<Vulkan>();
    assert!(shown(elsewhere.to_bytes()) == shown(build.to_bytes()));
}

#[test]
fn a_damaged_or_foreign_bundle_is_refused() {
    let bytes = shown(Project::plain(PIPELINES).build::<Vulkan>().to_bytes());
    assert_says(
        Build::<D3d12>::from_bytes(&bytes).unwrap_err(),
        "built for vulkan, not d3d12",
    );
    for position in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[position] ^= 0x10;
        for damaged in [&flipped, &bytes[..position]] {
            let error = Build::<Vulkan>::from_bytes(damaged).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Bundle);
        }
    }
}

#[test]
fn a_failed_build_leaves_the_old_bundle() {
    let project = Project::plain("[pipelines.a]\npixel = \"gone.hlsl\"");
    project.write("game.bundle", "old");
    let saved = project.build::<Vulkan>().save(project.path("game.bundle"));
    assert_says(saved.unwrap_err(), "gone.hlsl");
    assert_eq!(std::fs::read(project.path("game.bundle")).unwrap(), b"old");
}
