//! The structures of `pNext` chains that a description has no typed field for.

use std::fmt;

use ash::vk;
use hitchless::encoding::{Conflict, DecodeError, Decoder, Encode, Encoder, FieldList};

use super::{PipelineState, Validity};
use crate::Unrepresentable;
use crate::native::chain::Chain;
use crate::structure::{Reader, Treatment, Value, check_chain, name_of, visit_chain};
use crate::tables::Structure;

/// Owned copies of extension structures, at most one of each type, in any order.
///
/// It takes any structure of Vulkan's registry that extends its owner, also those newer than `ash`.
/// A pipeline's has those of all its fixed-function state too, as each type extends only one of them.
/// A sampler's takes a `VkSamplerYcbcrConversionCreateInfo` in place of the conversion's handle.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Extensions(pub(crate) Vec<Value>);

impl Extensions {
    /// Copies `structure` and all that it points to, in place of any of its type. Its `pNext` is
    /// not followed.
    ///
    /// # Safety
    ///
    /// `structure` is laid out as its `sType` says, and its other pointers are null or valid.
    pub unsafe fn insert(
        &mut self,
        structure: &impl vk::TaggedStructure,
    ) -> Result<(), Unrepresentable> {
        // SAFETY: the caller's contract. Only the first link is read.
        let link = unsafe { Chain::new(std::ptr::from_ref(structure).cast()) }.next();
        let known = link.and_then(|link| Some((link, Structure::of_kind(link.kind())?)));
        let (link, known) = known.ok_or_else(|| {
            Unrepresentable::new("the structure extends nothing that a description holds")
        })?;
        let problem = match Treatment::of(known) {
            Treatment::Recorded => {
                // SAFETY: the caller's contract.
                let value = unsafe { Reader::default().link(known, link) }?;
                self.remove(link.kind());
                self.0.push(value);
                return Ok(());
            }
            Treatment::Typed => "has fields of its own in a description",
            Treatment::WayOfCalling => "is no part of a description",
            Treatment::LeftOut(reason) => reason,
        };
        Err(Unrepresentable::new(format_args!(
            "{} {problem}",
            known.name
        )))
    }

    /// Removes the structure of this type, if there is one.
    pub fn remove(&mut self, kind: vk::StructureType) {
        self.0.retain(|link| link.number != kind.as_raw() as u64);
    }

    /// Whether there is a structure of this type.
    pub fn contains(&self, kind: vk::StructureType) -> bool {
        self.0
            .iter()
            .any(|link| link.number == kind.as_raw() as u64)
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn get(&self, structure: &Structure) -> Option<&Value> {
        let kind = structure.structure_type().as_raw() as u64;
        self.0.iter().find(|link| link.number == kind)
    }

    /// Sorts them, and fails unless each is valid and extends one of `owners`.
    pub(crate) fn canonicalize(&mut self, owners: &[&Structure]) -> Validity {
        check_chain(&mut self.0, owners)
    }

    /// For the extensions of each of `count` items, which are `Copy` and so cannot hold their own.
    pub(super) fn canonicalize_each(
        all: &mut Vec<Self>,
        count: usize,
        owner: &Structure,
    ) -> Validity {
        all.iter_mut()
            .try_for_each(|one| one.canonicalize(&[owner]))?;
        while all.pop_if(|last| last.is_empty()).is_some() {}
        let (name, given) = (owner.name, all.len());
        hitchless::ensure!(
            given <= count,
            "there are extensions for {given} of {count} {name}"
        );
        Ok(())
    }
}

impl Encode<PipelineState> for Extensions {
    fn encode(&self, out: &mut Encoder) {
        self.0.encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        Vec::decode(input).map(Self)
    }

    fn list(&self, out: &mut FieldList) {
        visit_chain("", &self.0, &mut |path, element, number| {
            out.field::<PipelineState, _>(path, &name_of(element, number));
        });
    }

    /// Each structure is one value.
    fn follow_members(&mut self, old: &Self, new: &mut Self) -> Result<(), Conflict> {
        let find = |all: &Self, kind| all.0.iter().find(|link| link.number == kind).cloned();
        let kinds = Vec::from_iter(self.0.iter().chain(&new.0).map(|link| link.number));
        let mut followed = Vec::new();
        for kind in kinds {
            let own = find(self, kind);
            let kept = if own == find(old, kind) {
                find(new, kind)
            } else {
                own
            };
            followed.extend(kept.filter(|link| !followed.contains(link)));
        }
        self.0 = followed;
        Ok(())
    }
}

impl fmt::Debug for Extensions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        visit_chain("", &self.0, &mut |path, element, number| {
            map.entry(
                &format_args!("{path}"),
                &format_args!("{}", name_of(element, number)),
            );
        });
        map.finish()
    }
}
