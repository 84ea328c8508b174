//! The stored form. These numbers are in every key and recipe: never change or reuse one.

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::{Part, encode_record};

use super::{
    Association, Collection, Export, HitGroup, Library, Links, Scope, Setting, StateObject,
};
use crate::PipelineState;

encode_record!(PipelineState, StateObject {
    1 => is_collection,
    2 => parent,
    3 => libraries,
    4 => collections,
    5 => hit_groups,
    6 => associations,
    7 => links,
});
encode_record!(PipelineState, Library { 1 => bytecode, 2 => exports });
encode_record!(PipelineState, Collection { 1 => description, 2 => exports });
encode_record!(PipelineState, Export { 1 => name, 2 => renames });
encode_record!(PipelineState, HitGroup {
    1 => name,
    2 => is_procedural,
    3 => any_hit,
    4 => closest_hit,
    5 => intersection,
});
encode_record!(PipelineState, Association { 1 => setting, 2 => scope });
encode_record!(PipelineState, FlatSetting {
    1 => kind,
    2 => root_signature,
    3 => numbers,
    4 => name,
});

impl Encode<PipelineState> for Links {
    fn encode(&self, _: &mut Encoder) {}

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        input.finish().map(|()| Self::default())
    }

    fn list(&self, _: &mut FieldList) {}
}

/// The members of any [`Setting`].
#[derive(Default, PartialEq)]
pub(super) struct FlatSetting {
    pub kind: u32,
    pub root_signature: Option<Part>,
    pub numbers: [u32; 2],
    pub name: String,
}

impl Setting {
    pub(super) fn flatten(&self) -> FlatSetting {
        let numbers = |kind, numbers| FlatSetting {
            kind,
            numbers,
            ..FlatSetting::default()
        };
        let root_signature = |kind, part: &Part| FlatSetting {
            root_signature: Some(part.clone()),
            ..numbers(kind, [0; 2])
        };
        match self {
            Self::Config { flags } => numbers(0, [*flags, 0]),
            Self::GlobalRootSignature(part) => root_signature(1, part),
            Self::LocalRootSignature(part) => root_signature(2, part),
            Self::NodeMask(mask) => numbers(3, [*mask, 0]),
            Self::ShaderConfig {
                payload_bytes,
                attribute_bytes,
            } => numbers(4, [*payload_bytes, *attribute_bytes]),
            Self::PipelineConfig {
                recursion_depth,
                flags,
            } => numbers(5, [*recursion_depth, *flags]),
            Self::InLibrary(name) => FlatSetting {
                name: name.clone(),
                ..numbers(6, [0; 2])
            },
        }
    }

    fn unflatten(flat: &FlatSetting) -> Option<Self> {
        let [first, second] = flat.numbers;
        let setting = match flat.kind {
            0 => Self::Config { flags: first },
            1 => Self::GlobalRootSignature(flat.root_signature.clone()?),
            2 => Self::LocalRootSignature(flat.root_signature.clone()?),
            3 => Self::NodeMask(first),
            4 => Self::ShaderConfig {
                payload_bytes: first,
                attribute_bytes: second,
            },
            5 => Self::PipelineConfig {
                recursion_depth: first,
                flags: second,
            },
            6 => Self::InLibrary(flat.name.clone()),
            _ => return None,
        };
        (setting.flatten() == *flat).then_some(setting)
    }
}

impl Encode<PipelineState> for Setting {
    fn encode(&self, out: &mut Encoder) {
        self.flatten().encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let setting = Self::unflatten(&FlatSetting::decode(input)?);
        setting.ok_or_else(|| DecodeError::new("not a known setting"))
    }

    fn list(&self, out: &mut FieldList) {
        match self {
            Self::GlobalRootSignature(part) => {
                out.field::<PipelineState, _>("global_root_signature", part);
            }
            Self::LocalRootSignature(part) => {
                out.field::<PipelineState, _>("local_root_signature", part);
            }
            other => out.value(format_args!("{other:?}")),
        }
    }
}

impl Encode<PipelineState> for Scope {
    fn encode(&self, out: &mut Encoder) {
        let exports = match self {
            Self::Declared => None,
            Self::Default => Some(Vec::new()),
            Self::Exports(names) => Some(names.clone()),
        };
        Encode::<PipelineState>::encode(&exports, out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let exports: Option<Vec<String>> = Encode::<PipelineState>::decode(input)?;
        Ok(match exports {
            None => Self::Declared,
            Some(names) if names.is_empty() => Self::Default,
            Some(names) => Self::Exports(names),
        })
    }

    fn list(&self, out: &mut FieldList) {
        match self {
            Self::Exports(names) => Encode::<PipelineState>::list(names, out),
            other => out.value(format_args!("{other:?}")),
        }
    }
}
