//! Input and output signatures.

use super::ContainerError;
use super::chunks::Chunk;

/// One input or output of a shader.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignatureElement {
    /// The semantic without its index, in the letter case of the source.
    pub semantic: String,
    /// The number after the semantic.
    pub semantic_index: u32,
    /// The `D3D_NAME` of a system value, or 0. DXBC gives 0 for a pixel shader's outputs too.
    pub system_value: u32,
    /// The type of each component.
    pub component_type: ComponentType,
    /// The register that it is packed in.
    pub register: u32,
    /// The components of that register that it takes: x is 1, y 2, z 4 and w 8.
    pub mask: u8,
    /// The geometry shader's stream.
    pub stream: u32,
}

impl SignatureElement {
    /// How many components it has.
    pub fn components(&self) -> u32 {
        self.mask.count_ones()
    }
}

/// The scalar type of a [`SignatureElement`], whatever its width.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ComponentType {
    /// Not given, or newer than this release.
    Unknown,
    /// An unsigned integer.
    Uint,
    /// A signed integer.
    Sint,
    /// A floating-point number.
    Float,
}

pub(super) fn read(chunk: Option<Chunk<'_>>) -> Result<Vec<SignatureElement>, ContainerError> {
    let Some(chunk) = chunk else {
        return Ok(Vec::new());
    };
    let (size, has_stream) = match chunk.name {
        "ISG1" | "OSG1" => (32, true),
        "OSG5" => (28, true),
        _ => (24, false),
    };
    let [count, start] = chunk.words(0)?;
    let element = |record: Chunk<'_>| {
        let [
            name,
            semantic_index,
            system_value,
            component_type,
            register,
            masks,
        ] = record.words(if has_stream { 4 } else { 0 })?;
        Ok(SignatureElement {
            semantic: chunk.text(name)?,
            semantic_index,
            system_value,
            // The 32-, 16- and 64-bit types follow each other in threes.
            component_type: match component_type {
                1 | 4 | 7 => ComponentType::Uint,
                2 | 5 | 8 => ComponentType::Sint,
                3 | 6 | 9 => ComponentType::Float,
                _ => ComponentType::Unknown,
            },
            register,
            mask: masks as u8 & 0xf,
            stream: if has_stream { record.word(0)? } else { 0 },
        })
    };
    chunk.records(start, count, size)?.map(element).collect()
}
