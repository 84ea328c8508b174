//! `rebase` and `prune --not-in` on folders and manifests. `hitchless-shaders` tests the matching.

use std::fs;
use std::path::Path;

use hitchless::tools::import;
use hitchless_shaders::Build;
use hitchless_vulkan::ash::vk::ShaderStageFlags as Stages;

use super::game::{empty_shader, game, play, vulkan_material};
use super::{each, files, listed};
use crate::program::Folder;

/// Writes the vertex shader, and for each name the fragment shader of that material.
fn build(folder: &Folder, path: &str, materials: &[(&str, u32)]) {
    fs::create_dir_all(folder.path(path).join("materials")).unwrap();
    let write = |name: String, stage, number| {
        let shader = empty_shader(stage, number);
        fs::write(folder.path(path).join(name), shader.part().bytes()).unwrap();
    };
    write("mesh.spv".into(), Stages::VERTEX, 0);
    for (name, number) in materials {
        write(format!("materials/{name}.spv"), Stages::FRAGMENT, *number);
    }
}

fn record(folder: &Folder, path: &str, uses: &[(&str, u32)]) {
    let uses = uses
        .iter()
        .map(|&(name, number)| (name, vulkan_material(number).build().unwrap()));
    play(game(folder.path(path)), uses);
}

#[test]
fn the_result_names_what_was_left_out_and_what_no_build_has() {
    let folder = Folder::new();
    build(&folder, "old", &[("rock", 1), ("sky", 2), ("lava", 3)]);
    build(&folder, "new", &[("rock", 11), ("sky", 2)]);
    let uses = [("sky", 2), ("lava\x1b[2J", 3), ("rock", 1), ("overlay", 9)];
    record(&folder, "cache", &uses);
    let line = "rebase cache --from old --to new -o game.seed";
    let rebased = folder.json(line, 0);
    let counts = ["changed", "unchanged", "recipes", "format"].map(|it| &rebased[it]);
    assert_eq!(counts, [1, 2, 3, 2]);
    assert_eq!(each(&rebased["left_out"], "label"), ["lava\x1b[2J"]);
    assert!(each(&rebased["left_out"], "reason")[0].ends_with("lava.spv` is gone"));
    assert_eq!(each(&rebased["with_unknown_shaders"], "label"), ["overlay"]);
    assert_eq!(listed(&folder, "game.seed"), ["sky", "rock", "overlay"]);
    let text = folder.run(line).exits(0).stdout;
    assert!(
        text.starts_with("Left out lava") && !text.contains('\x1b'),
        "{text}"
    );

    record(
        &folder,
        "fresh",
        &[("sky", 2), ("rock", 11), ("overlay", 9)],
    );
    folder.run("diff game.seed fresh --fail-on-new").exits(0);
    let again = folder.json(
        "rebase game.seed --from old --to new -o game.seed --format 1",
        0,
    );
    assert_eq!(
        [&again["changed"], &again["unchanged"], &again["format"]],
        [0, 3, 1]
    );
}

#[test]
fn a_wrong_build_or_output_is_named_and_nothing_is_written() {
    let folder = Folder::new();
    build(&folder, "old", &[("rock", 1)]);
    build(&folder, "new", &[("rock", 2)]);
    record(&folder, "cache", &[("rock", 1)]);
    fs::create_dir(folder.path("empty")).unwrap();
    fs::create_dir(folder.path("sources")).unwrap();
    fs::write(folder.path("sources/rock.frag"), "void main() {}").unwrap();
    fs::write(
        folder.path("broken.toml"),
        "[pipelines.a]\ncompute = 'gone.wgsl'",
    )
    .unwrap();
    folder.run("merge -o game.seed cache").exits(0);
    folder
        .run("merge -o bare.seed cache --without-shaders")
        .exits(0);
    let before = files(&folder.path(""));
    for (arguments, cause) in [
        ("game.seed --from absent --to new -o game.seed", "absent"),
        (
            "game.seed --from old --to empty -o game.seed",
            "no bytecode",
        ),
        (
            "game.seed --from old --to cache -o game.seed",
            "no bytecode",
        ),
        (
            "game.seed --from sources --to sources -o game.seed",
            "none of the",
        ),
        (
            "game.seed --from sources --to new -o game.seed",
            "none of the",
        ),
        (
            "game.seed --from old --to new/materials -o game.seed",
            "every recipe",
        ),
        (
            "game.seed --from old --to broken.toml -o game.seed",
            "gone.wgsl",
        ),
        ("bare.seed --from old --to new -o game.seed", "by key alone"),
        (
            "game.seed --from old --to new -o new/mesh.spv",
            "not a seed",
        ),
    ] {
        let error = folder.run(&format!("rebase {arguments}")).exits(1).stderr;
        assert!(error.contains(cause), "{arguments}: {error}");
        assert!(files(&folder.path("")) == before, "{arguments}");
    }
}

#[test]
#[cfg(feature = "wgpu")]
fn prune_keeps_what_a_manifest_makes_of_wgsl_sources() {
    use hitchless_shaders::{Compiler, Manifest};

    let folder = Folder::new();
    fs::create_dir_all(folder.path("project/wgsl")).unwrap();
    let write =
        |name: &str, text: &str| fs::write(folder.path("project").join(name), text).unwrap();
    let main = "@compute @workgroup_size(1) fn main() {}\n";
    write("wgsl/plain.wgsl", main);
    write(
        "wgsl/sized.wgsl",
        &format!("#if BIG\nconst big = 1;\n#endif\nconst sized = 1;\n{main}"),
    );
    let manifest = |choices: &str| {
        let text = format!(
            "[pipelines.plain]\ncompute = 'wgsl/plain.wgsl'\n[pipelines.sized]\n\
             compute = 'wgsl/sized.wgsl'\npermutations.defines.BIG = [{choices}]"
        );
        write("pipelines.toml", &text);
        let manifest = Manifest::load(folder.path("project/pipelines.toml")).unwrap();
        manifest.build::<hitchless_wgpu::PipelineState>(&Compiler::new())
    };
    let old = manifest("false, true");
    let uses = (old.pipelines().iter()).map(|it| (it.name(), it.description().unwrap().clone()));
    play(game(folder.path("cache")), uses);
    manifest("true").save(folder.path("game.bundle")).unwrap();
    write("Cargo.toml", "[package]");

    for build in ["project/pipelines.toml", "project", "game.bundle"] {
        let pruned = folder.json(&format!("prune cache --dry-run --not-in {build}"), 0);
        assert_eq!(
            each(&pruned["removed"], "label"),
            [old.pipelines()[1].name()]
        );
    }
    let error = folder
        .run("prune cache --not-in project/wgsl")
        .exits(1)
        .stderr;
    assert!(
        error.contains("sized.wgsl") && error.contains("manifest"),
        "{error}"
    );
    assert_eq!(listed(&folder, "cache").len(), 3);

    // A source that is of no use does no harm while every recipe is accounted for.
    let plain = &old.pipelines()[0];
    let uses = [(plain.name(), plain.description().unwrap().clone())];
    play(game(folder.path("plain")), uses);
    assert_eq!(
        folder.json("prune plain --not-in project/wgsl", 0)["kept"],
        1
    );
}

#[test]
fn a_bundle_of_one_api_prunes_nothing_of_another() {
    let folder = Folder::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../hitchless-fixtures/v1");
    let add = |api: &str| {
        let bundle = fixtures.join(format!("{api}.bundle"));
        fs::copy(&bundle, folder.path(api)).unwrap();
        bundle
    };
    let vulkan = Build::<hitchless_vulkan::PipelineState>::load(add("vulkan")).unwrap();
    let d3d12 = Build::<hitchless_d3d12::PipelineState>::load(add("d3d12")).unwrap();
    let cache = folder.path("cache");
    import(
        &cache,
        [vulkan.pipelines()[0].description().unwrap().clone()],
    )
    .unwrap();
    import(
        &cache,
        [d3d12.pipelines()[0].description().unwrap().clone()],
    )
    .unwrap();
    let error = folder.run("prune cache --not-in vulkan").exits(1).stderr;
    assert!(error.contains("none of the d3d12 shaders"), "{error}");
    let pruned = folder.json("prune cache --not-in vulkan --not-in d3d12", 0);
    assert_eq!(pruned["kept"], 2);
}
