//! Shader modules, and their use in one stage.

use std::collections::BTreeMap;

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::ensure;
use hitchless::{InvalidDescription, Part, PartKind, encode_record};

use super::PipelineState;

const SPIRV_MAGIC: [u8; 4] = 0x0723_0203_u32.to_le_bytes();
const SPIRV_HEADER_BYTES: usize = 20;

/// The source of a [`wgpu::ShaderModule`], hashed once. Clones share it.
///
/// wgpu first parses it on the thread that creates a pipeline, so that is where a mistake in it
/// shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shader(Part);

/// What a [`Shader`] holds. No WGSL begins with SPIR-V's magic number.
pub(crate) enum Code<'a> {
    Wgsl(&'a str),
    SpirV(
        #[cfg_attr(
            not(feature = "spirv"),
            expect(dead_code, reason = "only that feature reads it")
        )]
        &'a [[u8; 4]],
    ),
}

impl Shader {
    /// A shader in WGSL.
    pub fn wgsl(source: impl Into<String>) -> Self {
        Self(Part::shader(source.into().into_bytes()))
    }

    /// A shader in little-endian SPIR-V. Creating its pipelines needs the `spirv` feature.
    pub fn spirv(bytes: impl Into<Box<[u8]>>) -> Result<Self, InvalidDescription> {
        let bytes = bytes.into();
        ensure!(
            bytes.starts_with(&SPIRV_MAGIC),
            "the shader lacks the magic number of little-endian SPIR-V"
        );
        Self::from_part(Part::shader(bytes))
    }

    /// A shader from WGSL or SPIR-V that is hashed already.
    pub fn from_part(part: Part) -> Result<Self, InvalidDescription> {
        ensure!(part.kind() == PartKind::Shader, "{part:?} is not a shader");
        let shader = Self(part);
        shader.code()?;
        Ok(shader)
    }

    /// The bytes and their hash, as [`replace_shader`](hitchless::Cache::replace_shader) takes them.
    pub fn part(&self) -> &Part {
        &self.0
    }

    pub(crate) fn code(&self) -> Result<Code<'_>, InvalidDescription> {
        let bytes = self.0.bytes();
        if !bytes.starts_with(&SPIRV_MAGIC) {
            let not_text =
                |_| InvalidDescription::new("the shader is neither UTF-8 text nor SPIR-V");
            return str::from_utf8(bytes).map(Code::Wgsl).map_err(not_text);
        }
        let (words, rest) = bytes.as_chunks();
        ensure!(
            rest.is_empty() && bytes.len() >= SPIRV_HEADER_BYTES,
            "the SPIR-V is cut short, at {} bytes",
            bytes.len()
        );
        Ok(Code::SpirV(words))
    }

    /// Whether it could declare a bind group or immediates. It errs towards yes.
    pub(super) fn may_bind(&self) -> bool {
        let Ok(Code::Wgsl(text)) = self.code() else {
            return true;
        };
        let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        words.any(|word| matches!(word, "group" | "immediate"))
    }
}

impl Encode<PipelineState> for Shader {
    fn encode(&self, out: &mut Encoder) {
        Encode::<PipelineState>::encode(&self.0, out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        Self::from_part(Encode::<PipelineState>::decode(input)?).map_err(DecodeError::new)
    }

    fn list(&self, out: &mut FieldList) {
        Encode::<PipelineState>::list(&self.0, out);
    }
}

/// One entry point of a shader, with its constants.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// The shader.
    pub module: Shader,
    /// `None` takes the shader's only entry point for the stage.
    pub entry_point: Option<String>,
    /// The values of `override` constants, by name or by decimal `@id`.
    pub constants: BTreeMap<String, f64>,
    /// Whether a compute shader's workgroup memory starts at zero.
    pub zero_initialize_workgroup_memory: bool,
}

encode_record!(PipelineState, Stage {
    1 => module, 2 => entry_point, 3 => constants, 4 => zero_initialize_workgroup_memory,
});

impl Stage {
    /// The only entry point of `module` for its stage, with wgpu's default options.
    pub fn new(module: &Shader) -> Self {
        Self {
            module: module.clone(),
            entry_point: None,
            constants: BTreeMap::new(),
            zero_initialize_workgroup_memory: true,
        }
    }
}

struct Constant {
    name: String,
    value: f64,
}

encode_record!(PipelineState, Constant { 1 => name, 2 => value });

impl Encode<PipelineState> for BTreeMap<String, f64> {
    fn encode(&self, out: &mut Encoder) {
        let constant = |(name, &value): (&String, &f64)| Constant {
            name: name.clone(),
            value,
        };
        Vec::from_iter(self.iter().map(constant)).encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let constants = Vec::<Constant>::decode(input)?.into_iter();
        Ok(constants
            .map(|constant| (constant.name, constant.value))
            .collect())
    }

    fn list(&self, out: &mut FieldList) {
        for (name, value) in self {
            out.field::<PipelineState, _>(&name.escape_debug().to_string(), value);
        }
    }
}
