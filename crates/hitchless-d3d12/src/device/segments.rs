//! Pipeline libraries as the cache uses them: packed once, and named by key.

use std::sync::Arc;

use hitchless::Key;
use hitchless::backend::{BackendError, Libraries, Library, Rejection};
use windows::Win32::Graphics::Direct3D12::ID3D12PipelineState;

use super::pix::Pix;
use super::{D3d12, Error, PipelineLibrary};
use crate::{Description, PipelineState};

impl Libraries<PipelineState, ID3D12PipelineState> for D3d12 {
    fn pack(&self, pipelines: &[(Key, &ID3D12PipelineState)]) -> Result<Vec<u8>, BackendError> {
        let library = PipelineLibrary::new(self.device())?;
        for (key, pipeline) in pipelines {
            library.store(&key.to_string(), pipeline)?;
        }
        Ok(library.serialize()?)
    }

    fn open(
        &self,
        bytes: Vec<u8>,
    ) -> Result<Box<dyn Library<PipelineState, ID3D12PipelineState>>, BackendError> {
        let mut library = PipelineLibrary::from_bytes(self.device(), bytes).map_err(rejection)?;
        library.root_signatures = Arc::clone(&self.root_signatures);
        let pix = Arc::clone(&self.pix);
        Ok(Box::new(Segment { library, pix }))
    }
}

struct Segment {
    library: PipelineLibrary,
    pix: Arc<Pix>,
}

impl Library<PipelineState, ID3D12PipelineState> for Segment {
    fn load(
        &self,
        description: &Description,
        label: &str,
    ) -> Result<ID3D12PipelineState, BackendError> {
        let name = description.key().to_string();
        let load = || self.library.load_labelled(&name, description, label);
        self.pix
            .event("Load pipeline", label, load)
            .map_err(rejection)
    }
}

/// Blames the binary for a failure, unless the device is at fault.
pub(super) fn rejection(error: Error) -> BackendError {
    BackendError::Rejected(match error {
        Error::OutOfMemory | Error::DeviceRemoved { .. } => return error.into(),
        Error::Corrupt => Rejection::Corrupt,
        Error::DriverMismatch => Rejection::DriverMismatch,
        Error::OtherAdapter => Rejection::OtherAdapter,
        Error::NotFoundOrMismatched(_) => Rejection::Mismatched,
        _ => Rejection::Other,
    })
}
