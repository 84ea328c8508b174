//! What shares a key, what does not, and what is refused.

use std::collections::HashSet;
use std::num::NonZeroU32;

use hitchless::Part;
use hitchless_wgpu::{Layout, PipelineState, Shader, variants};
use wgpu::{BlendState, ColorWrites, TextureFormat, vertex_attr_array};

use crate::fixtures::*;

type Change = fn(&mut PipelineState);

#[test]
fn fields_with_no_effect_leave_the_key_alone() {
    let base =
        changed(|state| state.depth_stencil = Some(depth(TextureFormat::Depth24PlusStencil8)));
    let changes: [Change; 7] = [
        |state| state.buffers.push(None),
        |state| target(state).blend = Some(BlendState::REPLACE),
        |state| state.multisample.mask = 1,
        |state| {
            state
                .vertex
                .as_mut()
                .unwrap()
                .zero_initialize_workgroup_memory = false
        },
        |state| state.depth_stencil.as_mut().unwrap().stencil.read_mask = 0xFF,
        |state| state.depth_stencil.as_mut().unwrap().bias.clamp = 1.0,
        |state| state.depth_stencil.as_mut().unwrap().bias.slope_scale = -0.0,
    ];
    for (index, change) in changes.into_iter().enumerate() {
        assert_eq!(base.with(change).unwrap(), base, "change {index}");
    }
    assert_eq!(
        variants::wireframe().apply(&multiply(2)).unwrap(),
        multiply(2)
    );
}

#[test]
fn the_order_of_constants_attributes_and_entries_does_not_count() {
    assert_eq!(
        painted(&[("RED", 1.0), ("7", 0.5)]),
        painted(&[("7", 0.5), ("RED", 1.0)])
    );
    let [a, b] = vertex_attr_array![0 => Float32, 1 => Float32];
    let with = |attributes: [_; 2]| changed(|state| buffer(state).attributes = attributes.to_vec());
    assert_eq!(with([a, b]), with([b, a]));
    let [a, b] = [0, 1].map(|binding| entry(binding, UNIFORM));
    assert_eq!(Layout::new(&[&[a, b]], 0), Layout::new(&[&[b, a]], 0));
}

#[test]
fn fields_with_an_effect_change_the_key() {
    let changes: [Change; 11] = [
        |_| {},
        |state| state.layout = None,
        |state| state.fragment.as_mut().unwrap().entry_point = None,
        |state| state.fragment.as_mut().unwrap().constants.clear(),
        |state| state.primitive.front_face = wgpu::FrontFace::Cw,
        |state| state.multisample.mask = 0,
        |state| state.targets.push(None),
        |state| target(state).blend = Some(BlendState::ALPHA_BLENDING),
        |state| target(state).write_mask = ColorWrites::RED,
        |state| buffer(state).array_stride = 16,
        |state| state.buffers.insert(0, None),
    ];
    let keys: HashSet<_> = changes.iter().map(|change| changed(change).key()).collect();
    assert_eq!(keys.len(), changes.len());
}

#[test]
fn what_no_device_can_create_is_refused_by_name() {
    let cases: [(Change, &str); 17] = [
        (|state| state.vertex = None, "needs a vertex shader"),
        (
            |state| state.compute = state.vertex.clone(),
            "cannot have a vertex",
        ),
        (|state| state.fragment = None, "needs a colour target"),
        (|state| state.multisample.count = 3, "count is 3"),
        (
            |state| state.multiview_mask = NonZeroU32::new(u32::MAX),
            "32 views",
        ),
        (|state| state.targets.resize(9, None), "9 colour targets"),
        (
            |state| state.buffers.splice(..0, vec![None; 16]).for_each(drop),
            "17 vertex buffers",
        ),
        (
            |state| state.buffers.push(state.buffers[0].clone()),
            "have location 0",
        ),
        (|state| buffer(state).array_stride = 9, "array_stride is 9"),
        (
            |state| buffer(state).attributes[0].offset = u64::MAX,
            "past the 8 bytes",
        ),
        (
            |state| target(state).format = TextureFormat::Bc1RgbaUnorm,
            "cannot be Bc1RgbaUnorm",
        ),
        (
            |state| target(state).format = TextureFormat::Depth32Float,
            "cannot be Depth32Float",
        ),
        (
            |state| target(state).write_mask = ColorWrites::from_bits_retain(16),
            "unknown bits",
        ),
        (
            |state| state.depth_stencil = Some(depth(COLOR)),
            "cannot be Rgba8Unorm",
        ),
        (
            |state| state.depth_stencil = Some(depth(TextureFormat::Stencil8)),
            "Stencil8 has none",
        ),
        (
            |state| state.primitive.strip_index_format = Some(wgpu::IndexFormat::Uint16),
            "not a strip",
        ),
        (
            |state| {
                _ = state
                    .vertex
                    .as_mut()
                    .unwrap()
                    .constants
                    .insert("X".into(), f64::NAN)
            },
            "\"X\" is NaN",
        ),
    ];
    for (change, expected) in cases {
        let error = red().with(change).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn impossible_layouts_and_shaders_are_refused_by_name() {
    let compressed = wgpu::BindingType::StorageTexture {
        access: wgpu::StorageTextureAccess::WriteOnly,
        format: TextureFormat::Bc7RgbaUnorm,
        view_dimension: wgpu::TextureViewDimension::D2,
    };
    for (error, expected) in [
        (
            Layout::new(&[&[entry(3, UNIFORM); 2]], 0).err(),
            "binding 3 twice",
        ),
        (Layout::new(&[&[][..]; 9], 0).err(), "9 bind groups"),
        (Layout::new(&[], 6).err(), "immediate_size is 6"),
        (
            Layout::new(&[&[entry(0, compressed)]], 0).err(),
            "cannot be Bc7RgbaUnorm",
        ),
        (Shader::spirv(SCENE.as_bytes()).err(), "magic number"),
        (Shader::spirv([3, 2, 0x23, 7, 0]).err(), "cut short"),
        (
            Shader::from_part(Part::shader([0xFF])).err(),
            "neither UTF-8",
        ),
    ] {
        let error = error.expect(expected).to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn the_changes_for_settings_touch_only_what_they_name() {
    use hitchless_wgpu::variants::{replace_format, replace_samples, target_format};
    use wgpu::TextureFormat::{Bgra8Unorm, Depth16Unorm, Depth32Float, Rgba16Float};
    let drawing_to = |formats: [wgpu::TextureFormat; 3], samples| {
        changed(|state| {
            state.targets = vec![Some(formats[0].into()), Some(formats[1].into())];
            state.depth_stencil = Some(depth(formats[2]));
            state.multisample.count = samples;
        })
    };
    let formats = [COLOR, COLOR, Depth32Float];
    for (variant, formats_after, samples) in [
        (
            target_format(Bgra8Unorm),
            [Bgra8Unorm, COLOR, Depth32Float],
            4,
        ),
        (
            replace_format(COLOR, Bgra8Unorm),
            [Bgra8Unorm, Bgra8Unorm, Depth32Float],
            4,
        ),
        (
            replace_format(Depth32Float, Depth16Unorm),
            [COLOR, COLOR, Depth16Unorm],
            4,
        ),
        (replace_format(Rgba16Float, Bgra8Unorm), formats, 4),
        (replace_samples(4, 1), formats, 1),
        (replace_samples(1, 2), formats, 4),
    ] {
        let changed = variant.apply(&drawing_to(formats, 4)).unwrap();
        assert_eq!(changed, drawing_to(formats_after, samples), "{variant:?}");
        assert_eq!(variant.apply(&multiply(2)).unwrap(), multiply(2));
    }
}
