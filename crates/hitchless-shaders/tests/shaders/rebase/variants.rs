//! Pipelines that a game derives from those of its manifest.

use std::fs;

use hitchless_shaders::Api;
use hitchless_vulkan::Targets;
use hitchless_vulkan::ash::vk::{DynamicState, Format};

use super::{Named, cook, game, labelled_keys, left_out, named_keys, rebase};
use crate::project::*;

/// A change that the game's code makes, and no manifest here does.
trait Adjust: Api {
    fn adjust(&mut self);
}

impl Adjust for D3d12 {
    fn adjust(&mut self) {
        self.rasterizer.depth_clip = false;
    }
}

impl Adjust for Vulkan {
    fn adjust(&mut self) {
        self.rasterization.depth_clamp = true;
        self.dynamic_states.push(DynamicState::DEPTH_BIAS);
    }
}

#[cfg(feature = "wgpu")]
impl Adjust for hitchless_wgpu::PipelineState {
    fn adjust(&mut self) {
        self.primitive.unclipped_depth = true;
    }
}

fn adjusted<S: Adjust>(project: &Project) -> Named<S> {
    let adjust = |(name, plain): (String, hitchless::Description<S>)| {
        let variant = plain.with(S::adjust).unwrap();
        assert_ne!(variant.key(), plain.key());
        (name, variant)
    };
    cook::<S>(project).into_iter().map(adjust).collect()
}

fn edit_manifest(project: &Project, edit: impl FnOnce(String) -> String) {
    let manifest = fs::read_to_string(project.path(MANIFEST)).unwrap();
    project.write(MANIFEST, edit(manifest));
}

on_every_api!(
    a_variant_takes_each_change_of_its_pipeline_and_keeps_its_own,
    a_variant_follows_the_nearest_pipeline_that_has_its_shaders
);

fn a_variant_takes_each_change_of_its_pipeline_and_keeps_its_own<S: Adjust>() {
    let [plain, bent, turned] = ["1", "bend", "2"].map(|motion| game(motion, &[("rock", "0.1")]));
    edit_manifest(&turned, |text| text.replace("'back'", "'front'"));
    for (old, new) in [(&plain, &bent), (&bent, &plain), (&plain, &turned)] {
        let (_, recipes) = rebase(&adjusted::<S>(old), (old, MANIFEST), (new, MANIFEST));
        assert_eq!(labelled_keys(&recipes), named_keys(&adjusted::<S>(new)));
    }
}

fn a_variant_follows_the_nearest_pipeline_that_has_its_shaders<S: Adjust>() {
    // `glass` has the shaders of `rock`, and a layout in common with `fog`, which grows.
    let with_glass = |fog, state: &str| {
        let project = game("1", &[("rock", "0.1"), ("fog", fog)]);
        let glass = "layout = 'clear'\n[pipelines.glass]\nlayout = 'clear'\n\
                     pixel = { path = 'rock.hlsl', entry = 'pixel' }\n";
        edit_manifest(&project, |text| text + glass + state);
        project
    };
    let [old, new] = ["0.2", "extra"].map(|fog| with_glass(fog, "raster.cull = 'none'"));
    let (_, recipes) = rebase(&adjusted::<S>(&old), (&old, MANIFEST), (&new, MANIFEST));
    assert_eq!(labelled_keys(&recipes), named_keys(&adjusted::<S>(&new)));

    let [old, new] = ["0.2", "extra"].map(|fog| with_glass(fog, ""));
    let (rebased, _) = rebase(&adjusted::<S>(&old), (&old, MANIFEST), (&new, MANIFEST));
    let [(_, reason)] = left_out(&rebased).try_into().unwrap();
    assert_says(reason, "is ambiguous");
}

#[test]
fn a_variant_follows_its_own_pipeline_when_a_shared_shader_splits() {
    let old = game("1", &[("rock", "0.1"), ("sky", "0.2")]);
    let new = game("2", &[("rock", "extra"), ("sky", "0.2")]);
    let mesh = fs::read_to_string(new.path("mesh.hlsl")).unwrap();
    new.write("far.hlsl", mesh.replace("offset + 2", "offset + 3"));
    edit_manifest(&new, |text| text + "vertex.path = 'far.hlsl'");
    let (_, recipes) = rebase(
        &adjusted::<Vulkan>(&old),
        (&old, MANIFEST),
        (&new, MANIFEST),
    );
    assert_eq!(
        labelled_keys(&recipes),
        named_keys(&adjusted::<Vulkan>(&new))
    );
}

#[test]
fn a_variant_is_left_out_if_its_pipeline_is_gone_and_stays_if_that_was_renamed() {
    // All three have the same shaders.
    let old = game("1", &[("gone", "0.1")]);
    let new = game("1", &[("kept", "0.1")]);
    let twin = |name, file| {
        format!("[pipelines.{name}]\npixel = {{ path = '{file}.hlsl', entry = 'pixel' }}\n")
    };
    let front = "raster.cull = 'front'\n";
    edit_manifest(&old, |text| {
        text + "raster.cull = 'none'\n" + &twin("moved", "gone") + front + &twin("kept", "gone")
    });
    edit_manifest(&new, |text| text + &twin("renamed", "kept") + front);
    let recorded = adjusted::<Vulkan>(&old);
    let (rebased, recipes) = rebase(&recorded, (&old, MANIFEST), (&new, MANIFEST));
    assert_eq!(
        left_out(&rebased),
        [("gone", "the pipeline `gone` is gone")]
    );
    assert_eq!(labelled_keys(&recipes), named_keys(&recorded)[1..]);
}

#[test]
fn a_list_that_both_changed_is_merged_or_the_variant_is_left_out() {
    let with_depth = |depth: &str| {
        let project = game("1", &[("rock", "0.1"), ("sky", "0.2")]);
        edit_manifest(&project, |text| text + depth);
        project
    };
    let old = with_depth("depth.format = 'D32_FLOAT'");
    let new = with_depth("depth.format = 'D24_UNORM_S8_UINT'\nstencil.compare = 'equal'");
    let derive = |project, change: fn(&mut Vulkan)| -> Named<Vulkan> {
        let variants = cook::<Vulkan>(project).into_iter();
        Vec::from_iter(variants.map(|(name, it)| (name, it.with(change).unwrap())))
    };
    let add: fn(&mut Vulkan) = |state| {
        state.dynamic_states.push(DynamicState::LINE_WIDTH);
        if let Targets::Rendering(rendering) = &mut state.targets {
            rendering.color_formats[0] = Format::R16G16B16A16_SFLOAT;
        }
    };
    let (_, recipes) = rebase(&derive(&old, add), (&old, MANIFEST), (&new, MANIFEST));
    assert_eq!(labelled_keys(&recipes), named_keys(&derive(&new, add)));

    let exchange: fn(&mut Vulkan) = |state| {
        state.dynamic_states[0] = DynamicState::VIEWPORT_WITH_COUNT;
    };
    let (rebased, _) = rebase(&derive(&old, exchange), (&old, MANIFEST), (&new, MANIFEST));
    let [("sky", reason)] = left_out(&rebased)[..] else {
        panic!("{rebased:?}");
    };
    assert_says(reason, "dynamic_states");
}
