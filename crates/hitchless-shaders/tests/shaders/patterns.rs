//! Pipelines from the files that a pattern matches.

use hitchless_shaders::{Error, Manifest};

use crate::project::*;

fn project(manifest: &str) -> Project {
    let files = [
        "Shaders/BlurCS.hlsl",
        "Shaders/Bloom v2cs.HLSL",
        "Shaders/DebugDrawCS.hlsl",
        "Shaders/.#BlurCS.hlsl",
        "Shaders/Common.hlsli",
        "Shaders/old/FogCS.hlsl",
    ];
    let project = Project::new(&files.map(|name| (name, "[numthreads(1, 1, 1)] void main() {}")));
    project.write(MANIFEST, manifest);
    project
}

fn names(manifest: &str) -> Result<Vec<String>, Error> {
    let manifest = Manifest::load(project(manifest).path(MANIFEST))?;
    Ok(manifest.names().map(String::from).collect())
}

#[test]
fn each_match_is_a_pipeline_that_is_named_after_it() {
    for (manifest, expected) in [
        (
            "[pipelines.'*']\ncompute = 'shaders\\*CS.hlsl'",
            &["Bloom v2", "Blur", "DebugDraw"][..],
        ),
        (
            "[pipelines.post]\ncompute = 'Shaders/B*CS.hlsl'",
            &["post/loom v2", "post/lur"],
        ),
        (
            "[pipelines.a]\ncompute = 'Shaders/**/BlurCS.hlsl'",
            &["a/."],
        ),
        (
            "[pipelines.'cs_*']\ncompute = '*/old/FogCS.hlsl'",
            &["cs_Shaders"],
        ),
        (
            "[pipelines.'*']\ncompute = 'Shaders/**/*CS.hlsl'\nexclude = ['debug*', 'Bloom v2']",
            &["Blur", "old/Fog"],
        ),
        (
            "[pipelines.'*']\ncompute = 'Shaders/*CS.hlsl'\npermutations.defines.A = [1]\n\
             [pipelines.Blur]\ncompute = 'Shaders/BlurCS.hlsl'",
            &["Bloom v2[A=1]", "DebugDraw[A=1]", "Blur"],
        ),
    ] {
        assert_eq!(shown(names(manifest)), expected);
    }
}

#[test]
fn the_other_stages_follow_the_first() {
    let project = Project::new(&[
        (
            MANIFEST,
            "[pipelines.'*']\nvertex = { path = '*VS.hlsl', entry = 'vertex' }\n\
             pixel = { path = 'pixel/*PS.hlsl', entry = 'pixel' }",
        ),
        ("SkyVS.hlsl", PLAIN),
        ("pixel/SkyPS.hlsl", PLAIN),
        ("TextVS.hlsl", PLAIN),
    ]);
    let build = project.build::<Vulkan>();
    assert_eq!(state(&build, "Sky").stages.len(), 2);
    assert_says(failure(&build, "Text"), "TextPS.hlsl");
}

#[test]
fn a_pattern_that_gives_nothing_or_is_ambiguous_is_refused() {
    for (path, message) in [
        ("Shaders/*PS.hlsl", "no file matches"),
        ("Gone/*.hlsl", "no file matches"),
        ("*/*CS.hlsl", "one wildcard"),
    ] {
        let error = names(&format!("[pipelines.a]\ncompute = '{path}'")).unwrap_err();
        assert_says(&error, message);
        assert_eq!(place(&error), (MANIFEST, 2, 11));
    }
}
