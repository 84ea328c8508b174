//! Makes SPIR-V from HLSL pass values on as Direct3D does: by semantic.

use hitchless_spirv::spirv::Decoration;

use super::{Compiled, Linker};
use crate::manifest::fixed_state::{FixedState, Semantic};
use crate::reflect::NamedVarying;
use crate::{Shader, Stage, Target};

impl Linker<'_> {
    /// `shaders` are those of `stages`, and are replaced where they have to change.
    pub fn match_varyings(
        &self,
        stages: &[Compiled],
        shaders: &mut [Shader],
    ) -> Result<(), String> {
        for (reader, pair) in (1..).zip(stages.windows(2)) {
            let (writer, inputs) = (&pair[0].shader, &pair[1].shader.interface.named_inputs);
            let outputs = &writer.interface.named_outputs;
            let found = Vec::from_iter(inputs.iter().map(|input| location_of(input, outputs)));
            let agrees = inputs
                .iter()
                .zip(&found)
                .all(|(input, it)| Some(input.location) == *it);
            if agrees || !writer.interface.is_from_dxc || self.states_locations(&pair[1]) {
                continue;
            }
            if let Some((input, _)) = inputs.iter().zip(&found).find(|it| it.1.is_none()) {
                if !pair[1].is_hlsl() {
                    // Its source may have stated locations, which then are what counts.
                    continue;
                }
                let written = Vec::from_iter(outputs.iter().map(|it| it.semantic.to_string()));
                return Err(format!(
                    "the {} shader reads {}, which the {} shader does not write (it writes {})",
                    shaders[reader].stage(),
                    input.semantic,
                    writer.stage(),
                    if written.is_empty() {
                        "nothing".into()
                    } else {
                        written.join(", ")
                    }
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
    fn states_locations(&self, stage: &Compiled) -> bool {
        let locations = |shader: &Shader| {
            Vec::from_iter(shader.interface.named_inputs.iter().map(|it| it.location))
        };
        let trial = || {
            self.compile_again(stage, |source| {
                *source = (source.clone()).argument(Target::SpirV, "-Dlocation(n)=location((n)+1)");
            })
        };
        stage.is_hlsl() && trial().is_ok_and(|it| locations(&it) != locations(&stage.shader))
    }
}

/// Where the earlier stage writes all of `input`. An array has a semantic for each element.
fn location_of(input: &NamedVarying, outputs: &[NamedVarying]) -> Option<u32> {
    let of_element = |step: u32| {
        outputs.iter().find_map(|output| {
            let index = input.semantic.index.checked_add(step)?;
            let offset = index.checked_sub(output.semantic.index)?;
            let is_inside =
                output.semantic.name == input.semantic.name && offset < output.locations;
            output.location.checked_add(offset).filter(|_| is_inside)
        })
    };
    let first = of_element(0)?;
    (1..input.locations)
        .all(|step| of_element(step) == first.checked_add(step))
        .then_some(first)
}

/// Under dual-source blending, `SV_Target1` is the second source of target 0.
pub(crate) fn set_second_source(shaders: &mut [Shader], state: &FixedState) -> Result<(), String> {
    let is_pixel = |it: &&mut Shader| (it.stage(), it.target()) == (Stage::Pixel, Target::SpirV);
    let Some(pixel) = shaders.iter_mut().find(is_pixel) else {
        return Ok(());
    };
    if !state.has_dual_source_blend() || pixel.interface.has_second_source {
        return Ok(());
    }
    let target = |index| {
        let wanted = Semantic {
            name: "SV_TARGET".into(),
            index,
        };
        let mut outputs = pixel.interface.named_outputs.iter();
        outputs
            .find(|it| it.semantic == wanted && it.locations == 1)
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
