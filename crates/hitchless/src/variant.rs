//! A named change to a description, such as wireframe.

use std::any::TypeId;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use crate::backend::State;
use crate::{Description, InvalidDescription, Key};

/// A change that turns a base description into a related one.
///
/// The backend crates have the common ones. Variants made by the same closure expression under the
/// same name are the same variant, so the name must tell apart whatever the closure captures:
/// `Variant::new(format!("bias {bias}"), move |state| ...)`.
pub struct Variant<S> {
    identity: Key,
    name: Arc<str>,
    change: Arc<dyn Fn(&mut S) + Send + Sync>,
}

impl<S: State> Variant<S> {
    /// A variant that applies `change` to the canonical state of its base.
    pub fn new<F>(name: impl AsRef<str>, change: F) -> Self
    where
        F: Fn(&mut S) + Send + Sync + 'static,
    {
        let name = name.as_ref();
        let mut closure = DefaultHasher::new();
        TypeId::of::<F>().hash(&mut closure);
        Self {
            identity: Key::of(name, &closure.finish().to_le_bytes()),
            name: name.into(),
            change: Arc::new(change),
        }
    }

    /// This change, then `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let (first, second) = (Arc::clone(&self.change), Arc::clone(&next.change));
        let both = [self.identity.to_bytes(), next.identity.to_bytes()];
        Self {
            identity: Key::of("then", both.as_flattened()),
            name: format!("{}+{}", self.name, next.name).into(),
            change: Arc::new(move |state| {
                first(state);
                second(state);
            }),
        }
    }

    /// The name, which is added to the label of the base.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The description that this variant makes of `base`.
    pub fn apply(&self, base: &Description<S>) -> Result<Description<S>, InvalidDescription> {
        base.with(&*self.change)
    }

    pub(crate) fn identity(&self) -> Key {
        self.identity
    }
}

impl<S> Clone for Variant<S> {
    fn clone(&self) -> Self {
        Self {
            identity: self.identity,
            name: Arc::clone(&self.name),
            change: Arc::clone(&self.change),
        }
    }
}

impl<S> fmt::Debug for Variant<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Variant").field(&self.name).finish()
    }
}
