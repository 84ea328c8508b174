//! Graphics pipeline libraries.

use std::ptr;

use ash::vk::ShaderStageFlags as Stages;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Subsets, PipelineCreateFlags as Flags};
use hitchless::backend::State;
use hitchless_vulkan::{Description, PipelineState};

use super::{Application, LAVAPIPE, RADV, assert_recorded_and_warmed};
use crate::canvas::{AREA, ATTRIBUTES, COLOR, Canvas, DEPTH, STRIDE, VIEWPORT};
use crate::fixtures::*;

const EACH: [Subsets; 4] = [
    Subsets::VERTEX_INPUT_INTERFACE,
    Subsets::PRE_RASTERIZATION_SHADERS,
    Subsets::FRAGMENT_SHADER,
    Subsets::FRAGMENT_OUTPUT_INTERFACE,
];

/// Calls `create` with a whole pipeline that draws the canvas's triangles.
pub fn with_whole_info<T>(
    app: &mut Application<'_>,
    layout: vk::PipelineLayout,
    create: impl FnOnce(&mut Application<'_>, vk::GraphicsPipelineCreateInfo<'_>) -> T,
) -> T {
    let stages = [
        app.stage(Stages::VERTEX, VERTEX),
        app.stage(Stages::FRAGMENT, FRAGMENT),
    ];
    let buffers = [vk::VertexInputBindingDescription::default().stride(STRIDE)];
    let attributes =
        ATTRIBUTES.map(
            |(location, format, offset)| vk::VertexInputAttributeDescription {
                location,
                binding: 0,
                format,
                offset,
            },
        );
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&buffers)
        .vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewport = vk::PipelineViewportStateCreateInfo::default()
        .viewports(&[VIEWPORT])
        .scissors(&[AREA]);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let tests = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(true)
        .depth_write_enable(true)
        .depth_compare_op(vk::CompareOp::LESS);
    let blend = vk::PipelineColorBlendStateCreateInfo::default()
        .attachments(&[hitchless_vulkan::ColorBlend::ALPHA]);
    let mut rendering = vk::PipelineRenderingCreateInfo::default()
        .color_attachment_formats(&[COLOR])
        .depth_attachment_format(DEPTH)
        .stencil_attachment_format(DEPTH);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&raster)
        .multisample_state(&samples)
        .depth_stencil_state(&tests)
        .color_blend_state(&blend)
        .layout(layout)
        .push_next(&mut rendering);
    create(app, info)
}

pub fn draw(
    app: &Application<'_>,
    layout: vk::PipelineLayout,
    bind: impl FnOnce(vk::CommandBuffer),
) -> Option<Vec<u8>> {
    let tint = [1.0, 0.9, 0.8, 0.7_f32].map(f32::to_ne_bytes);
    let canvas = app
        .device
        .adapter()
        .can_draw()
        .then(|| Canvas::new(app.device).unwrap())?;
    let pixels = canvas.draw(None, |commands| {
        bind(commands);
        // SAFETY: the command buffer is recording, and the layout has this range.
        unsafe {
            app.device.raw().cmd_push_constants(
                commands,
                layout,
                Stages::FRAGMENT,
                0,
                tint.as_flattened(),
            )
        };
    });
    Some(pixels.unwrap())
}

/// The part of `whole` that a library for `subsets` has.
fn library(
    app: &mut Application<'_>,
    whole: vk::GraphicsPipelineCreateInfo<'_>,
    subsets: Subsets,
) -> vk::Pipeline {
    let mut link = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(subsets);
    let mut info = whole
        .flags(Flags::LIBRARY_KHR | Flags::RETAIN_LINK_TIME_OPTIMIZATION_INFO_EXT)
        .push_next(&mut link);
    let [_, before, fragment, output] = EACH.map(|it| subsets.contains(it));
    info.stage_count = u32::from(before) + u32::from(fragment);
    info.p_stages = info.p_stages.wrapping_add((!before).into());
    if !output {
        info.p_multisample_state = ptr::null();
    }
    app.graphics(info)
}

fn linked(app: &mut Application<'_>) -> Option<Vec<u8>> {
    let layout = vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&[TINT]);
    let layout = app.layout(&layout.flags(vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT));
    let pipelines = with_whole_info(app, layout, |app, whole| {
        let parts = EACH.map(|subsets| library(app, whole, subsets));
        let mut link = |flags, libraries: &[vk::Pipeline]| {
            let mut libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(libraries);
            let info = vk::GraphicsPipelineCreateInfo::default()
                .flags(flags)
                .layout(layout);
            app.graphics(info.push_next(&mut libraries))
        };
        let shaders = link(Flags::LIBRARY_KHR, &parts[1..3]);
        [
            link(Flags::empty(), &parts),
            link(Flags::LINK_TIME_OPTIMIZATION_EXT, &parts),
            link(Flags::empty(), &[parts[0], shaders, parts[3]]),
        ]
    });
    let graphics = vk::PipelineBindPoint::GRAPHICS;
    let pictures = pipelines.map(|pipeline| {
        // SAFETY: the command buffer is recording.
        draw(app, layout, |commands| unsafe {
            app.device
                .raw()
                .cmd_bind_pipeline(commands, graphics, pipeline)
        })
    });
    Some(pictures.into_iter().collect::<Option<Vec<_>>>()?.concat())
}

#[test]
#[ignore = "needs Mesa 25"]
fn linked_libraries_draw_the_same_when_warmed_on_newer_mesa() {
    assert_recorded_and_warmed(linked, &[LAVAPIPE, RADV], 8);
}

fn part(whole: &Description, subsets: Subsets) -> Description {
    let library =
        whole.with(|state| (state.flags, state.subsets) = (Flags::LIBRARY_KHR, Some(subsets)));
    library.unwrap()
}

fn link(
    whole: &Description,
    libraries: &[Description],
) -> Result<Description, hitchless::InvalidDescription> {
    let mut state = PipelineState::default();
    (state.layout, state.libraries) = (whole.state().layout.clone(), libraries.to_vec());
    Description::new(state)
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_request_for_a_linked_pipeline_makes_its_libraries_on_newer_mesa() {
    on_device(|device| {
        let (cache, whole) = (
            memory_cache(backend(device)),
            in_render_pass().build().unwrap(),
        );
        let linked = link(&whole, &EACH.map(|it| part(&whole, it))).unwrap();
        let id = cache.request(linked).submit().unwrap();
        let pipeline = cache
            .wait_timeout(id, std::time::Duration::from_secs(60))
            .unwrap();
        assert_eq!(cache.statistics().compiled, 5);
        // The libraries must outlive the cache, for as long as the pipeline does.
        drop(cache);
        let (raw, canvas) = (device.raw(), Canvas::new(device).unwrap());
        // SAFETY: the command buffer is recording, and this sets all that the pipeline needs.
        let drawn = canvas.draw(pipeline.render_pass(), |commands| unsafe {
            raw.cmd_bind_pipeline(commands, pipeline.bind_point(), pipeline.handle());
            raw.cmd_set_viewport(commands, 0, &[VIEWPORT]);
            raw.cmd_set_scissor(commands, 0, &[AREA]);
            raw.cmd_push_constants(commands, pipeline.layout(), Stages::FRAGMENT, 0, &[0; 16]);
        });
        drawn.unwrap();
    });
}

#[test]
fn a_library_has_only_the_state_of_its_subsets_in_its_key() {
    let base = triangles().build().unwrap();
    let changes: [fn(&mut PipelineState); 4] = [
        |state| state.vertex_input.bindings[0].stride += 4,
        |state| state.rasterization.cull_mode = vk::CullModeFlags::BACK,
        |state| state.depth_stencil.depth_write = false,
        |state| state.color_blend.attachments[0] = hitchless_vulkan::ColorBlend::ALPHA,
    ];
    for (changed, change) in EACH.into_iter().zip(changes) {
        for subset in EACH {
            let other = part(&base.with(change).unwrap(), subset);
            assert_eq!(other != part(&base, subset), subset == changed);
        }
    }
}

#[test]
fn a_library_has_only_the_dynamic_states_of_its_subsets() {
    use vk::DynamicState as D;
    let base = triangles().build().unwrap();
    for (dynamic, users) in [
        (D::VERTEX_INPUT_BINDING_STRIDE, EACH[0]),
        (D::CULL_MODE, EACH[1]),
        (D::LINE_STIPPLE_ENABLE_EXT, EACH[1]),
        (D::FRAGMENT_SHADING_RATE_KHR, EACH[1] | EACH[2]),
        (D::DEPTH_TEST_ENABLE, EACH[2]),
        (D::SAMPLE_MASK_EXT, EACH[2] | EACH[3]),
        (D::BLEND_CONSTANTS, EACH[3]),
    ] {
        let other = base
            .with(|state| state.dynamic_states.push(dynamic))
            .unwrap();
        for subset in EACH {
            let differs = part(&other, subset) != part(&base, subset);
            assert_eq!(differs, users.contains(subset), "{dynamic:?} in {subset:?}");
        }
    }
}

#[test]
fn the_common_variants_reach_into_libraries() {
    use hitchless_vulkan::variants::*;
    let culling = triangles().with(|it| it.rasterization.cull_mode = vk::CullModeFlags::BACK);
    let whole = culling.build().unwrap();
    let linked = |whole: &Description| link(whole, &EACH.map(|it| part(whole, it))).unwrap();
    for variant in [
        wireframe(),
        no_cull(),
        alpha_blend(),
        msaa(4),
        replace_samples(1, 2),
        target_format(vk::Format::R16_SFLOAT),
    ] {
        let expected = linked(&variant.apply(&whole).unwrap());
        assert_ne!(expected, linked(&whole));
        assert_eq!(variant.apply(&linked(&whole)).unwrap(), expected);
    }
    assert_fails(msaa(3).apply(&linked(&whole)), "sample count");
}

#[test]
fn a_linked_pipeline_is_checked_and_compared_as_a_whole() {
    let whole = triangles().build().unwrap();
    let parts = EACH.map(|it| part(&whole, it));
    let linked = link(&whole, &parts).unwrap();
    assert_eq!(
        Description::from_bytes(&linked.to_bytes(), &linked.parts()).unwrap(),
        linked
    );
    whole.state().check_fallback(linked.state()).unwrap();
    let other_target = shaded().color_target(vk::Format::R8_UNORM).build().unwrap();
    assert_fails(
        other_target.state().check_fallback(linked.state()),
        "R8_UNORM",
    );
    assert_fails(whole.state().check_fallback(parts[1].state()), "flags");
    assert_fails(link(&whole, &parts[..3]), "FRAGMENT_OUTPUT_INTERFACE");
    assert_fails(
        link(&whole, &[&parts[..], &parts[..1]].concat()),
        "given twice",
    );
    assert_fails(
        link(&whole, std::slice::from_ref(&whole)),
        "library 0 is not a library",
    );

    let mut other = VERTEX.to_vec();
    other[8] ^= 1;
    let (old, new) = (shader(VERTEX), shader(&other));
    let reloaded = linked.with_parts(|key| (key == old.part().key()).then(|| new.part().clone()));
    assert_eq!(
        reloaded.unwrap().state().libraries[1].state().stages[0].shader,
        new
    );
}
