//! Folders of WGSL, which a game gives wgpu as it is or through a manifest.

use std::num::NonZeroU64;

use hitchless::Description;
use hitchless_shaders::{Compiler, NamedShaders};
use hitchless_wgpu::wgpu::{BindGroupLayoutEntry, BindingType, BufferBindingType, ShaderStages};
use hitchless_wgpu::{Layout, PipelineState, Shader, Stage};

use super::{Named, labelled_keys, left_out, named_keys, rebase};
use crate::project::*;

fn source(size: usize) -> String {
    format!("@compute @workgroup_size({size}) fn main() {{}}\n")
}

/// Each shader is a file in `wgsl`, and a pipeline of the manifest.
fn game(shaders: &[String]) -> Project {
    let (project, mut manifest) = (Project::new(&[]), String::new());
    for (number, text) in shaders.iter().enumerate() {
        project.write(&format!("wgsl/{number}.wgsl"), text);
        manifest += &format!("[pipelines.p{number}]\ncompute = 'wgsl/{number}.wgsl'\n");
    }
    project.write(MANIFEST, manifest);
    project
}

fn through_manifest(project: &Project) -> Named<PipelineState> {
    let build = project.build::<PipelineState>();
    let pipelines = build.pipelines().iter();
    Vec::from_iter(pipelines.map(|it| (it.name().into(), shown(it.description()).clone())))
}

fn as_they_are(shaders: &[String], change: impl Fn(&mut PipelineState)) -> Named<PipelineState> {
    let describe = |(number, text): (usize, &String)| {
        let mut state = PipelineState::default();
        state.compute = Some(Stage::new(&Shader::wgsl(text)));
        change(&mut state);
        (format!("p{number}"), Description::new(state).unwrap())
    };
    shaders.iter().enumerate().map(describe).collect()
}

/// What preprocessing changes, and one text that it does not.
fn spellings(size: usize) -> Vec<String> {
    vec![
        format!("// Clears it.\n{}", source(size)),
        source(size + 1).replace('\n', "\r\n"),
        format!("\u{feff}{}", source(size + 2)),
        format!("\n\n{}\n\n", source(size + 3)),
        source(size + 4),
    ]
}

#[test]
fn a_file_is_followed_however_it_is_spelled() {
    let (before, mut after) = (spellings(1), spellings(11));
    after.rotate_left(1);
    let (old, new) = (game(&before), game(&after));
    let (_, recipes) = rebase(&through_manifest(&old), (&old, "wgsl"), (&new, "wgsl"));
    assert_eq!(labelled_keys(&recipes), named_keys(&through_manifest(&new)));

    let (recorded, fresh) = (as_they_are(&before, |_| {}), as_they_are(&after, |_| {}));
    let (_, recipes) = rebase(&recorded, (&old, "wgsl"), (&new, "wgsl"));
    assert_eq!(labelled_keys(&recipes), named_keys(&fresh));
}

#[test]
fn the_keys_of_a_folder_have_both_forms_and_say_what_may_be_missing() {
    let project = game(&spellings(1));
    let by_key =
        || shown(NamedShaders::open(project.path("wgsl"), &Compiler::new())).by_key(&["wgpu"]);
    let shaders = shown(by_key());
    let both = [
        through_manifest(&project),
        as_they_are(&spellings(1), |_| {}),
    ];
    for (_, pipeline) in both.concat() {
        let shader = pipeline.state().compute.as_ref().unwrap().module.part();
        assert_eq!(shown(shaders.read(shader.key())).unwrap(), shader.bytes());
    }
    project.write("wgsl/sized.wgsl", source(1).replace('1', "GROUP"));
    assert!(shaders.unbuilt_source().is_none());
    assert_says(shown(by_key()).unbuilt_source().unwrap(), "sized.wgsl");
}

#[test]
fn a_shader_that_outgrows_its_buffer_or_its_constants_no_longer_fits() {
    let shader = |vectors: u32, overrides: &str, factor: &str| {
        format!(
            "@group(0) @binding(0) var<storage, read_write> data: array<vec4f, {vectors}>;\n\
             {overrides}\n@compute @workgroup_size(1) fn main() {{ data[0] *= {factor}; }}"
        )
    };
    let gain = "override gain: f32;";
    let before = ["gain", "gain + 1", "gain + 2", "gain + 3"].map(|it| shader(2, gain, it));
    let after = [
        shader(3, gain, "gain"),
        shader(2, "", "2"),
        shader(2, &format!("{gain} override bias: f32;"), "gain + bias"),
        shader(1, &format!("{gain} override bias = 1.0;"), "gain + bias"),
    ];
    let data = BindGroupLayoutEntry {
        binding: 0,
        visibility: ShaderStages::COMPUTE,
        ty: BindingType::Buffer {
            ty: BufferBindingType::Storage { read_only: false },
            has_dynamic_offset: false,
            min_binding_size: NonZeroU64::new(32),
        },
        count: None,
    };
    let recorded = as_they_are(&before, |state| {
        state.layout = Some(Layout::new(&[&[data]], 0).unwrap());
        let stage = state.compute.as_mut().unwrap();
        stage.constants.insert("gain".into(), 2.0);
    });
    let (rebased, _) = rebase(&recorded, (&game(&before), "wgsl"), (&game(&after), "wgsl"));
    let [grown, lost, gained] = left_out(&rebased).try_into().unwrap();
    assert_says(grown.1, "48 bytes of `data`");
    assert_says(lost.1, "gain");
    assert_says(gained.1, "bias");
    assert_eq!(rebased.rewritten.changed, 1);
}
