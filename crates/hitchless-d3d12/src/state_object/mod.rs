//! Ray-tracing pipelines and collections: what `CreateStateObject` and `AddToStateObject` take.
//!
//! They are [`Description`]s like any other, and share a cache's workers, recipes and warm-ups.
//!
//! ```
//! use hitchless_d3d12::Part;
//! use hitchless_d3d12::state_object::{HitGroup, Setting, StateObject};
//!
//! # let (bytecode, global, local) = (vec![1], vec![2], vec![3]);
//! let rays = StateObject::pipeline()
//!     .library(&Part::shader(bytecode), [])
//!     .hit_group(HitGroup::triangles("stone").closest_hit("shade_stone"))
//!     .setting(Setting::GlobalRootSignature(Part::layout(global)))
//!     .associate(Setting::LocalRootSignature(Part::layout(local)), ["stone"])
//!     .setting(Setting::ShaderConfig { payload_bytes: 16, attribute_bytes: 8 })
//!     .setting(Setting::PipelineConfig { recursion_depth: 1, flags: 0 })
//!     .build()?;
//! # Ok::<(), hitchless::InvalidDescription>(())
//! ```

mod builder;
pub(crate) mod canonical;
mod encoding;

use std::collections::HashSet;

use hitchless::Part;

use crate::Description;

/// A `D3D12_STATE_OBJECT_DESC` that can still be edited. The order of its lists has no effect.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StateObject {
    /// Whether it is a collection, which other state objects are linked from, and not a pipeline.
    pub is_collection: bool,
    /// What `AddToStateObject` adds this one to.
    pub parent: Option<Description>,
    /// The DXIL libraries.
    pub libraries: Vec<Library>,
    /// The existing collections.
    pub collections: Vec<Collection>,
    /// The hit groups.
    pub hit_groups: Vec<HitGroup>,
    /// The configs and root signatures, with what each applies to.
    pub associations: Vec<Association>,
    links: Links,
}

/// What follows from `parent` and `collections`. It is not stored.
#[derive(Debug, Clone, Default, PartialEq)]
struct Links {
    /// Each once.
    dependencies: Vec<Description>,
    /// How deep they nest, in the units of [`canonical::MAX_NESTING`].
    nesting: u32,
}

/// `D3D12_DXIL_LIBRARY_DESC`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Library {
    /// The container, as a [`Part::shader`].
    pub bytecode: Part,
    /// With none, it exports all that it has.
    pub exports: Vec<Export>,
}

/// `D3D12_EXISTING_COLLECTION_DESC`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Collection {
    /// The collection. The cache creates it once, for all that are linked from it.
    pub description: Description,
    /// With none, it exports all that it has.
    pub exports: Vec<Export>,
}

/// `D3D12_EXPORT_DESC`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Export {
    /// The name in the state object.
    pub name: String,
    /// The name in the library or collection, if that is another.
    pub renames: Option<String>,
}

/// `D3D12_HIT_GROUP_DESC`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct HitGroup {
    /// The name that it is exported by.
    pub name: String,
    /// Whether it is for procedural primitives, and not for triangles.
    pub is_procedural: bool,
    /// The export that is its any-hit shader.
    pub any_hit: Option<String>,
    /// The export that is its closest-hit shader.
    pub closest_hit: Option<String>,
    /// The export that is its intersection shader.
    pub intersection: Option<String>,
}

/// A setting, and the exports that have it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Association {
    /// The subobject.
    pub setting: Setting,
    /// What it applies to.
    pub scope: Scope,
}

/// A subobject that can be associated with exports.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// `D3D12_STATE_OBJECT_CONFIG`.
    Config {
        /// `D3D12_STATE_OBJECT_FLAGS`.
        flags: u32,
    },
    /// The bytes that `CreateRootSignature` takes, as a [`Part::layout`].
    GlobalRootSignature(Part),
    /// The same, for a local root signature.
    LocalRootSignature(Part),
    /// `D3D12_NODE_MASK`.
    NodeMask(u32),
    /// `D3D12_RAYTRACING_SHADER_CONFIG`.
    ShaderConfig {
        /// The largest ray payload.
        payload_bytes: u32,
        /// The largest attributes of a hit.
        attribute_bytes: u32,
    },
    /// `D3D12_RAYTRACING_PIPELINE_CONFIG`, or with flags `D3D12_RAYTRACING_PIPELINE_CONFIG1`.
    PipelineConfig {
        /// How deep `TraceRay` calls may nest.
        recursion_depth: u32,
        /// `D3D12_RAYTRACING_PIPELINE_FLAGS`.
        flags: u32,
    },
    /// The subobject that a DXIL library defines under this name.
    InLibrary(String),
}

/// What a [`Setting`] applies to.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Scope {
    /// No association names it, so it is a default for the exports that have no other.
    Declared,
    /// An association with no exports makes it the default, ahead of those that are only declared.
    Default,
    /// These exports.
    Exports(Vec<String>),
}

/// Each once. Those that DXIL libraries define are not among them.
#[derive(Default)]
pub(crate) struct RootSignatures<'a> {
    pub global: Vec<&'a Part>,
    pub local: Vec<&'a Part>,
}

impl Setting {
    /// The flag of [`Config`](Self::Config) that `AddToStateObject` needs on both sides.
    pub const ALLOW_ADDITIONS: u32 = 4;
}

impl StateObject {
    pub(crate) fn dependencies(&self) -> &[Description] {
        &self.links.dependencies
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.associations.iter().map(|it| &it.setting)
    }

    pub(crate) fn can_be_linked_from(&self) -> bool {
        let allows_additions = |setting: &Setting| match setting {
            Setting::Config { flags } => flags & Setting::ALLOW_ADDITIONS != 0,
            _ => false,
        };
        self.is_collection || self.parent.is_some() || self.settings().any(allows_additions)
    }

    /// Its own, and those of all that it is linked from.
    pub(crate) fn root_signatures(&self) -> RootSignatures<'_> {
        let (mut found, mut left) = (RootSignatures::default(), vec![self]);
        let mut seen = HashSet::new();
        while let Some(object) = left.pop() {
            for setting in object.settings() {
                let (list, part) = match setting {
                    Setting::GlobalRootSignature(part) => (&mut found.global, part),
                    Setting::LocalRootSignature(part) => (&mut found.local, part),
                    _ => continue,
                };
                if !list.contains(&part) {
                    list.push(part);
                }
            }
            let new = object
                .dependencies()
                .iter()
                .filter(|it| seen.insert(it.key()));
            left.extend(new.filter_map(|it| it.state().state_object.as_deref()));
        }
        found
    }

    /// Its own, or else that of the first that it is linked from.
    pub(crate) fn global_root_signature(&self) -> Option<&Part> {
        let own = self.settings().find_map(|setting| match setting {
            Setting::GlobalRootSignature(part) => Some(part),
            _ => None,
        });
        let mut linked = self.dependencies().iter();
        own.or_else(|| linked.find_map(|it| it.state().root_signature_container()))
    }

    #[cfg(any(windows, feature = "sodb"))]
    pub(crate) fn node_mask(&self) -> Option<u32> {
        self.settings().find_map(|setting| match setting {
            Setting::NodeMask(mask) => Some(*mask),
            _ => None,
        })
    }
}
