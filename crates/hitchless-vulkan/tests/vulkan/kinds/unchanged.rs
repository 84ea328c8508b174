//! Where the layer's way of creating a pipeline could show through to the program.

use std::io::Cursor;
use std::ptr;

use ash::vk::ShaderStageFlags as Stages;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Subsets, PipelineCreateFlags as Flags};
use hitchless_vulkan::device::Device;

use super::libraries::with_whole_info;
use super::{Application, Program, RADV, play_unchanged};
use crate::child;
use crate::fixtures::{TINT, VERTEX};
use crate::layer::{Installation, Run};

/// The runs without the layer, cold and warm. `None` in the program itself.
fn runs(program: Program) -> Option<[Run; 3]> {
    if child::arguments().is_some() {
        play_unchanged(program, RADV);
        return None;
    }
    let installed = Installation::new(RADV).with("RADV_DEBUG", "psocachestats");
    Some([
        installed.run_without_layer(&[]),
        installed.run(&[]),
        installed.run(&[]),
    ])
}

fn layout(app: &mut Application<'_>) -> vk::PipelineLayout {
    app.layout(&vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&[TINT]))
}

#[test]
#[ignore = "needs Mesa 25"]
fn pipelines_that_share_their_code_compile_it_once_on_newer_mesa() {
    let program: Program = |app| {
        let layout = layout(app);
        with_whole_info(app, layout, |app, whole| {
            for comparison in 1..7 {
                let tests = vk::PipelineDepthStencilStateCreateInfo::default()
                    .depth_test_enable(true)
                    .depth_compare_op(vk::CompareOp::from_raw(comparison));
                app.graphics(whole.depth_stencil_state(&tests));
            }
        });
        None
    };
    let Some([alone, cold, warm]) = runs(program) else {
        return;
    };
    // RADV prints its counts after each lookup.
    let compiles = |run: &Run| -> u32 {
        let printed = String::from_utf8_lossy(&run.output.stderr);
        let (_, last) = printed.rsplit_once("gfx (hits=").unwrap();
        let (_, misses) = last.split_once("misses=").unwrap();
        misses.split_once(')').unwrap().0.parse().unwrap()
    };
    assert_eq!([&alone, &cold, &warm].map(compiles), [1, 1, 0]);
    assert_eq!(cold.summary.misses, 6);
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_library_of_the_drivers_links_with_one_of_the_layers_on_newer_mesa() {
    let program: Program = |app| {
        let layout = layout(app);
        let samples = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1)
            .min_sample_shading(0.5);
        let libraries = with_whole_info(app, layout, |app, whole| {
            let (output, raw) = (Subsets::FRAGMENT_OUTPUT_INTERFACE, app.device.raw());
            let subsets = [Subsets::from_raw(output.as_raw() - 1), output];
            let [mut first, mut last] =
                subsets.map(|it| vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(it));
            let library = whole.flags(Flags::LIBRARY_KHR).multisample_state(&samples);
            // A cache that begins with entries has a call go to the driver.
            // SAFETY: the create-infos are valid, and the data is this driver's.
            let direct = unsafe {
                let empty = raw
                    .create_pipeline_cache(&Default::default(), None)
                    .unwrap();
                let made = raw
                    .create_graphics_pipelines(empty, &[whole], None)
                    .unwrap()[0];
                let data = raw.get_pipeline_cache_data(empty).unwrap();
                let info = vk::PipelineCacheCreateInfo::default().initial_data(&data);
                let filled = raw.create_pipeline_cache(&info, None).unwrap();
                let info = library.stages(&[]).push_next(&mut last);
                let direct = raw
                    .create_graphics_pipelines(filled, &[info], None)
                    .unwrap()[0];
                app.at_end(move || {
                    [made, direct]
                        .into_iter()
                        .for_each(|it| raw.destroy_pipeline(it, None));
                    [empty, filled]
                        .into_iter()
                        .for_each(|it| raw.destroy_pipeline_cache(it, None));
                });
                direct
            };
            [app.graphics(library.push_next(&mut first)), direct]
        });
        let mut libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries);
        let linked = vk::GraphicsPipelineCreateInfo::default().layout(layout);
        app.graphics(linked.push_next(&mut libraries));
        None
    };
    if let Some([_, cold, _]) = runs(program) {
        assert_eq!((cold.summary.misses, cold.summary.unrecorded), (4, 0));
    }
}

#[test]
#[ignore = "needs Mesa 25"]
fn a_loaded_shader_object_gives_the_binary_that_a_compiled_one_does_on_newer_mesa() {
    let program: Program = |app| {
        let code = ash::util::read_spv(&mut Cursor::new(VERTEX)).unwrap();
        let mut info = vk::ShaderCreateInfoEXT::default()
            .stage(Stages::VERTEX)
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .name(c"main");
        (info.p_code, info.code_size) = (code.as_ptr().cast(), 4 * code.len());
        let commands =
            ash::ext::shader_object::Device::new(app.device.instance(), app.device.raw());
        let shaders = [(); 2].map(|()| app.shaders(&[info])[0]);
        let sizes = shaders.map(|it| {
            // SAFETY: the shaders are this device's.
            let binary = unsafe { commands.get_shader_binary_data(it) };
            binary.unwrap().len()
        });
        Some(format!("{sizes:?}").into())
    };
    if let Some([alone, cold, warm]) = runs(program) {
        assert_eq!(
            [cold.report(), warm.report()],
            [alone.report(), alone.report()]
        );
        assert_eq!(warm.summary.loaded, 1);
    }
}

#[test]
#[ignore = "needs Mesa 25"]
fn formats_that_vulkan_ignores_are_not_read_on_newer_mesa() {
    if child::arguments().is_some() {
        // The validation layer would read them.
        let device = Device::open(&RADV.parse().unwrap()).unwrap();
        let app = &mut Application::new(&device, None);
        let layout = layout(app);
        return with_whole_info(app, layout, |app, mut info| {
            let discard = vk::PipelineRasterizationStateCreateInfo::default()
                .rasterizer_discard_enable(true)
                .line_width(1.0);
            let mut rendering = vk::PipelineRenderingCreateInfo {
                color_attachment_count: 1,
                p_color_attachment_formats: ptr::dangling(),
                ..Default::default()
            };
            (info.p_next, info.stage_count) = (ptr::null(), 1);
            app.graphics(info.rasterization_state(&discard).push_next(&mut rendering));
        });
    }
    assert_eq!(Installation::new(RADV).run(&[]).summary.unrecorded, 1);
}
