//! The registers that a shader binds, from DXBC's `RDEF` chunk or DXIL's `PSV0`.

use std::fmt;

use super::ContainerError;
use super::chunks::{Chunk, Container};

/// One of HLSL's four register files. The numbers are `D3D12_DESCRIPTOR_RANGE_TYPE`'s.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RegisterKind {
    /// `t`: textures and read-only buffers.
    ShaderResource = 0,
    /// `u`: what a shader writes.
    UnorderedAccess = 1,
    /// `b`.
    ConstantBuffer = 2,
    /// `s`.
    Sampler = 3,
}

/// A run of registers that a shader uses. It prints as HLSL writes it, such as `t3, space1`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// The variable's name. DXIL does not give it here.
    pub name: Option<String>,
    /// The register file.
    pub kind: RegisterKind,
    /// The first register.
    pub register: u32,
    /// The register space.
    pub space: u32,
    /// How many registers, or `None` for an unbounded array.
    pub count: Option<u32>,
    /// Whether it is a constant buffer, or a raw or structured buffer with no counter. Only those
    /// can be bound by a root descriptor, without a table.
    pub is_plain_buffer: bool,
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = ['t', 'u', 'b', 's'][self.kind as usize];
        write!(f, "{letter}{}", self.register)?;
        match self.count {
            Some(0 | 1) => {}
            Some(count) => write!(f, " to {letter}{}", self.register.saturating_add(count - 1))?,
            None => f.write_str(" and up")?,
        }
        if self.space != 0 {
            write!(f, ", space{}", self.space)?;
        }
        Ok(())
    }
}

pub(super) fn read(container: &Container<'_>) -> Result<Option<Vec<Binding>>, ContainerError> {
    let chunk = container.find(&["PSV0", "RDEF"]);
    let read = |chunk: Chunk<'_>| match chunk.name {
        "PSV0" => read_dxil(chunk),
        _ => read_dxbc(chunk),
    };
    chunk.map(read).transpose()
}

fn read_dxbc(chunk: Chunk<'_>) -> Result<Vec<Binding>, ContainerError> {
    let [count, start, version] = chunk.words(8)?;
    let has_spaces = version & 0xffff >= 0x0501;
    let binding = |record: Chunk<'_>| {
        let [name, input_type, _, _, _, register, count] = record.words(0)?;
        // `D3D_SHADER_INPUT_TYPE`.
        let (kind, is_plain_buffer) = match input_type {
            0 => (RegisterKind::ConstantBuffer, true),
            1 | 2 => (RegisterKind::ShaderResource, false),
            3 => (RegisterKind::Sampler, false),
            5 | 7 => (RegisterKind::ShaderResource, true),
            6 | 8 => (RegisterKind::UnorderedAccess, true),
            4 | 9..=11 => (RegisterKind::UnorderedAccess, false),
            other => return Err(chunk.unknown("resource type", other)),
        };
        Ok(Binding {
            name: Some(chunk.text(name)?),
            kind,
            register,
            space: if has_spaces { record.word(32)? } else { 0 },
            count: (count != 0 && count != u32::MAX).then_some(count),
            is_plain_buffer,
        })
    };
    let size = if has_spaces { 40 } else { 32 };
    chunk.records(start, count, size)?.map(binding).collect()
}

fn read_dxil(chunk: Chunk<'_>) -> Result<Vec<Binding>, ContainerError> {
    // The resources follow a block of facts about the stage, which grows from release to release.
    let start = chunk.word(0)?.saturating_add(4);
    let count = chunk.word(start as usize)?;
    if count == 0 {
        return Ok(Vec::new());
    }
    let size = chunk.word(start as usize + 4)?;
    if size < 16 {
        return Err(chunk.unknown("record size", size));
    }
    let binding = |record: Chunk<'_>| {
        let [resource_type, space, register, last] = record.words(0)?;
        let (kind, is_plain_buffer) = match resource_type {
            1 => (RegisterKind::Sampler, false),
            2 => (RegisterKind::ConstantBuffer, true),
            3 => (RegisterKind::ShaderResource, false),
            4 | 5 => (RegisterKind::ShaderResource, true),
            6 | 9 => (RegisterKind::UnorderedAccess, false),
            7 | 8 => (RegisterKind::UnorderedAccess, true),
            other => return Err(chunk.unknown("resource type", other)),
        };
        Ok(Binding {
            name: None,
            kind,
            register,
            space,
            count: (last != u32::MAX).then(|| last.saturating_sub(register) + 1),
            is_plain_buffer,
        })
    };
    let records = chunk.records(start.saturating_add(8), count, size as usize)?;
    records.map(binding).collect()
}
