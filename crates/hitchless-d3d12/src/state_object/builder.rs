//! Constructors and chained setters.

use hitchless::{InvalidDescription, Part};

use super::{
    Association, Collection, Export, HitGroup, Library, Links, Scope, Setting, StateObject,
};
use crate::{Description, PipelineState};

impl StateObject {
    /// An empty ray-tracing pipeline.
    pub fn pipeline() -> Self {
        Self {
            is_collection: false,
            parent: None,
            libraries: Vec::new(),
            collections: Vec::new(),
            hit_groups: Vec::new(),
            associations: Vec::new(),
            links: Links::default(),
        }
    }

    /// An empty collection.
    pub fn collection() -> Self {
        Self {
            is_collection: true,
            ..Self::pipeline()
        }
    }

    /// An empty addition to the pipeline `parent`. Both need [`Setting::ALLOW_ADDITIONS`].
    pub fn addition(parent: &Description) -> Self {
        Self {
            parent: Some(parent.clone()),
            ..Self::pipeline()
        }
    }

    /// Adds a DXIL library. With no `exports`, it exports all that it has.
    #[must_use]
    pub fn library(mut self, bytecode: &Part, exports: impl IntoIterator<Item = Export>) -> Self {
        self.libraries.push(Library {
            bytecode: bytecode.clone(),
            exports: exports.into_iter().collect(),
        });
        self
    }

    /// Adds an existing collection. With no `exports`, it exports all that it has.
    #[must_use]
    pub fn link(
        mut self,
        collection: &Description,
        exports: impl IntoIterator<Item = Export>,
    ) -> Self {
        self.collections.push(Collection {
            description: collection.clone(),
            exports: exports.into_iter().collect(),
        });
        self
    }

    /// Adds a hit group.
    #[must_use]
    pub fn hit_group(mut self, group: HitGroup) -> Self {
        self.hit_groups.push(group);
        self
    }

    /// Adds a setting with no association, which makes it [a default](Scope::Declared).
    #[must_use]
    pub fn setting(mut self, setting: Setting) -> Self {
        let scope = Scope::Declared;
        self.associations.push(Association { setting, scope });
        self
    }

    /// Adds a setting for `exports`. With none, it is [the default](Scope::Default).
    #[must_use]
    pub fn associate(
        mut self,
        setting: Setting,
        exports: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let scope = Scope::Exports(exports.into_iter().map(Into::into).collect());
        self.associations.push(Association { setting, scope });
        self
    }

    /// Validates it, makes it canonical and hashes it.
    pub fn build(self) -> Result<Description, InvalidDescription> {
        Description::new(PipelineState {
            state_object: Some(Box::new(self)),
            ..PipelineState::default()
        })
    }
}

impl Export {
    /// An export that keeps its name.
    pub fn new(name: impl Into<String>) -> Self {
        let (name, renames) = (name.into(), None);
        Self { name, renames }
    }

    /// Exports `original` as `name`.
    pub fn renamed(name: impl Into<String>, original: impl Into<String>) -> Self {
        let (name, renames) = (name.into(), Some(original.into()));
        Self { name, renames }
    }
}

impl HitGroup {
    /// A group for triangles, with no shaders.
    pub fn triangles(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            is_procedural: false,
            any_hit: None,
            closest_hit: None,
            intersection: None,
        }
    }

    /// A group for procedural primitives.
    pub fn procedural(name: impl Into<String>, intersection: impl Into<String>) -> Self {
        Self {
            is_procedural: true,
            intersection: Some(intersection.into()),
            ..Self::triangles(name)
        }
    }

    /// Sets the any-hit shader.
    #[must_use]
    pub fn any_hit(mut self, export: impl Into<String>) -> Self {
        self.any_hit = Some(export.into());
        self
    }

    /// Sets the closest-hit shader.
    #[must_use]
    pub fn closest_hit(mut self, export: impl Into<String>) -> Self {
        self.closest_hit = Some(export.into());
        self
    }
}
