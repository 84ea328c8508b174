//! Explicit pipeline layouts.

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList, Shared};
use hitchless::ensure;
use hitchless::{InvalidDescription, Key, encode_record};
use wgpu::{BindGroupLayoutEntry, BindingType};

use super::wgpu;
use super::{PipelineState, Validity, formats};

/// The most that wgpu takes on any device.
const BIND_GROUPS: usize = 8;

/// A [`wgpu::PipelineLayout`] with its bind group layouts, hashed once. Clones share it.
///
/// wgpu takes bind group layouts with equal entries as the same, so bind groups can be made from
/// your own or from those of [`Wgpu::layout`](crate::Wgpu::layout).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout(Shared<Contents>);

#[derive(Debug, Clone, Default)]
struct Contents {
    bind_groups: Vec<Vec<BindGroupLayoutEntry>>,
    immediate_size: u32,
    /// Of the object that it stands for, in place of the other two. Empty if there is none.
    name: String,
}

encode_record!(PipelineState, Contents { 1 => bind_groups, 2 => immediate_size, 3 => name });

impl Layout {
    /// A layout from the entries of each bind group, and the bytes of immediate data. A group with
    /// no entries need not be bound.
    pub fn new(
        bind_groups: &[&[BindGroupLayoutEntry]],
        immediate_size: u32,
    ) -> Result<Self, InvalidDescription> {
        Self::canonical(Contents {
            bind_groups: bind_groups.iter().map(|group| group.to_vec()).collect(),
            immediate_size,
            name: String::new(),
        })
    }

    pub(crate) fn named(name: &str) -> Self {
        Self(Shared::new(Contents {
            name: name.to_owned(),
            ..Contents::default()
        }))
    }

    /// The name under which it was [adopted](super::super::Wgpu::adopt_layout), if it was. It then
    /// shows no groups and no immediates, as wgpu does not tell them.
    pub fn name(&self) -> Option<&str> {
        Some(&*self.0.name).filter(|name| !name.is_empty())
    }

    fn canonical(mut contents: Contents) -> Result<Self, InvalidDescription> {
        let (groups, size) = (contents.bind_groups.len(), contents.immediate_size);
        ensure!(
            contents.name.is_empty() || (groups, size) == (0, 0),
            "an adopted layout cannot have entries of its own"
        );
        ensure!(
            groups <= BIND_GROUPS,
            "the layout has {groups} bind groups, and the limit is {BIND_GROUPS}"
        );
        ensure!(
            size.is_multiple_of(4),
            "immediate_size is {size}, which is not a multiple of 4"
        );
        for (group, entries) in contents.bind_groups.iter_mut().enumerate() {
            entries.sort_by_key(|entry| entry.binding);
            check_group(group, entries)?;
        }
        Ok(Self(Shared::new(contents)))
    }

    /// The entries of each bind group, in order of binding.
    pub fn bind_groups(&self) -> &[Vec<BindGroupLayoutEntry>] {
        &self.0.bind_groups
    }

    /// The bytes of immediate data.
    pub fn immediate_size(&self) -> u32 {
        self.0.immediate_size
    }

    /// The hash that equal layouts share.
    pub fn key(&self) -> Key {
        self.0.key()
    }
}

/// A layout that binds nothing.
impl Default for Layout {
    fn default() -> Self {
        Self(Shared::new(Contents::default()))
    }
}

fn check_group(group: usize, entries: &[BindGroupLayoutEntry]) -> Validity {
    for pair in entries.windows(2) {
        let binding = pair[0].binding;
        ensure!(
            binding != pair[1].binding,
            "group {group} has binding {binding} twice"
        );
    }
    for BindGroupLayoutEntry {
        binding,
        visibility,
        ty,
        ..
    } in entries
    {
        ensure!(
            wgpu::ShaderStages::all().contains(*visibility),
            "group {group}, binding {binding} is visible to an unknown stage"
        );
        if let BindingType::StorageTexture { format, .. } = *ty {
            ensure!(
                formats::is_color(format),
                "group {group}, binding {binding}: a storage texture cannot be {format:?}"
            );
        }
    }
    Ok(())
}

impl Encode<PipelineState> for Layout {
    fn encode(&self, out: &mut Encoder) {
        self.0.encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let stored = Shared::<Contents>::decode(input)?;
        Self::canonical(Contents::clone(&stored)).map_err(DecodeError::new)
    }

    fn list(&self, out: &mut FieldList) {
        match self.name() {
            Some(_) => out.field::<PipelineState, _>("name", &self.0.name),
            None => {
                out.field::<PipelineState, _>("bind_groups", &self.0.bind_groups);
                out.field::<PipelineState, _>("immediate_size", &self.0.immediate_size);
            }
        }
    }
}
