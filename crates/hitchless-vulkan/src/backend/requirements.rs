//! Refuses a pipeline that needs a version, extension or feature that the device lacks.

use std::fmt::Display;

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as StageFlags};

use super::{Context, Error};
use crate::state::Kind;
use crate::state::values::Known;
use crate::structure::visit_chain;
use crate::tables::values::DYNAMIC_STATE;
use crate::tables::{Element, Named};
use crate::{Extensions, PipelineState, Stage, Targets};

pub(super) type Support = Result<(), Error>;

pub(super) fn lacks(what: &str, user: impl Display) -> Error {
    Error::Unsupported(format!(
        "{user} needs {what}, which the device does not have enabled"
    ))
}

/// Checks each line of a table: `is it used => what it needs, what uses it;`.
macro_rules! needs {
    ($context:expr; $($is_used:expr => $needs:expr, $user:expr;)+) => {$(
        if $is_used {
            $context.need($needs, $user)?;
        }
    )+};
}
pub(super) use needs;

impl Context {
    /// Fails unless the device has one of the names in `needs`. `user` is what needs it.
    pub(super) fn need(&self, needs: &str, user: impl Display) -> Support {
        if self.enabled.has(needs) {
            return Ok(());
        }
        let mut names = Vec::from_iter(
            needs
                .split(' ')
                .map(|it| it.replace("VK_VERSION_1_", "Vulkan 1.")),
        );
        names.sort_by_key(|name| (name.starts_with("VK_"), name.starts_with("Vulkan")));
        Err(lacks(&names.join(" or "), user))
    }

    /// Fails unless the device has what defines a value, or each of a set of flags.
    pub(super) fn check_value<T: Known>(&self, user: impl Display, value: T) -> Support {
        self.check_element(&user, T::element(), value.number())
    }

    fn check_element(&self, user: &dyn Display, element: Element, number: u64) -> Support {
        let check = |it: &Named| self.need(it.needs, format_args!("{user} with {}", it.name));
        match element {
            Element::Nested(structure) => self.need(structure.needs, user),
            Element::Choice(values) => values.find(number).map_or(Ok(()), check),
            Element::Flags(values) => values.bits(number).try_for_each(check),
            _ => Ok(()),
        }
    }

    pub(super) fn check_extensions(&self, extensions: &Extensions) -> Support {
        let mut support = Ok(());
        visit_chain("", &extensions.0, &mut |path, element, number| {
            if support.is_ok() {
                support = self.check_element(&path, element, number);
            }
        });
        support
    }

    /// What can change between two runs on one driver, so a binary proves nothing about it.
    pub(super) fn check_features(&self, state: &PipelineState) -> Support {
        let kind = state.kind();
        let is_linked = state.is_or_has_library();
        needs! { self;
            kind == Kind::RayTracing => "rayTracingPipeline", "a ray-tracing pipeline";
            kind == Kind::ShaderObjects => "shaderObject", "a shader object";
            kind == Kind::Graphics && (is_linked || state.subsets.is_some())
                => "graphicsPipelineLibrary", "a pipeline library";
            is_linked => "VK_KHR_pipeline_library", "a pipeline library";
            !state.flags2.is_empty() => "maintenance5", "a 64-bit flag";
        }
        self.check_value("a pipeline", state.flags)?;
        self.check_value("a pipeline", state.flags2)?;
        self.check_extensions(&state.extensions)?;
        for stage in &state.stages {
            self.check_stage(stage)?;
        }
        if kind != Kind::Graphics {
            return Ok(());
        }
        self.check_primitive_features(state)?;
        self.check_fragment_features(state)
    }

    fn check_stage(&self, stage: &Stage) -> Support {
        use vk::PipelineShaderStageCreateFlags as Flags;
        let kind = stage.stage;
        self.check_extensions(&stage.extensions)?;
        self.check_value("a shader object", stage.object.unwrap_or_default().flags)?;
        needs! { self;
            kind == StageFlags::GEOMETRY => "geometryShader", "a geometry shader";
            kind == StageFlags::TESSELLATION_CONTROL => "tessellationShader", "tessellation";
            kind == StageFlags::TASK_EXT => "taskShader", "a task shader";
            kind == StageFlags::MESH_EXT => "meshShader", "a mesh shader";
            stage.required_subgroup_size.is_some()
                || stage.flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE)
                => "subgroupSizeControl", "a subgroup size";
            stage.flags.contains(Flags::REQUIRE_FULL_SUBGROUPS)
                => "computeFullSubgroups", "REQUIRE_FULL_SUBGROUPS";
        }
        match (stage.required_subgroup_size, self.identity.subgroup_sizes) {
            (Some(size), Some((min, max, stages)))
                if !stages.contains(kind) || !(min..=max).contains(&size) =>
            {
                Err(Error::Unsupported(format!(
                    "the {kind:?} shader requires subgroups of {size}, and the device offers \
                     {min} to {max} in [{stages:?}]"
                )))
            }
            _ => Ok(()),
        }
    }

    fn check_primitive_features(&self, state: &PipelineState) -> Support {
        use vk::PrimitiveTopology as T;
        for &dynamic in &state.dynamic_states {
            let needs = DYNAMIC_STATE
                .find(dynamic.number())
                .map_or("", |it| it.needs);
            self.need(needs, format_args!("dynamic {dynamic:?}"))?;
        }
        let (topology, raster) = (state.input_assembly.topology, &state.rasterization);
        let restarts = state.input_assembly.primitive_restart;
        let lists = [
            T::POINT_LIST,
            T::LINE_LIST,
            T::TRIANGLE_LIST,
            T::LINE_LIST_WITH_ADJACENCY,
            T::TRIANGLE_LIST_WITH_ADJACENCY,
        ];
        let is_multiview = state.targets.view_mask() != 0;
        self.check_value("a polygon mode", raster.polygon_mode)?;
        needs! { self;
            (T::LINE_LIST_WITH_ADJACENCY..T::PATCH_LIST).contains(&topology)
                => "geometryShader", "a topology with adjacency";
            restarts && lists.contains(&topology) => "primitiveTopologyListRestart", "restarting a list";
            restarts && topology == T::PATCH_LIST
                => "primitiveTopologyPatchListRestart", "restarting patches";
            state.tessellation.domain_origin != vk::TessellationDomainOrigin::UPPER_LEFT
                => "VK_VERSION_1_1 VK_KHR_maintenance2", "a domain origin";
            raster.depth_clamp => "depthClamp", "clamping depth";
            matches!(raster.polygon_mode, vk::PolygonMode::LINE | vk::PolygonMode::POINT)
                => "fillModeNonSolid", "a wireframe";
            raster.depth_bias.clamp != 0.0 => "depthBiasClamp", "clamping the depth bias";
            raster.line_width != 1.0 => "wideLines", "the line width";
            state.viewports.len().max(state.scissors.len()) > 1
                => "multiViewport", "a second viewport";
            state.has_targets() && matches!(state.targets, Targets::Rendering(_))
                => "dynamicRendering", "a pipeline with no render pass";
            is_multiview => "multiview", "a view mask";
            is_multiview && state.has(StageFlags::GEOMETRY)
                => "multiviewGeometryShader", "a view mask";
            is_multiview && state.has(StageFlags::TESSELLATION_CONTROL)
                => "multiviewTessellationShader", "a view mask";
        }
        Ok(())
    }

    fn check_fragment_features(&self, state: &PipelineState) -> Support {
        let blend = &state.color_blend;
        self.check_value("blending", blend.flags)?;
        self.check_value("depth and stencil", state.depth_stencil.flags)?;
        for target in &blend.attachments {
            self.check_value("blending", target.color_blend_op)?;
        }
        let whole = |target: &vk::PipelineColorBlendAttachmentState| {
            let color = (target.src_color_blend_factor, target.dst_color_blend_factor);
            let alpha = (target.src_alpha_blend_factor, target.dst_alpha_blend_factor);
            let ops = (target.color_blend_op, target.alpha_blend_op);
            (
                target.blend_enable,
                color,
                alpha,
                ops,
                target.color_write_mask,
            )
        };
        let mut pairs = blend.attachments.windows(2);
        needs! { self;
            state.multisample.min_sample_shading.is_some() => "sampleRateShading", "sample shading";
            state.multisample.alpha_to_one => "alphaToOne", "alpha to one";
            state.depth_stencil.depth_bounds_test => "depthBounds", "the depth bounds test";
            blend.logic_op.is_some() && !state.is_dynamic(Dynamic::LOGIC_OP_ENABLE_EXT)
                => "logicOp", "a logic operation";
            blend.factors().any(|factor| factor >= vk::BlendFactor::SRC1_COLOR)
                => "dualSrcBlend", "a SRC1 blend factor";
            pairs.any(|pair| whole(&pair[0]) != whole(&pair[1]))
                => "independentBlend", "blending targets differently";
        }
        Ok(())
    }
}
