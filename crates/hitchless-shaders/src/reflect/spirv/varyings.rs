//! What a stage reads from the one before it, and writes for the next.

use hitchless_spirv::Id;
use hitchless_spirv::spirv::{Decoration, Op};

use super::Reader;
use crate::Stage;
use crate::manifest::fixed_state::Semantic;
use crate::reflect::{NamedVarying, Varying};

/// The length of a GLSL control shader's inputs, whatever the size of a patch is.
const MAX_PATCH_VERTICES: u32 = 32;

impl Reader<'_> {
    pub fn input(&mut self, id: Id, ty: Id) -> Option<()> {
        if self.stage == Stage::Vertex {
            let inputs = self.varyings(id, ty)?;
            merge_components(&mut self.interface.inputs, inputs);
            return Some(());
        }
        let is_array = matches!(self.stage, Stage::Hull | Stage::Domain | Stage::Geometry)
            || self
                .module
                .decoration(id, Decoration::PerVertexKHR)
                .is_some();
        let named = self.named(id, ty, "in.var.", is_array);
        self.interface.named_inputs.extend(named);
        if let (Stage::Hull, Some((Op::TypeArray, [_, length]))) =
            (self.stage, self.module.definition(ty))
        {
            let is_stated =
                |points: &u32| self.interface.is_from_dxc || *points < MAX_PATCH_VERTICES;
            let points = self.types.constant(*length).filter(is_stated);
            self.interface.patch_size = self.interface.patch_size.or(points);
        }
        Some(())
    }

    pub fn output(&mut self, id: Id, ty: Id) -> Option<()> {
        let named = self.named(
            id,
            ty,
            "out.var.",
            matches!(self.stage, Stage::Hull | Stage::Mesh),
        );
        self.interface.named_outputs.extend(named);
        // Index 1 is the second source of a blend, not a target.
        if self.module.decoration(id, Decoration::Index) == Some(1) {
            self.interface.has_second_source = true;
        } else if self.stage == Stage::Pixel {
            let outputs = self.varyings(id, ty)?;
            merge_components(&mut self.interface.outputs, outputs);
        }
        Some(())
    }

    /// DXC names each variable after its semantic.
    fn semantic(&self, id: Id, prefix: &str) -> Option<Semantic> {
        Semantic::parse(self.module.name(id).strip_prefix(prefix)?)
    }

    /// `has_each_vertex` says that the stage's variables are arrays, unless they are of a whole patch.
    fn named(
        &self,
        id: Id,
        mut ty: Id,
        prefix: &str,
        has_each_vertex: bool,
    ) -> Option<NamedVarying> {
        let is_array = has_each_vertex && self.module.decoration(id, Decoration::Patch).is_none();
        if let Some((Op::TypeArray, [element, _])) = self.module.definition(ty).filter(|_| is_array)
        {
            ty = *element;
        }
        Some(NamedVarying {
            semantic: self.semantic(id, prefix)?,
            location: self.module.decoration(id, Decoration::Location)?,
            types: self.types.locations(ty, 0)?,
            variable: id,
        })
    }

    /// The locations can be on the variable, or on the members of a block.
    fn varyings(&self, id: Id, ty: Id) -> Option<Vec<Varying>> {
        let own = |decoration| self.module.decoration(id, decoration);
        let semantic = self.semantic(id, "in.var.");
        let (mut next, mut varyings) = (own(Decoration::Location), Vec::<Varying>::new());
        let members = match self.module.definition(ty)? {
            (Op::TypeStruct, members) => members,
            _ => &[ty],
        };
        for (index, member) in (0..).zip(members) {
            let of_member = |decoration| self.module.member_decoration(ty, index, decoration);
            // A built-in has no location.
            let Some(first) = of_member(Decoration::Location).or(next) else {
                continue;
            };
            let skipped = of_member(Decoration::Component).or(own(Decoration::Component));
            for (step, (scalar, components)) in (0..).zip(self.types.locations(*member, 0)?) {
                varyings.push(Varying {
                    location: first.saturating_add(step),
                    semantic: semantic.clone().map(|semantic| Semantic {
                        index: semantic.index.saturating_add(varyings.len() as u32),
                        ..semantic
                    }),
                    scalar,
                    components: (skipped.unwrap_or(0).min(3) + components).min(4),
                });
                next = first.checked_add(step + 1);
            }
            if varyings.len() > super::types::LOCATIONS {
                return None;
            }
        }
        Some(varyings)
    }
}

/// Several variables can share a location, each with some of its components.
fn merge_components(all: &mut Vec<Varying>, more: Vec<Varying>) {
    for varying in more {
        match all
            .iter_mut()
            .find(|known| known.location == varying.location)
        {
            Some(known) => known.components = known.components.max(varying.components),
            None => all.push(varying),
        }
    }
}
