//! Writes the `RTS0` chunk, laid out as Microsoft's serialiser does, so that the keys agree.

use super::{RegisterKind, RootLayout, RootSlot, RootVersion, StaticSampler, Visibility};

const HEADER_WORDS: usize = 6;

pub(super) fn write(layout: &RootLayout) -> Vec<u32> {
    let mut words = vec![0; HEADER_WORDS + 3 * layout.parameters.len()];
    for (index, parameter) in layout.parameters.iter().enumerate() {
        let body = end(&words);
        let parameter_type = write_slot(&mut words, &parameter.slot, layout.version);
        let record = [parameter_type, visibility(parameter.visibility), body];
        words[HEADER_WORDS + 3 * index..][..3].copy_from_slice(&record);
    }
    let header = [
        layout.version as u32,
        layout.parameters.len() as u32,
        4 * HEADER_WORDS as u32,
        layout.static_samplers.len() as u32,
        end(&words),
        layout.flags,
    ];
    words[..HEADER_WORDS].copy_from_slice(&header);
    for sampler in &layout.static_samplers {
        write_sampler(&mut words, sampler, layout.version);
    }
    words
}

fn end(words: &[u32]) -> u32 {
    size_of_val(words) as u32
}

/// Returns the slot's `D3D12_ROOT_PARAMETER_TYPE`.
fn write_slot(words: &mut Vec<u32>, slot: &RootSlot, version: RootVersion) -> u32 {
    let has_flags = version >= RootVersion::V1_1;
    match *slot {
        RootSlot::Table(ref ranges) => {
            let start = end(words) + 8;
            words.extend([ranges.len() as u32, start]);
            for range in ranges {
                let count = range.count.unwrap_or(u32::MAX);
                words.extend([range.kind as u32, count, range.register, range.space]);
                words.extend(has_flags.then_some(range.flags));
                words.push(range.offset.unwrap_or(u32::MAX));
            }
            0
        }
        RootSlot::Constants {
            register,
            space,
            count,
        } => {
            words.extend([register, space, count]);
            1
        }
        RootSlot::Descriptor {
            kind,
            register,
            space,
            flags,
        } => {
            words.extend([register, space]);
            words.extend(has_flags.then_some(flags));
            match kind {
                RegisterKind::ConstantBuffer => 2,
                RegisterKind::ShaderResource => 3,
                RegisterKind::UnorderedAccess => 4,
                // There is no such type, so creation fails.
                RegisterKind::Sampler => u32::MAX,
            }
        }
    }
}

fn write_sampler(words: &mut Vec<u32>, sampler: &StaticSampler, version: RootVersion) {
    words.push(sampler.filter);
    words.extend(sampler.address);
    words.extend([
        sampler.mip_lod_bias.to_bits(),
        sampler.max_anisotropy,
        sampler.comparison,
        sampler.border_color,
        sampler.min_lod.to_bits(),
        sampler.max_lod.to_bits(),
        sampler.register,
        sampler.space,
        visibility(sampler.visibility),
    ]);
    words.extend((version >= RootVersion::V1_2).then_some(sampler.flags));
}

/// The compute stage has no number of its own, and gets that of all stages.
fn visibility(visibility: Visibility) -> u32 {
    let found = Visibility::NATIVE
        .iter()
        .position(|&known| known == visibility);
    found.unwrap_or(0) as u32
}
