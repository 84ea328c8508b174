//! `D3D12_STATE_OBJECT_DESC`, in and out.

mod decode;
mod emit;

pub(crate) use decode::{Objects, decode};
#[cfg(any(windows, test))]
pub(crate) use emit::{Addresses, emit};

use super::memory::Named;
use super::subobject::POINTER;
use crate::state_object::StateObject;

/// `D3D12_STATE_OBJECT_TYPE`.
const COLLECTION: u32 = 0;
const RAYTRACING_PIPELINE: u32 = 3;
/// `D3D12_STATE_SUBOBJECT`.
const SUBOBJECT_BYTES: usize = 2 * POINTER;

impl StateObject {
    /// An empty one of this `D3D12_STATE_OBJECT_TYPE`, if that is for ray tracing.
    pub(crate) fn of_raw_type(raw: u32) -> Option<Self> {
        match raw {
            COLLECTION => Some(Self::collection()),
            RAYTRACING_PIPELINE => Some(Self::pipeline()),
            _ => None,
        }
    }

    pub(crate) fn raw_type(&self) -> u32 {
        if self.is_collection {
            COLLECTION
        } else {
            RAYTRACING_PIPELINE
        }
    }
}

macro_rules! types {
    ($($variant:ident = $number:literal, $name:literal;)+) => {
        /// The `D3D12_STATE_SUBOBJECT_TYPE`s of ray tracing.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Type {
            $($variant = $number,)+
        }

        impl Type {
            pub(crate) fn from_raw(raw: u32) -> Option<Self> {
                match raw {
                    $($number => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }

        impl Named for Type {
            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }
    };
}

types! {
    Config = 0, "STATE_OBJECT_CONFIG";
    GlobalRootSignature = 1, "GLOBAL_ROOT_SIGNATURE";
    LocalRootSignature = 2, "LOCAL_ROOT_SIGNATURE";
    NodeMask = 3, "NODE_MASK";
    Library = 5, "DXIL_LIBRARY";
    Collection = 6, "EXISTING_COLLECTION";
    Association = 7, "SUBOBJECT_TO_EXPORTS_ASSOCIATION";
    LibraryAssociation = 8, "DXIL_SUBOBJECT_TO_EXPORTS_ASSOCIATION";
    ShaderConfig = 9, "RAYTRACING_SHADER_CONFIG";
    PipelineConfig = 10, "RAYTRACING_PIPELINE_CONFIG";
    HitGroup = 11, "HIT_GROUP";
    PipelineConfig1 = 12, "RAYTRACING_PIPELINE_CONFIG1";
    GlobalSerializedRootSignature = 31, "GLOBAL_SERIALIZED_ROOT_SIGNATURE";
    LocalSerializedRootSignature = 32, "LOCAL_SERIALIZED_ROOT_SIGNATURE";
}
