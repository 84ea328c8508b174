//! Reads the `RTS0` chunk, in versions 1.0 to 1.2.

use super::chunks::Chunk;
use super::{
    ContainerError, DescriptorRange, RegisterKind, RootLayout, RootParameter, RootSlot,
    RootVersion, StaticSampler, Visibility,
};

/// A root signature has 64 words, and each parameter takes one at least.
const MAX_PARAMETERS: u32 = 64;

type Read<T> = Result<T, ContainerError>;

pub(super) fn read(chunk: Chunk<'_>) -> Read<RootLayout> {
    let [
        version,
        parameter_count,
        parameters,
        sampler_count,
        samplers,
        flags,
    ] = chunk.words(0)?;
    let version = match version {
        1 => RootVersion::V1_0,
        2 => RootVersion::V1_1,
        3 => RootVersion::V1_2,
        other => return Err(chunk.unknown("version", other)),
    };
    if parameter_count > MAX_PARAMETERS {
        let problem =
            format!("has {parameter_count} parameters, and the limit is {MAX_PARAMETERS}");
        return Err(chunk.error(&problem));
    }
    let sampler_size = if version >= RootVersion::V1_2 { 56 } else { 52 };
    let parameters = chunk.records(parameters, parameter_count, 12)?;
    let parameters = parameters.map(|record| parameter(chunk, record, version));
    let samplers = chunk.records(samplers, sampler_count, sampler_size)?;
    Ok(RootLayout {
        version,
        flags,
        parameters: parameters.collect::<Read<_>>()?,
        static_samplers: samplers.map(sampler).collect::<Read<_>>()?,
    })
}

fn parameter(chunk: Chunk<'_>, record: Chunk<'_>, version: RootVersion) -> Read<RootParameter> {
    let [parameter_type, seen_by, body] = record.words(0)?;
    let body = body as usize;
    let has_flags = version >= RootVersion::V1_1;
    let descriptor = |kind| {
        let [register, space] = chunk.words(body)?;
        let flags = if has_flags { chunk.word(body + 8)? } else { 0 };
        Ok(RootSlot::Descriptor {
            kind,
            register,
            space,
            flags,
        })
    };
    let slot = match parameter_type {
        0 => {
            let [count, start] = chunk.words(body)?;
            let records = chunk.records(start, count, if has_flags { 24 } else { 20 })?;
            let ranges = records.map(|record| range(record, has_flags));
            RootSlot::Table(ranges.collect::<Read<_>>()?)
        }
        1 => {
            let [register, space, count] = chunk.words(body)?;
            RootSlot::Constants {
                register,
                space,
                count,
            }
        }
        2 => descriptor(RegisterKind::ConstantBuffer)?,
        3 => descriptor(RegisterKind::ShaderResource)?,
        4 => descriptor(RegisterKind::UnorderedAccess)?,
        other => return Err(chunk.unknown("parameter type", other)),
    };
    let visibility = visibility(chunk, seen_by)?;
    Ok(RootParameter { visibility, slot })
}

fn range(record: Chunk<'_>, has_flags: bool) -> Read<DescriptorRange> {
    let [range_type, count, register, space] = record.words(0)?;
    let [flags, offset] = if has_flags {
        record.words(16)?
    } else {
        [0, record.word(16)?]
    };
    Ok(DescriptorRange {
        kind: match range_type {
            0 => RegisterKind::ShaderResource,
            1 => RegisterKind::UnorderedAccess,
            2 => RegisterKind::ConstantBuffer,
            3 => RegisterKind::Sampler,
            other => return Err(record.unknown("range type", other)),
        },
        register,
        space,
        count: (count != u32::MAX).then_some(count),
        offset: (offset != u32::MAX).then_some(offset),
        flags,
    })
}

fn sampler(record: Chunk<'_>) -> Read<StaticSampler> {
    let [
        filter,
        u,
        v,
        w,
        bias,
        max_anisotropy,
        comparison,
        border_color,
    ] = record.words(0)?;
    let [min_lod, max_lod, register, space, seen_by] = record.words(32)?;
    Ok(StaticSampler {
        filter,
        address: [u, v, w],
        mip_lod_bias: f32::from_bits(bias),
        max_anisotropy,
        comparison,
        border_color,
        min_lod: f32::from_bits(min_lod),
        max_lod: f32::from_bits(max_lod),
        register,
        space,
        visibility: visibility(record, seen_by)?,
        // The record ends here before version 1.2.
        flags: record.word(52).unwrap_or(0),
    })
}

fn visibility(chunk: Chunk<'_>, raw: u32) -> Read<Visibility> {
    let found = Visibility::NATIVE.get(raw as usize).copied();
    found.ok_or_else(|| chunk.unknown("visibility", raw))
}
