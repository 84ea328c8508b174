//! Manifests for wgpu.

use std::num::NonZeroU32;

use hitchless::Part;
use hitchless_spirv::spirv::MAGIC_NUMBER;
use hitchless_wgpu::wgpu::{self, TextureFormat, VertexFormat};
use hitchless_wgpu::{Layout, PipelineState, VertexBuffer};

use super::plan::ColorTarget;
use super::{Api, Describe, Member, Plan, StageCode, lacks, wgpu_layout};
use crate::manifest::fixed_state::{self, Equation, StencilFace};
use crate::manifest::formats::Format;
use crate::manifest::keywords::{
    BlendOp, Compare, Cull, Factor, Fill, FrontFace, IndexFormat, StencilOp, Step, Topology,
};
use crate::reflect::bind_groups::check_overrides;
use crate::{Language, Shader, Source, Stage, Target};

/// The layout is never left to wgpu to derive, so that bind groups fit fallbacks and reloads.
impl Api for PipelineState {
    type Layout = Layout;
}

impl Describe<Layout> for PipelineState {
    fn target(source: &Source) -> Target {
        match source.language {
            Language::Wgsl | Language::Glsl => Target::Wgsl,
            _ => Target::SpirV,
        }
    }

    fn reflect_layout(shaders: &[Member]) -> Result<Layout, String> {
        wgpu_layout::reflect(shaders)
    }

    fn describe(plan: &Plan, layout: Layout) -> Result<Self, String> {
        let mut state = Self::default();
        state.layout = Some(layout);
        for shader in plan.shaders {
            let slot = match shader.stage() {
                Stage::Vertex => &mut state.vertex,
                Stage::Pixel => &mut state.fragment,
                Stage::Compute => &mut state.compute,
                other => return Err(format!("a wgpu pipeline cannot have a {other} shader")),
            };
            let module = hitchless_wgpu::Shader::from_part(shader.part().clone())
                .map_err(|error| format!("{}: {error}", shader.title()))?;
            let stage = slot.insert(hitchless_wgpu::Stage::new(&module));
            stage.entry_point = Some(shader.entry().to_owned());
            stage
                .constants
                .extend(shader.specialized.iter().map(|it| (it.key(), it.number)));
        }
        if state.compute.is_some() {
            return Ok(state);
        }
        for buffer in &plan.vertex_buffers {
            state.buffers.push(Some(vertex_buffer(buffer)?));
        }
        for &target in &plan.targets {
            state.targets.push(target.map(color_target).transpose()?);
        }
        state.primitive = primitive(plan)?;
        state.depth_stencil = plan
            .depth_format
            .map(|format| depth_stencil(plan, format))
            .transpose()?;
        state.multisample.count = plan.state.samples;
        state.multisample.alpha_to_coverage_enabled = plan.state.alpha_to_coverage;
        if plan.views > 1 {
            state.multiview_mask = NonZeroU32::new(u32::MAX >> (32 - plan.views));
        }
        Ok(state)
    }

    fn layout(&self) -> Layout {
        self.layout.clone().unwrap_or_default()
    }

    fn stage_code(&self) -> Vec<StageCode<'_>> {
        let code = stages(self).map(|(stage, native)| {
            code_of(stage, native.module.part(), native.entry_point.as_deref())
        });
        code.collect()
    }

    fn check_bindings(&self, shaders: &[Shader]) -> Result<(), String> {
        let attributes = || {
            self.buffers
                .iter()
                .flatten()
                .flat_map(|buffer| &buffer.attributes)
        };
        for shader in shaders {
            // wgpu checks an adopted layout itself, when it creates the pipeline.
            if let Some(layout) = self.layout.as_ref().filter(|it| it.name().is_none()) {
                wgpu_layout::check(layout, shader)?;
            }
            let mut inputs = shader.interface.inputs.iter();
            if let Some(input) =
                inputs.find(|input| attributes().all(|it| it.shader_location != input.location))
            {
                return Err(lacks(shader, input, "vertex input"));
            }
        }
        Ok(())
    }

    fn check_constants(&self, shaders: &[Shader]) -> Result<(), String> {
        let mut stages = stages(self).zip(shaders);
        stages.try_for_each(|((_, stage), shader)| check_overrides(shader, &stage.constants))
    }
}

pub(super) fn code_of<'a>(stage: Stage, part: &'a Part, entry: Option<&'a str>) -> StageCode<'a> {
    let is_spirv = part.bytes().starts_with(&MAGIC_NUMBER.to_le_bytes());
    StageCode {
        stage,
        part,
        target: if is_spirv {
            Target::SpirV
        } else {
            Target::Wgsl
        },
        entry,
    }
}

fn stages(state: &PipelineState) -> impl Iterator<Item = (Stage, &hitchless_wgpu::Stage)> {
    let stages = [
        (Stage::Vertex, &state.vertex),
        (Stage::Pixel, &state.fragment),
        (Stage::Compute, &state.compute),
    ];
    (stages.into_iter()).filter_map(|(stage, native)| Some((stage, native.as_ref()?)))
}

fn vertex_buffer(buffer: &fixed_state::VertexBuffer) -> Result<VertexBuffer, String> {
    let mut native = VertexBuffer::default();
    (native.array_stride, native.step_mode) = (buffer.stride.into(), step(buffer.step));
    for attribute in &buffer.attributes {
        native.attributes.push(wgpu::VertexAttribute {
            format: named(VERTEX_FORMATS, attribute.format, "vertex attribute")?,
            offset: attribute.offset.into(),
            shader_location: attribute.location.unwrap_or_default(),
        });
    }
    Ok(native)
}

fn primitive(plan: &Plan) -> Result<wgpu::PrimitiveState, String> {
    let raster = plan.state.raster;
    Ok(wgpu::PrimitiveState {
        topology: match plan.topology {
            Topology::PointList => wgpu::PrimitiveTopology::PointList,
            Topology::LineList => wgpu::PrimitiveTopology::LineList,
            Topology::LineStrip => wgpu::PrimitiveTopology::LineStrip,
            Topology::TriangleList => wgpu::PrimitiveTopology::TriangleList,
            Topology::TriangleStrip => wgpu::PrimitiveTopology::TriangleStrip,
            other => return Err(format!("wgpu has no {other:?} topology")),
        },
        strip_index_format: plan
            .state
            .strip_index
            .filter(|_| plan.is_strip())
            .map(index_format),
        front_face: front_face(raster.front_face),
        cull_mode: match raster.cull {
            Cull::None => None,
            Cull::Front => Some(wgpu::Face::Front),
            Cull::Back => Some(wgpu::Face::Back),
        },
        unclipped_depth: !raster.depth_clip,
        polygon_mode: fill(raster.fill),
        conservative: false,
    })
}

fn depth_stencil(plan: &Plan, format: Format) -> Result<wgpu::DepthStencilState, String> {
    let (depth, raster) = (plan.state.depth, plan.state.raster);
    let stencil = plan.state.stencil.map(|stencil| wgpu::StencilState {
        front: face(stencil.front),
        back: face(stencil.back),
        read_mask: stencil.read_mask.into(),
        write_mask: stencil.write_mask.into(),
    });
    Ok(wgpu::DepthStencilState {
        format: named(TEXTURE_FORMATS, format, "target")?,
        // In the other APIs, depth that is not tested is not written either.
        depth_write_enabled: Some(depth.test && depth.write),
        depth_compare: depth.test.then(|| compare(depth.compare)),
        stencil: stencil.unwrap_or_default(),
        bias: wgpu::DepthBiasState {
            constant: raster.depth_bias,
            slope_scale: raster.depth_bias_slope,
            clamp: raster.depth_bias_clamp,
        },
    })
}

fn face(face: StencilFace) -> wgpu::StencilFaceState {
    wgpu::StencilFaceState {
        compare: compare(face.compare),
        fail_op: stencil_op(face.fail),
        depth_fail_op: stencil_op(face.depth_fail),
        pass_op: stencil_op(face.pass),
    }
}

fn color_target(target: ColorTarget) -> Result<wgpu::ColorTargetState, String> {
    Ok(wgpu::ColorTargetState {
        format: named(TEXTURE_FORMATS, target.format, "target")?,
        blend: target.blend.map(|blend| wgpu::BlendState {
            color: equation(blend.color),
            alpha: equation(blend.alpha),
        }),
        write_mask: wgpu::ColorWrites::from_bits_truncate(target.write_mask.into()),
    })
}

fn equation(equation: Equation) -> wgpu::BlendComponent {
    // The other APIs ignore the factors of these, and wgpu wants them to be one.
    let factors = match equation.op {
        BlendOp::Min | BlendOp::Max => [Factor::One; 2],
        _ => [equation.source, equation.destination],
    };
    let [src_factor, dst_factor] = factors.map(factor);
    wgpu::BlendComponent {
        src_factor,
        dst_factor,
        operation: blend_op(equation.op),
    }
}

/// Each format with the name of its variant.
macro_rules! formats {
    ($type:ident: $($variant:ident)+) => {
        &[$((stringify!($variant), $type::$variant)),+]
    };
}

const TEXTURE_FORMATS: &[(&str, TextureFormat)] = formats! { TextureFormat:
    R8Unorm R8Snorm R8Uint R8Sint Rg8Unorm Rg8Snorm Rg8Uint Rg8Sint Rgba8Unorm Rgba8Snorm Rgba8Uint
    Rgba8Sint R16Unorm R16Snorm R16Uint R16Sint R16Float Rg16Unorm Rg16Snorm Rg16Uint Rg16Sint
    Rg16Float Rgba16Unorm Rgba16Snorm Rgba16Uint Rgba16Sint Rgba16Float R32Uint R32Sint R32Float
    Rg32Uint Rg32Sint Rg32Float Rgba32Uint Rgba32Sint Rgba32Float Rgba8UnormSrgb Bgra8Unorm
    Bgra8UnormSrgb Rgb10a2Unorm Rgb10a2Uint Rg11b10Ufloat Depth16Unorm Depth24PlusStencil8
    Depth24Plus Depth32Float Depth32FloatStencil8
};

const VERTEX_FORMATS: &[(&str, VertexFormat)] = formats! { VertexFormat:
    Unorm8 Snorm8 Uint8 Sint8 Unorm8x2 Snorm8x2 Uint8x2 Sint8x2 Unorm8x4 Snorm8x4 Uint8x4 Sint8x4
    Unorm16 Snorm16 Uint16 Sint16 Float16 Unorm16x2 Snorm16x2 Uint16x2 Sint16x2 Float16x2 Unorm16x4
    Snorm16x4 Uint16x4 Sint16x4 Float16x4 Uint32 Sint32 Float32 Uint32x2 Sint32x2 Float32x2 Uint32x3
    Sint32x3 Float32x3 Uint32x4 Sint32x4 Float32x4 Unorm8x4Bgra Unorm10_10_10_2
};

/// wgpu's variants are WebGPU's names, apart from case and punctuation.
fn named<T: Copy>(table: &[(&str, T)], format: Format, role: &str) -> Result<T, String> {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes()
            .filter(u8::is_ascii_alphanumeric)
            .map(|byte| byte.to_ascii_lowercase())
    }
    let matches = |variant| {
        format
            .names
            .iter()
            .any(|name| letters(name).eq(letters(variant)))
    };
    let found = table.iter().find(|&&(variant, _)| matches(variant));
    found
        .map(|&(_, native)| native)
        .ok_or_else(|| format!("in wgpu, a {role} cannot be {format:?}"))
}

conversions! {
    step: Step => wgpu::VertexStepMode { Vertex => Vertex, Instance => Instance, }
    index_format: IndexFormat => wgpu::IndexFormat { Uint16 => Uint16, Uint32 => Uint32, }
    front_face: FrontFace => wgpu::FrontFace { CounterClockwise => Ccw, Clockwise => Cw, }
    fill: Fill => wgpu::PolygonMode { Solid => Fill, Wireframe => Line, }
    compare: Compare => wgpu::CompareFunction {
        Never => Never, Less => Less, Equal => Equal, LessEqual => LessEqual, Greater => Greater,
        NotEqual => NotEqual, GreaterEqual => GreaterEqual, Always => Always,
    }
    stencil_op: StencilOp => wgpu::StencilOperation {
        Keep => Keep, Zero => Zero, Replace => Replace, Invert => Invert,
        IncrementClamp => IncrementClamp, DecrementClamp => DecrementClamp,
        IncrementWrap => IncrementWrap, DecrementWrap => DecrementWrap,
    }
    blend_op: BlendOp => wgpu::BlendOperation {
        Add => Add, Subtract => Subtract, ReverseSubtract => ReverseSubtract, Min => Min, Max => Max,
    }
    factor: Factor => wgpu::BlendFactor {
        Zero => Zero, One => One, SrcAlphaSaturated => SrcAlphaSaturated,
        Src => Src, OneMinusSrc => OneMinusSrc,
        SrcAlpha => SrcAlpha, OneMinusSrcAlpha => OneMinusSrcAlpha,
        Dst => Dst, OneMinusDst => OneMinusDst,
        DstAlpha => DstAlpha, OneMinusDstAlpha => OneMinusDstAlpha,
        Constant => Constant, OneMinusConstant => OneMinusConstant,
        Src1 => Src1, OneMinusSrc1 => OneMinusSrc1,
        Src1Alpha => Src1Alpha, OneMinusSrc1Alpha => OneMinusSrc1Alpha,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_has_a_counterpart_of_its_size() {
        let mut unknown = Vec::new();
        for format in Format::all() {
            let texture = named(TEXTURE_FORMATS, format, "").ok();
            let vertex = named(VERTEX_FORMATS, format, "").ok();
            if let Some(color) = texture.filter(|it| it.has_color_aspect()) {
                assert_eq!(
                    color.block_copy_size(None),
                    Some(format.bytes),
                    "{format:?}"
                );
            }
            assert!(
                vertex.is_none_or(|it| it.size() == u64::from(format.bytes)),
                "{format:?}"
            );
            unknown.extend((texture.is_none() && vertex.is_none()).then_some(format.names[0]));
        }
        assert_eq!(unknown, ["B5G6R5_UNORM"]);
    }
}
