//! Carrying recordings over to rebuilt shaders, with real bytecode of each API.

use hitchless::tools::{Archive, Recipe, import};
use hitchless::{Description, Key, Part, PartKind, WarmUpItem};
use hitchless_d3d12::RootSignature;
use hitchless_d3d12::container::RootLayout;
use hitchless_d3d12::state_object::StateObject;
use hitchless_shaders::{Api, Compiler, NamedShaders, Rebase, Rebased};

use crate::project::*;

type Named<S> = Vec<(String, Description<S>)>;

const SURFACE: &str = "
cbuffer Scene : register(b0) { float4 offset; };
cbuffer Extra : register(b1) { float4 extra; };
float4 vertex(float3 position : POSITION INPUTS) : SV_Position { return float4(position, 1) + offset + MOVE; }
float4 pixel() : SV_Target { return COLOR; }
";

/// One build of a game: its vertex shader adds `motion`, and each pipeline has a colour.
fn game(motion: &str, colors: &[(&str, &str)]) -> Project {
    let inputs = if motion.contains("bend") {
        ", float4 bend : BEND"
    } else {
        ""
    };
    let project = Project::new(&[]);
    let source = SURFACE.replace("MOVE", motion).replace("INPUTS", inputs);
    project.write("mesh.hlsl", source.replace("COLOR", "0"));
    let mut manifest = "[defaults]\nshader_model = '6.0'\nraster.cull = 'back'\n\
                        vertex = { path = 'mesh.hlsl', entry = 'vertex' }\n"
        .to_owned();
    for (name, color) in colors {
        project.write(&format!("{name}.hlsl"), source.replace("COLOR", color));
        manifest +=
            &format!("[pipelines.{name}]\npixel = {{ path = '{name}.hlsl', entry = 'pixel' }}\n");
    }
    project.write(MANIFEST, manifest);
    project
}

/// The game's pipelines. Its bundle goes to `game.bundle`, and its bytecode to `bytecode`.
fn cook<S: Api>(project: &Project) -> Named<S> {
    let build = project.build::<S>();
    shown(build.save(project.path("game.bundle")));
    let mut pipelines = Vec::new();
    for pipeline in build.pipelines() {
        let (name, description) = (pipeline.name(), shown(pipeline.description()));
        let parts = description.parts();
        let shaders = parts.iter().filter(|part| part.kind() == PartKind::Shader);
        for (shader, path) in shaders.zip(["mesh".to_owned(), format!("materials/{name}")]) {
            project.write(&format!("bytecode/{path}.bin"), shader.bytes());
        }
        pipelines.push((name.to_owned(), description.clone()));
    }
    pipelines
}

/// Records `used` in the old build, and gives the result with the recipes of the seed.
fn rebase<S: Api>(
    used: &Named<S>,
    (old, from): (&Project, &str),
    (new, to): (&Project, &str),
) -> (Rebased, Vec<Recipe>) {
    let folder = tempfile::tempdir().unwrap();
    let [cache, seed] = ["cache", "seed"].map(|name| folder.path().join(name));
    let item = |(name, description): &(String, Description<S>)| {
        WarmUpItem::new(description.clone())
            .label(name)
            .tag(format!("{name} level"))
    };
    import(&cache, used.iter().map(item)).unwrap();
    let open = |path| shown(NamedShaders::open(path, &Compiler::new()));
    let (from, to) = (open(old.path(from)), open(new.path(to)));
    let rebased = shown(Rebase::new(&from, &to).write([cache], &seed));
    assert!(hitchless::tools::verify(&seed).unwrap().problems.is_empty());
    (rebased, Archive::open(seed).unwrap().recipes().unwrap())
}

fn named_keys<S: Api>(pipelines: &Named<S>) -> Vec<(&str, Key)> {
    Vec::from_iter(pipelines.iter().map(|(name, it)| (&**name, it.key())))
}

fn labelled_keys(recipes: &[Recipe]) -> Vec<(&str, Key)> {
    Vec::from_iter(recipes.iter().map(|it| (it.label(), it.key())))
}

fn left_out(rebased: &Rebased) -> Vec<(&str, &str)> {
    let all = rebased.rewritten.left_out.iter();
    Vec::from_iter(all.map(|it| (it.recipe.label(), &*it.reason)))
}

macro_rules! on_every_api {
    ($($test:ident),+) => {$(
        mod $test {
            #[test]
            fn d3d12() {
                super::$test::<crate::project::D3d12>();
            }

            #[test]
            fn vulkan() {
                super::$test::<crate::project::Vulkan>();
            }

            #[test]
            #[cfg(feature = "wgpu")]
            fn wgpu() {
                super::$test::<hitchless_wgpu::PipelineState>();
            }
        }
    )+};
}

mod variants;
#[cfg(feature = "wgpu")]
mod wgsl;

on_every_api!(
    a_full_rebuild_gives_the_keys_of_a_fresh_recording,
    a_shader_that_is_gone_ambiguous_or_unfit_is_left_out_and_named,
    a_manifest_brings_its_new_layouts_and_vertex_input
);

fn a_full_rebuild_gives_the_keys_of_a_fresh_recording<S: Api>() {
    let old = game("1", &[("sky", "0.1"), ("rock", "0.2"), ("lava", "0.3")]);
    let new = game("2", &[("sky", "0.4"), ("rock", "0.5"), ("lava", "0.6")]);
    let (recorded, fresh) = (cook::<S>(&old), cook::<S>(&new));
    for (from, to) in [
        ("bytecode", "bytecode"),
        (MANIFEST, MANIFEST),
        ("game.bundle", "game.bundle"),
        ("game.bundle", MANIFEST),
    ] {
        let (rebased, recipes) = rebase(&recorded, (&old, from), (&new, to));
        assert_eq!(labelled_keys(&recipes), named_keys(&fresh), "{from}");
        assert_eq!(recipes[1].tags(), ["rock level"]);
        assert_eq!(rebased.rewritten.changed, 3);
        assert!(rebased.with_unknown_shaders.is_empty());
    }
}

#[test]
fn a_state_object_whose_library_neither_build_has_is_reported() {
    let (old, new) = (game("1", &[("sky", "0.1")]), game("2", &[("sky", "0.2")]));
    let rays = StateObject::pipeline().library(&Part::shader([1]), []);
    let mut recorded = cook::<D3d12>(&old);
    recorded.push(("rays".into(), rays.build().unwrap()));
    let (rebased, _) = rebase(&recorded, (&old, MANIFEST), (&new, MANIFEST));
    assert_eq!(rebased.with_unknown_shaders.len(), 1);
}

fn a_shader_that_is_gone_ambiguous_or_unfit_is_left_out_and_named<S: Api>() {
    let old = [
        ("gone", "0.1"),
        ("twin", "0.2"),
        ("unfit", "0.3"),
        ("moved", "0.4"),
        ("other", "0.2"),
    ];
    let new = [
        ("twin", "0.5"),
        ("unfit", "extra"),
        ("renamed", "0.4"),
        ("other", "0.6"),
    ];
    let (old, new) = (game("1", &old), game("1", &new));
    let mut recorded = cook::<S>(&old);
    recorded.pop();
    cook::<S>(&new);
    let (rebased, recipes) = rebase(&recorded, (&old, "bytecode"), (&new, "bytecode"));
    let [gone, twin, unfit] = left_out(&rebased).try_into().unwrap();
    assert_eq!([gone.0, twin.0, unfit.0], ["gone", "twin", "unfit"]);
    assert_says(gone.1, "gone.bin` is gone");
    assert_says(twin.1, "other.bin` and `");
    assert_says(unfit.1, "it no longer fits: the pixel shader uses");
    assert_eq!(labelled_keys(&recipes), named_keys(&recorded)[3..]);

    let (rebased, recipes) = rebase(&recorded, (&old, MANIFEST), (&new, MANIFEST));
    let ambiguous = "the pipeline is ambiguous: `other` and `twin` were the same, and now differ";
    assert_eq!(
        left_out(&rebased),
        [("gone", "the pipeline `gone` is gone"), ("twin", ambiguous)]
    );
    assert_eq!(recipes.len(), 2);
}

fn a_manifest_brings_its_new_layouts_and_vertex_input<S: Api>() {
    let old = game("1", &[("rock", "0.1")]);
    let new = game("bend", &[("rock", "extra")]);
    let (recorded, fresh) = (cook::<S>(&old), cook::<S>(&new));
    std::fs::remove_file(old.path("game.bundle")).unwrap();
    for from in [MANIFEST, ""] {
        let (_, recipes) = rebase(&recorded, (&old, from), (&new, MANIFEST));
        assert_eq!(labelled_keys(&recipes), named_keys(&fresh));
    }
}

#[test]
fn a_shader_that_reads_a_new_attribute_no_longer_fits() {
    let [old, new] = ["1", "bend"].map(|motion| game(motion, &[("rock", "0.1")]));
    let mut recorded = cook::<D3d12>(&old);
    recorded.extend(
        cook::<D3d12>(&new)
            .into_iter()
            .map(|(_, it)| ("current".into(), it)),
    );
    let (rebased, _) = rebase(&recorded, (&old, "bytecode"), (&new, "bytecode"));
    let reason = "it no longer fits: the vertex shader uses BEND0, which the vertex input lacks";
    assert_eq!(left_out(&rebased), [("rock", reason)]);
}

#[test]
fn a_root_signature_in_the_folder_follows_its_file() {
    let [old, new] = ["0.1", "extra"].map(|color| game("1", &[("rock", color)]));
    let [recorded, fresh] = [&old, &new].map(|project| {
        let pipelines = cook::<D3d12>(project);
        let RootSignature::Serialized(root) = &pipelines[0].1.state().root_signature else {
            panic!("it is embedded");
        };
        assert!(RootLayout::parse(root.bytes()).is_ok());
        project.write("bytecode/scene.root", root.bytes());
        pipelines
    });
    let (_, recipes) = rebase(&recorded, (&old, "bytecode"), (&new, "bytecode"));
    assert_eq!(labelled_keys(&recipes), named_keys(&fresh));
}

#[test]
fn spirv_in_the_other_byte_order_is_the_same_shader() {
    let [old, new] = ["0.1", "0.2"].map(|color| game("1", &[("rock", color)]));
    let [recorded, fresh] = [&old, &new].map(|project| {
        let (pipelines, name) = (cook::<Vulkan>(project), "bytecode/materials/rock.bin");
        let mut bytes = std::fs::read(project.path(name)).unwrap();
        bytes.chunks_mut(4).for_each(<[u8]>::reverse);
        project.write(name, bytes);
        pipelines
    });
    let (_, recipes) = rebase(&recorded, (&old, "bytecode"), (&new, "bytecode"));
    assert_eq!(labelled_keys(&recipes), named_keys(&fresh));
}

#[test]
fn a_twin_that_was_renamed_while_the_other_changed_is_ambiguous() {
    let old = game("1", &[("sky", "0.1"), ("rock", "0.2"), ("twin", "0.2")]);
    let new = game("1", &[("sky", "0.1"), ("rock", "0.3"), ("renamed", "0.2")]);
    let mut recorded = cook::<Vulkan>(&old);
    recorded.pop();
    cook::<Vulkan>(&new);
    let (rebased, _) = rebase(&recorded, (&old, "bytecode"), (&new, "bytecode"));
    let [(_, reason)] = left_out(&rebased).try_into().unwrap();
    assert_says(reason, "is ambiguous");
}

#[test]
fn a_stale_bundle_beside_its_manifest_hides_no_shader_and_stops_a_rebase() {
    let (old, new) = (game("1", &[("sky", "0.1")]), game("1", &[("sky", "0.2")]));
    let recorded = cook::<Vulkan>(&old);
    let bundle = new.path(MANIFEST).with_extension("bundle");
    std::fs::copy(old.path("game.bundle"), bundle).unwrap();
    let open = |path| shown(NamedShaders::open(path, &Compiler::new()));
    let (both, fresh) = (open(new.path("")), open(new.path(MANIFEST)));
    let keys = Vec::from_iter(shown(both.by_key(&["vulkan"])).keys());
    let fresh = Vec::from_iter(shown(fresh.by_key(&["vulkan"])).keys());
    assert!(fresh.iter().all(|key| keys.contains(key)));

    import(old.path("cache"), [recorded[0].1.clone()]).unwrap();
    let from = open(old.path(MANIFEST));
    let written = Rebase::new(&from, &both).write([old.path("cache")], old.path("seed"));
    assert_says(written.unwrap_err(), "differ on the pipeline `sky`");
}

#[test]
fn a_file_is_followed_when_only_the_case_of_its_name_changes() {
    let (old, new) = (game("1", &[("rock", "0.1")]), game("1", &[("Rock", "0.2")]));
    let (recorded, fresh) = (cook::<Vulkan>(&old), cook::<Vulkan>(&new));
    let (_, recipes) = rebase(&recorded, (&old, "bytecode"), (&new, "bytecode"));
    assert_eq!(labelled_keys(&recipes), [("rock", fresh[0].1.key())]);
}

#[test]
#[cfg(not(feature = "wgpu"))]
fn a_manifest_is_not_passed_over_for_an_api_that_is_not_built_in() {
    let project = game("1", &[("sky", "0.1")]);
    let build = shown(NamedShaders::open(project.path(""), &Compiler::new()));
    assert_says(build.by_key(&["wgpu"]).unwrap_err(), "the `wgpu` feature");
}
