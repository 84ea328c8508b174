//! Shader modules, and their use in one stage.

use std::collections::BTreeMap;

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::ensure;
use hitchless::{InvalidDescription, Part, PartKind, encode_record};

use super::wgpu;
use super::{PipelineState, SkippedChecks};
use crate::wgsl;

const SPIRV_MAGIC: [u8; 4] = 0x0723_0203_u32.to_le_bytes();
const SPIRV_HEADER_BYTES: usize = 20;

/// The source of a [`wgpu::ShaderModule`], hashed once. Clones share it.
///
/// wgpu first parses it on the thread that creates a pipeline, so that is where a mistake in it
/// shows. The comments, line ends and spacing of WGSL are no part of the hash.
#[derive(Debug, Clone)]
pub struct Shader {
    part: Part,
    /// As it was given, which errors refer to.
    source: Part,
    /// A stage takes these over when it is made canonical.
    skipped_checks: Option<SkippedChecks>,
}

impl PartialEq for Shader {
    fn eq(&self, other: &Self) -> bool {
        (&self.part, self.skipped_checks) == (&other.part, other.skipped_checks)
    }
}

impl Eq for Shader {}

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
        Self::new(Part::shader(source.into().into_bytes()))
    }

    fn new(source: Part) -> Self {
        let text = str::from_utf8(source.bytes()).ok();
        let text = text.filter(|text| !text.as_bytes().starts_with(&SPIRV_MAGIC));
        let part = match text.map(wgsl::canonical) {
            Some(text) if text.as_bytes() != source.bytes() => Part::shader(text.into_bytes()),
            _ => source.clone(),
        };
        Self {
            part,
            source,
            skipped_checks: None,
        }
    }

    /// A shader from what [`wgpu::include_wgsl!`] or `include_spirv!` gives. The label is not kept.
    pub fn from_descriptor(
        descriptor: wgpu::ShaderModuleDescriptor<'_>,
    ) -> Result<Self, InvalidDescription> {
        match descriptor.source {
            wgpu::ShaderSource::Wgsl(text) => Ok(Self::wgsl(text)),
            #[cfg(feature = "spirv")]
            wgpu::ShaderSource::SpirV(words) => {
                Self::spirv(Vec::from_iter(words.iter().flat_map(|it| it.to_le_bytes())))
            }
            _ => Err(InvalidDescription::new(format_args!(
                "the shader {:?} cannot be stored: give WGSL, or SPIR-V with the `spirv` feature of \
                 hitchless-wgpu",
                descriptor.label.unwrap_or_default()
            ))),
        }
    }

    /// This shader with only these of wgpu's checks, as `create_shader_module_trusted` takes them.
    /// They are part of a pipeline's key, and the stage keeps them when its shader is replaced.
    /// Leaving any out needs [`Wgpu::allow_unchecked_shaders`](super::super::Wgpu::allow_unchecked_shaders).
    #[must_use]
    pub fn with_runtime_checks(mut self, checks: wgpu::ShaderRuntimeChecks) -> Self {
        self.skipped_checks = Some(SkippedChecks::of(checks));
        self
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
        let shader = Self::new(part);
        shader.code()?;
        Ok(shader)
    }

    /// The bytes and their hash, as [`replace_shader`](hitchless::Cache::replace_shader) takes them.
    /// WGSL is in its canonical spelling.
    pub fn part(&self) -> &Part {
        &self.part
    }

    /// The WGSL as it was given, if that is not what is stored.
    pub(crate) fn original_text(&self) -> Option<&str> {
        let text = str::from_utf8(self.source.bytes()).ok();
        text.filter(|_| self.source != self.part)
    }

    pub(crate) fn code(&self) -> Result<Code<'_>, InvalidDescription> {
        let bytes = self.part.bytes();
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
        Encode::<PipelineState>::encode(&self.part, out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        Self::from_part(Encode::<PipelineState>::decode(input)?).map_err(DecodeError::new)
    }

    fn list(&self, out: &mut FieldList) {
        Encode::<PipelineState>::list(&self.part, out);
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
    pub(crate) skipped_checks: SkippedChecks,
}

encode_record!(PipelineState, Stage {
    1 => module, 2 => entry_point, 3 => constants, 4 => zero_initialize_workgroup_memory,
    5 => skipped_checks,
});

impl Stage {
    /// The only entry point of `module` for its stage, with wgpu's default options.
    pub fn new(module: &Shader) -> Self {
        Self {
            module: module.clone(),
            entry_point: None,
            constants: BTreeMap::new(),
            zero_initialize_workgroup_memory: true,
            skipped_checks: SkippedChecks::default(),
        }
    }

    pub(super) fn take_checks_of_module(&mut self) {
        self.skipped_checks = (self.module.skipped_checks.take()).unwrap_or(self.skipped_checks);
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
