//! Variants of a pipeline, each with the same variant of its fallback.

use std::sync::Arc;
use std::time::Instant;

use super::Runtime;
use crate::backend::Backend;
use crate::{Description, PipelineId, Priority, RequestError, Variant, error};

impl<B: Backend> Runtime<B> {
    pub fn variant(
        self: &Arc<Self>,
        base: PipelineId,
        variant: &Variant<B::State>,
    ) -> Result<PipelineId, RequestError> {
        let name = (base, variant.identity());
        if let Some(&id) = self.variants.pin().get(&name) {
            return Ok(id);
        }
        let since = Instant::now();
        let id = self.edit(|| {
            let id = self.bind_variant(base, variant)?;
            self.inherit_fallback(base, variant, id);
            self.promote(id, Priority::Normal);
            self.variants.pin().insert(name, id);
            Ok(id)
        })?;
        self.add_bookkeeping(since);
        Ok(self.finish_if_synchronous(id))
    }

    /// Finds or makes the id, and queues nothing. Called during an edit.
    fn bind_variant(
        &self,
        base: PipelineId,
        variant: &Variant<B::State>,
    ) -> Result<PipelineId, RequestError> {
        if let Some(id) = self.update(|state| state.registry.variant_of(base, variant)) {
            return Ok(id);
        }
        let (options, upcoming) = self.update(|state| {
            let options = state.registry.variant_options(base, variant);
            options.map(|options| (options, state.registry.upcoming(base)))
        })?;
        let apply = |base: &Description<B::State>| {
            variant.apply(base).map_err(|source| RequestError::Invalid {
                pipeline: error::name(base.key(), &options.naming.label),
                source,
            })
        };
        let description = apply(&self.description(base)?)?;
        let mut replacements = Vec::new();
        for (batch, base) in &upcoming {
            replacements.push((*batch, apply(base)?));
        }
        self.update(|state| {
            let id = state.registry.bind(&description, &options)?;
            state.registry.add_variant(base, variant, id);
            for (batch, description) in replacements {
                state.registry.join_batch(batch, id, description);
            }
            Ok(id)
        })
    }

    /// Draws use one fallback and not the fallback's own, so this does not go on to that.
    fn inherit_fallback(&self, base: PipelineId, variant: &Variant<B::State>, id: PipelineId) {
        let Some(of_base) = self.update(|state| state.registry.fallback_to_inherit(base, id))
        else {
            return;
        };
        let inherited = self.bind_variant(of_base, variant).and_then(|fallback| {
            self.update_with_whole(
                |_| [id, fallback],
                |state| state.registry.inherit_fallback(id, fallback),
            )
        });
        // The variant is still of use, as it was when its base had no fallback.
        if let Err(error) = inherited {
            self.update(|state| state.registry.drop_inherited_fallback(id));
            tracing::warn!("the variant {} has no fallback: {error}", self.name(id));
        }
    }

    /// Called when a `base` that has variants has been given a fallback.
    pub(super) fn pass_fallback_to_variants(&self, base: PipelineId) {
        self.edit(|| {
            let mut bases = vec![base];
            while let Some(base) = bases.pop() {
                let variants = self.update(|state| state.registry.variants_of(base));
                for (variant, id) in variants.unwrap_or_default() {
                    // One that is only another's fallback gets its own when it is asked for.
                    if self
                        .variants
                        .pin()
                        .contains_key(&(base, variant.identity()))
                    {
                        self.inherit_fallback(base, &variant, id);
                        bases.push(id);
                    }
                }
            }
        });
    }
}
