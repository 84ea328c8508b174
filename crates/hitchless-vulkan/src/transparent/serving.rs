//! Makes the objects of one description for the application to own: warmed, loaded or compiled.

use std::fmt::Display;

use hitchless::Handover;
use hitchless::backend::{BackendError, Creation};

use super::Transparent;
use crate::backend::{Foreign, Objects};
use crate::{Description, Pipeline, Vulkan};

/// How far a call may go before it is left to the driver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// It must not block.
    IfReady,
    /// The application's own cache may well have it.
    NoCompile,
    Compile,
}

pub(super) enum Served<'a> {
    Warmed(hitchless::Pipeline<Pipeline>),
    Loaded(Objects),
    Compiled(Objects),
    /// The driver is to get the application's own create-info.
    Direct(Direct<'a>),
}

/// What becomes of an object that the driver makes from the application's own create-info.
pub(super) enum Direct<'a> {
    Recorded(Handover<'a, Vulkan>),
    Unrecorded(String),
}

impl<'a> Transparent<'a> {
    /// # Safety
    ///
    /// `foreign` has live objects that `description` was made from.
    pub(super) unsafe fn serve(
        self,
        description: &Description,
        foreign: &Foreign<'_>,
        effort: Effort,
    ) -> Served<'a> {
        let mut call = self.cache.hand_over(description, "");
        if effort != Effort::IfReady {
            call.wait();
        }
        if foreign.allows_shared_objects()
            && let Some(warmed) = call.take()
        {
            return Served::Warmed(warmed);
        }
        let blob = call.blob();
        let create = |foreign: &Foreign<'_>, blob| {
            let mut creation = Creation::new(description, "");
            creation.blob = blob;
            creation.wants_blob = call.wants_blob();
            // SAFETY: the caller's contract, and the cache keeps blobs apart by driver.
            unsafe { self.backend().create_for(foreign, creation) }
        };
        let siblings = &self.tracked().siblings;
        let created = match blob.as_deref().map(|blob| create(foreign, Some(blob))) {
            Some(Ok(created)) => Ok(created),
            // With no binary to gain, the application's own cache had better get the pipeline.
            _ if effort == Effort::Compile && call.wants_blob() => {
                let sibling = siblings.blob_for(self.cache, description);
                let mut foreign = foreign.clone();
                foreign.sibling = sibling.as_deref();
                create(&foreign, None)
            }
            _ => return Served::Direct(Direct::Recorded(call)),
        };
        match created {
            Ok(created) if created.loaded => {
                call.loaded();
                Served::Loaded(created.pipeline)
            }
            Ok(created) => {
                (created.blob.iter()).for_each(|blob| siblings.note_compiled(description, blob));
                call.compiled(created.blob);
                Served::Compiled(created.pipeline)
            }
            Err(BackendError::OutOfMemory) => Served::Direct(Direct::Recorded(call)),
            // That was about our form of the create-info, so it is no answer to this call.
            Err(error) => Served::Direct(Direct::unrecorded(error)),
        }
    }

    /// For a create-info that goes to the driver whatever the cache has.
    pub(super) fn direct(self, description: Result<&Description, impl Display>) -> Direct<'a> {
        match description {
            Ok(description) => Direct::Recorded(self.cache.hand_over(description, "")),
            Err(reason) => Direct::unrecorded(reason),
        }
    }

    /// Call this once the driver has made the object.
    pub(super) fn count_made(self, direct: Direct<'_>) {
        match direct {
            Direct::Recorded(call) => call.compiled(None),
            Direct::Unrecorded(reason) => self.cache.create_unrecorded("", reason, || ()),
        }
    }
}

impl Direct<'_> {
    fn unrecorded(reason: impl Display) -> Self {
        Self::Unrecorded(reason.to_string())
    }
}
