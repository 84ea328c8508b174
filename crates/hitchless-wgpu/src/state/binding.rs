//! The stored form of bind group layout entries. The numbers never change.

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::{encode_enum, encode_record};
use wgpu::{BindingType, BufferBindingType, ShaderStages, TextureSampleType};

use super::PipelineState;
use super::values::encode_by_table;
use super::wgpu;

encode_record!(PipelineState, wgpu::BindGroupLayoutEntry {
    1 => binding, 2 => visibility, 3 => ty, 4 => count,
});
encode_enum!(PipelineState, wgpu::SamplerBindingType {
    0 => Filtering, 1 => NonFiltering, 2 => Comparison,
});
encode_enum!(PipelineState, wgpu::TextureViewDimension {
    0 => D2, 1 => D1, 2 => D2Array, 3 => Cube, 4 => CubeArray, 5 => D3,
});
encode_enum!(PipelineState, wgpu::StorageTextureAccess {
    0 => WriteOnly, 1 => ReadOnly, 2 => ReadWrite, 3 => Atomic,
});
encode_by_table!(
    BufferBindingType,
    [
        BufferBindingType::Uniform,
        BufferBindingType::Storage { read_only: true },
        BufferBindingType::Storage { read_only: false },
    ]
);
encode_by_table!(
    TextureSampleType,
    [
        TextureSampleType::Float { filterable: true },
        TextureSampleType::Float { filterable: false },
        TextureSampleType::Depth,
        TextureSampleType::Sint,
        TextureSampleType::Uint,
    ]
);

/// By stored bit. wgpu's own bits move between its releases.
const STAGES: [ShaderStages; 9] = [
    ShaderStages::VERTEX,
    ShaderStages::FRAGMENT,
    ShaderStages::COMPUTE,
    ShaderStages::TASK,
    ShaderStages::MESH,
    ShaderStages::RAY_GENERATION,
    ShaderStages::ANY_HIT,
    ShaderStages::CLOSEST_HIT,
    ShaderStages::MISS,
];

impl Encode<PipelineState> for ShaderStages {
    fn encode(&self, out: &mut Encoder) {
        let present = (0..).zip(STAGES).filter(|&(_, stage)| self.contains(stage));
        out.number(present.map(|(bit, _): (u32, _)| 1_u64 << bit).sum());
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let bits: u64 = input.number()?;
        if bits >> STAGES.len() != 0 {
            return Err(DecodeError::new(format_args!(
                "{bits:#x} has an unknown stage"
            )));
        }
        let present = (0..)
            .zip(STAGES)
            .filter(|&(bit, _): &(u32, _)| bits >> bit & 1 == 1);
        Ok(present.fold(Self::NONE, |all, (_, stage)| all | stage))
    }

    fn list(&self, out: &mut FieldList) {
        let names: Vec<_> = self.iter_names().map(|(name, _)| name).collect();
        out.value(names.join(" | "));
    }
}

/// A record whose first field says which variant the others belong to.
macro_rules! encode_binding_type {
    ($($kind:literal => $variant:ident { $($number:literal => $field:tt: $value:ident),* }),+ $(,)?) => {
        impl Encode<PipelineState> for BindingType {
            fn encode(&self, out: &mut Encoder) {
                match self {
                    $(Self::$variant { $($field: $value),* } => {
                        out.field::<PipelineState, u8>(1, &$kind);
                        $(out.field::<PipelineState, _>($number, $value);)*
                    })+
                }
            }

            fn decode(mut input: Decoder<'_>) -> Result<Self, DecodeError> {
                let value = match input.field::<PipelineState, u8>(1, "kind")? {
                    $($kind => {
                        $(let $value = input.field::<PipelineState, _>($number, stringify!($field))?;)*
                        Self::$variant { $($field: $value),* }
                    })+
                    other => return Err(DecodeError::new(format_args!("{other} is not a known BindingType"))),
                };
                input.finish()?;
                Ok(value)
            }

            fn list(&self, out: &mut FieldList) {
                out.value(format_args!("{self:?}"));
            }
        }
    };
}

encode_binding_type! {
    0 => Buffer { 2 => ty: kind, 3 => has_dynamic_offset: dynamic, 4 => min_binding_size: size },
    1 => Sampler { 2 => 0: kind },
    2 => Texture { 2 => sample_type: kind, 3 => view_dimension: view, 4 => multisampled: many },
    3 => StorageTexture { 2 => access: kind, 3 => view_dimension: view, 4 => format: texels },
    4 => AccelerationStructure { 2 => vertex_return: vertices },
    5 => ExternalTexture {},
}
