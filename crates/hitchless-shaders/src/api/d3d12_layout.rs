//! Root signatures made from shaders.

use hitchless_d3d12::container::{
    DescriptorRange, RegisterKind, RootLayout, RootParameter, RootSlot, Visibility,
};

use super::Member;
use crate::reflect::ResourceKind;

/// Each costs 2 of a root signature's 64 values.
const ROOT_CONSTANT_BUFFERS: usize = 16;

/// In order: a root descriptor for each constant buffer, a table of the other views, a table of
/// samplers, and a table for each unbounded array. All are visible to every stage.
pub(super) fn reflect(shaders: &[Member]) -> Result<RootLayout, String> {
    let (mut ranges, mut flags) = (Vec::new(), RootLayout::ALLOW_INPUT_LAYOUT);
    for (shader, _) in shaders {
        flags |= shader.interface.heap_flags;
        if shader.interface.hides_resources {
            return Err(format!(
                "the {} shader was stripped of its reflection data, so it needs a root signature \
                 of its own or from the application",
                shader.stage()
            ));
        }
        for resource in &shader.interface.resources {
            let ResourceKind::D3d12(kind) = resource.kind else {
                continue;
            };
            ranges.push(DescriptorRange {
                kind,
                register: resource.binding,
                space: resource.set,
                count: resource.count,
                offset: None,
                flags: 0,
            });
        }
    }

    let (mut slots, mut views, mut samplers, mut unbounded) = (vec![], vec![], vec![], vec![]);
    for range in without_overlaps(ranges) {
        match (range.kind, range.count) {
            (_, None) => unbounded.push(vec![range]),
            (RegisterKind::Sampler, _) => samplers.push(range),
            (RegisterKind::ConstantBuffer, Some(1)) if slots.len() < ROOT_CONSTANT_BUFFERS => {
                slots.push(RootSlot::Descriptor {
                    kind: range.kind,
                    register: range.register,
                    space: range.space,
                    flags: 0,
                });
            }
            _ => views.push(range),
        }
    }
    let tables = [views, samplers].into_iter().chain(unbounded);
    slots.extend(
        tables
            .filter(|table| !table.is_empty())
            .map(RootSlot::Table),
    );
    let visibility = Visibility::All;
    Ok(RootLayout {
        flags,
        parameters: slots
            .into_iter()
            .map(|slot| RootParameter { visibility, slot })
            .collect(),
        ..RootLayout::default()
    })
}

/// Sorted by kind, space and register.
fn without_overlaps(mut ranges: Vec<DescriptorRange>) -> Vec<DescriptorRange> {
    ranges.sort_by_key(|range| (range.kind, range.space, range.register));
    let end = |range: &DescriptorRange| range.register.checked_add(range.count?);
    ranges.dedup_by(|next, kept| {
        let overlaps = (next.kind, next.space) == (kept.kind, kept.space)
            && end(kept).is_none_or(|end| next.register < end);
        if overlaps {
            kept.count = end(kept)
                .zip(end(next))
                .map(|(a, b)| a.max(b) - kept.register);
        }
        overlaps
    });
    ranges
}
