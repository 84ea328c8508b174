//! Manifests for Direct3D 12.

use hitchless_d3d12::container::{Reflection, RootLayout};
use hitchless_d3d12::{self as native, PipelineState, RootSignature};

use super::plan::ColorTarget;
use super::{Api, Describe, Member, Plan, StageCode, d3d12_layout, lacks};
use crate::manifest::fixed_state::{Equation, Semantic, Stencil, StencilFace};
use crate::manifest::formats::Format;
use crate::manifest::keywords::{
    BlendOp, Compare, Cull, Factor, Fill, FrontFace, IndexFormat, StencilOp, Step, Topology,
};
use crate::reflect::container::native_stage;
use crate::{Shader, Source, Stage, Target};

impl Api for PipelineState {
    type Layout = RootSignature;
}

impl Describe<RootSignature> for PipelineState {
    fn target(source: &Source) -> Target {
        match source.options.shader_model {
            Some((6.., _)) => Target::Dxil,
            _ => Target::Dxbc,
        }
    }

    fn reflect_layout(shaders: &[Member]) -> Result<RootSignature, String> {
        Ok(RootSignature::from(&d3d12_layout::reflect(shaders)?))
    }

    fn embedded_layout(shaders: &[Shader]) -> Option<RootSignature> {
        let embeds = shaders
            .iter()
            .any(|shader| shader.interface.embeds_root_signature);
        embeds.then_some(RootSignature::Embedded)
    }

    fn describe(plan: &Plan, layout: RootSignature) -> Result<Self, String> {
        let with = |target| plan.shaders.iter().find(|shader| shader.target() == target);
        if let (Some(old), Some(new)) = (with(Target::Dxbc), with(Target::Dxil)) {
            return Err(format!(
                "the {} shader is DXBC and the {} shader is DXIL, and Direct3D 12 takes no mixture",
                old.stage(),
                new.stage()
            ));
        }
        let mut state = Self::default();
        state.root_signature = layout;
        for shader in plan.shaders {
            *state.shader_mut(native_stage(shader.stage())) = Some(shader.part().clone());
        }
        if plan.shader(Stage::Compute).is_none() {
            set_geometry(&mut state, plan);
            set_output(&mut state, plan);
        }
        Ok(state)
    }

    fn layout(&self) -> RootSignature {
        match self
            .root_signature_container()
            .map(|part| RootLayout::parse(part.bytes()))
        {
            Some(Ok(embedded)) if self.root_signature == RootSignature::Embedded => {
                (&embedded).into()
            }
            _ => self.root_signature.clone(),
        }
    }

    fn stage_code(&self) -> Vec<StageCode<'_>> {
        let code = |(native, part)| {
            Some(StageCode {
                stage: *Stage::ALL.iter().find(|&&it| native_stage(it) == native)?,
                part,
                // Reflection tells DXIL from it.
                target: Target::Dxbc,
                entry: None,
            })
        };
        self.shaders().filter_map(code).collect()
    }

    fn check_bindings(&self, shaders: &[Shader]) -> Result<(), String> {
        let container = self.root_signature_container();
        let layout = container.and_then(|part| RootLayout::parse(part.bytes()).ok());
        for shader in shaders {
            let Ok(reflection) = Reflection::of(shader.bytes()) else {
                continue;
            };
            let missing = reflection.bindings.iter().flatten().find(|binding| {
                layout
                    .as_ref()
                    .is_some_and(|layout| !layout.provides(reflection.stage, binding))
            });
            if let Some(binding) = missing {
                let name = binding.name.as_ref().map(|name| format!("`{name}`, "));
                let needed = format!("{}register {binding}", name.unwrap_or_default());
                return Err(lacks(shader, needed, "root signature"));
            }
            if layout
                .as_ref()
                .is_some_and(|layout| reflection.heap_flags & !layout.flags != 0)
            {
                return Err(lacks(
                    shader,
                    "direct indexing of a descriptor heap",
                    "root signature",
                ));
            }
            let supplied = |Semantic { name, index }: &Semantic| {
                let mut elements = self.input_layout.iter();
                elements.any(|given| {
                    given.semantic_index == *index && given.semantic.eq_ignore_ascii_case(name)
                })
            };
            let mut inputs = shader.interface.inputs.iter();
            if let Some(input) = inputs.find(|input| !input.semantic.as_ref().is_some_and(supplied))
            {
                return Err(lacks(shader, input, "vertex input"));
            }
        }
        Ok(())
    }
}

fn set_geometry(state: &mut PipelineState, plan: &Plan) {
    for (slot, buffer) in (0..).zip(&plan.vertex_buffers) {
        for attribute in &buffer.attributes {
            // With no semantic, the shader does not read it.
            let Some(Semantic { name, index }) = &attribute.semantic else {
                continue;
            };
            let element = native::InputElement::new(name, *index, format(Some(attribute.format)));
            let mut element = element.slot(slot).offset(attribute.offset);
            element.instance_step = (buffer.step == Step::Instance).then_some(1);
            state.input_layout.push(element);
        }
    }
    state.topology = match &state.mesh {
        // Any other than the shader's own is undefined behaviour.
        Some(mesh) => PipelineState::mesh(mesh).topology,
        None => topology(plan.topology),
    };
    state.strip_cut = match plan.state.strip_index.filter(|_| plan.is_strip()) {
        None => native::StripCut::Disabled,
        Some(IndexFormat::Uint16) => native::StripCut::MaxU16,
        Some(IndexFormat::Uint32) => native::StripCut::MaxU32,
    };
    let location = |array_slice| native::ViewLocation {
        viewport: 0,
        array_slice,
    };
    state.view_instancing = (plan.views > 1).then(|| native::ViewInstancing {
        locations: (0..plan.views).map(location).collect(),
        masking: false,
    });
    let (raster, native) = (plan.state.raster, &mut state.rasterizer);
    native.fill = fill(raster.fill);
    native.cull = cull(raster.cull);
    native.front_counter_clockwise = raster.front_face == FrontFace::CounterClockwise;
    native.depth_bias = raster.depth_bias as f32;
    native.depth_bias_clamp = raster.depth_bias_clamp;
    native.slope_scaled_depth_bias = raster.depth_bias_slope;
    native.depth_clip = raster.depth_clip;
}

fn set_output(state: &mut PipelineState, plan: &Plan) {
    state.sample_count = plan.state.samples;
    state.alpha_to_coverage = plan.state.alpha_to_coverage;
    let unused = native::Target::new(native::Format::UNKNOWN);
    state.targets = plan
        .targets
        .iter()
        .map(|slot| slot.map_or(unused, target))
        .collect();
    state.depth_format = format(plan.depth_format);
    let depth = plan.state.depth;
    state.depth_test = (depth.test && plan.depth_format.is_some()).then_some(native::DepthTest {
        compare: compare(depth.compare),
        write: depth.write,
    });
    state.stencil_test = plan.state.stencil.map(|stencil| native::StencilTest {
        front: face(stencil.front, &stencil),
        back: face(stencil.back, &stencil),
    });
}

fn format(format: Option<Format>) -> native::Format {
    let mut names = format.iter().flat_map(|format| format.names);
    names
        .find_map(|name| name.parse().ok())
        .unwrap_or(native::Format::UNKNOWN)
}

fn target(target: ColorTarget) -> native::Target {
    // Direct3D takes no colour factor in the alpha equation, where it would mean the alpha.
    let for_alpha = |factor| match factor {
        Factor::Src => Factor::SrcAlpha,
        Factor::OneMinusSrc => Factor::OneMinusSrcAlpha,
        Factor::Dst => Factor::DstAlpha,
        Factor::OneMinusDst => Factor::OneMinusDstAlpha,
        Factor::Src1 => Factor::Src1Alpha,
        Factor::OneMinusSrc1 => Factor::OneMinusSrc1Alpha,
        other => other,
    };
    let equation = |equation: Equation, adapt: fn(Factor) -> Factor| native::BlendEquation {
        source: factor(adapt(equation.source)),
        destination: factor(adapt(equation.destination)),
        op: blend_op(equation.op),
    };
    let mut result = native::Target::new(format(Some(target.format)));
    result.blend = target.blend.map(|blend| native::Blend {
        color: equation(blend.color, std::convert::identity),
        alpha: equation(blend.alpha, for_alpha),
    });
    result.write_mask = target.write_mask;
    result
}

fn face(face: StencilFace, stencil: &Stencil) -> native::StencilFace {
    native::StencilFace {
        compare: compare(face.compare),
        fail: stencil_op(face.fail),
        depth_fail: stencil_op(face.depth_fail),
        pass: stencil_op(face.pass),
        read_mask: stencil.read_mask,
        write_mask: stencil.write_mask,
    }
}

conversions! {
    topology: Topology => native::Topology {
        PointList => Point, PatchList => Patch,
        LineList => Line, LineStrip => Line, LineListAdjacency => Line, LineStripAdjacency => Line,
        TriangleList => Triangle, TriangleStrip => Triangle,
        TriangleListAdjacency => Triangle, TriangleStripAdjacency => Triangle,
    }
    fill: Fill => native::FillMode { Solid => Solid, Wireframe => Wireframe, }
    cull: Cull => native::CullMode { None => None, Front => Front, Back => Back, }
    compare: Compare => native::Comparison {
        Never => Never, Less => Less, Equal => Equal, LessEqual => LessEqual, Greater => Greater,
        NotEqual => NotEqual, GreaterEqual => GreaterEqual, Always => Always,
    }
    stencil_op: StencilOp => native::StencilOp {
        Keep => Keep, Zero => Zero, Replace => Replace, Invert => Invert,
        IncrementClamp => IncrSat, DecrementClamp => DecrSat,
        IncrementWrap => Incr, DecrementWrap => Decr,
    }
    blend_op: BlendOp => native::BlendOp {
        Add => Add, Subtract => Subtract, ReverseSubtract => RevSubtract, Min => Min, Max => Max,
    }
    factor: Factor => native::BlendFactor {
        Zero => Zero, One => One, SrcAlphaSaturated => SrcAlphaSat,
        Src => SrcColor, OneMinusSrc => InvSrcColor,
        SrcAlpha => SrcAlpha, OneMinusSrcAlpha => InvSrcAlpha,
        Dst => DestColor, OneMinusDst => InvDestColor,
        DstAlpha => DestAlpha, OneMinusDstAlpha => InvDestAlpha,
        Constant => BlendFactor, OneMinusConstant => InvBlendFactor,
        Src1 => Src1Color, OneMinusSrc1 => InvSrc1Color,
        Src1Alpha => Src1Alpha, OneMinusSrc1Alpha => InvSrc1Alpha,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_is_a_dxgi_format_of_the_same_size() {
        for known in Format::all() {
            let native = format(Some(known));
            assert_eq!(native.is_depth(), known.scalar.is_none(), "{known:?}");
            assert_eq!(native.has_stencil(), known.has_stencil, "{known:?}");
            assert!(
                native.is_depth() || native.size() == known.bytes,
                "{known:?}"
            );
        }
    }
}
