//! Makes SPIR-V from HLSL pass values on as Direct3D does: by semantic.

use hitchless_spirv::spirv::Decoration;

use super::{CompiledStage, Linker};
use crate::manifest::fixed_state::{FixedState, Semantic};
use crate::reflect::NamedVarying;
use crate::{Shader, Stage, Target};

impl Linker<'_> {
    /// `shaders` are those of `stages`, and are replaced where they have to change.
    pub fn match_varyings(
        &self,
        stages: &[CompiledStage],
        shaders: &mut [Shader],
    ) -> Result<(), String> {
        for (reader, pair) in (1..).zip(stages.windows(2)) {
            let (writer, inputs) = (&pair[0].shader, &pair[1].shader.interface.named_inputs);
            let outputs = &writer.interface.named_outputs;
            let found = Vec::from_iter(inputs.iter().map(|input| location_of(input, outputs)));
            let agrees = (inputs.iter().zip(&found)).all(|(input, it)| Ok(input.location) == *it);
            if agrees || !writer.interface.is_from_dxc || self.states_locations(&pair[1]) {
                continue;
            }
            if let Some((input, Err(fault))) = inputs.iter().zip(&found).find(|it| it.1.is_err()) {
                if !pair[1].is_hlsl() {
                    // Its source may have stated locations, which then are what counts.
                    continue;
                }
                let (from, to) = (writer.stage(), shaders[reader].stage());
                let semantic = &input.semantic;
                return Err(format!(
                    "the {to} shader reads {semantic}, which the {from} shader {fault}"
                ));
            }
            let edited = shaders[reader].edited(|editor| {
                for (input, location) in inputs.iter().zip(found.into_iter().flatten()) {
                    editor.decorate(input.variable, Decoration::Location, location);
                }
            });
            shaders[reader] = edited.map_err(|error| error.to_string())?;
        }
        Ok(())
    }

    /// Whether the inputs have `[[vk::location]]`, which DXC wants on all of them or on none.
    fn states_locations(&self, stage: &CompiledStage) -> bool {
        let locations = |shader: &Shader| {
            Vec::from_iter(shader.interface.named_inputs.iter().map(|it| it.location))
        };
        let trial = |define: &str| {
            self.compile_again(stage, |source| {
                *source = source.clone().argument(Target::SpirV, define)
            })
        };
        if !stage.is_hlsl() {
            return false;
        }
        if let Ok(shifted) = trial("-Dlocation(n)=location((n)+1)") {
            return locations(&shifted) != locations(&stage.shader);
        }
        // It has a function of that name. DXC warns of the attribute under another.
        let renamed = trial("-Dlocation=hitchless_location");
        let messages = renamed
            .as_ref()
            .map_or_else(|error| error.diagnostics(), Shader::warnings);
        messages
            .iter()
            .any(|it| it.message.contains("attribute 'hitchless_location'"))
    }
}

/// Where the earlier stage writes all of `input`, or else what it does. An array has a semantic for
/// each element.
fn location_of(input: &NamedVarying, outputs: &[NamedVarying]) -> Result<u32, String> {
    let of_element = |step: u32| {
        outputs
            .iter()
            .filter(|it| it.semantic.name == input.semantic.name)
            .find_map(|output| {
                let index = input.semantic.index.checked_add(step)?;
                let offset = index.checked_sub(output.semantic.index)?;
                Some((
                    output.location.checked_add(offset)?,
                    *output.types.get(offset as usize)?,
                ))
            })
    };
    let first = of_element(0).map_or(0, |it| it.0);
    for (step, (scalar, components)) in (0..).zip(&input.types) {
        let Some((location, written)) = of_element(step) else {
            let all = Vec::from_iter(outputs.iter().map(|it| it.semantic.to_string()));
            let all = if all.is_empty() {
                "nothing".into()
            } else {
                all.join(", ")
            };
            return Err(format!("does not write (it writes {all})"));
        };
        if written.0 != *scalar || written.1 < *components {
            return Err(format!(
                "writes as {} x {:?}, not {components} x {scalar:?}",
                written.1, written.0
            ));
        }
        if Some(location) != first.checked_add(step) {
            return Err("writes in pieces that are not next to each other".into());
        }
    }
    Ok(first)
}

/// Under dual-source blending, `SV_Target1` is the second source of target 0.
pub(crate) fn set_second_source(shaders: &mut [Shader], state: &FixedState) -> Result<(), String> {
    let is_pixel = |it: &&mut Shader| (it.stage(), it.target()) == (Stage::Pixel, Target::SpirV);
    let Some(pixel) = shaders.iter_mut().find(is_pixel) else {
        return Ok(());
    };
    let interface = &pixel.interface;
    if !state.has_dual_source_blend() || interface.has_second_source || interface.outputs.is_empty()
    {
        return Ok(());
    }
    let target = |index| {
        let wanted = Semantic {
            name: "SV_TARGET".into(),
            index,
        };
        let mut outputs = pixel.interface.named_outputs.iter();
        outputs
            .find(|it| it.semantic == wanted && it.types.len() == 1)
            .map(|it| it.variable)
    };
    let Some((first, second)) = target(0).zip(target(1)) else {
        return Err(
            "the blend has a `src1` factor, and the pixel shader writes no second source: \
            an SV_Target1 of its own in HLSL, or `layout(location = 0, index = 1)` in GLSL"
                .into(),
        );
    };
    let edited = pixel.edited(|editor| {
        for (index, variable) in [(0, first), (1, second)] {
            editor.decorate(variable, Decoration::Location, 0);
            editor.decorate(variable, Decoration::Index, index);
        }
    });
    *pixel = edited.map_err(|error| error.to_string())?;
    Ok(())
}
