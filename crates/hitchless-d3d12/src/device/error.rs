//! What a Direct3D 12 call can end in, with its `HRESULT`.

use hitchless::backend::BackendError;
use hitchless::{Cause, PipelineError};
use windows::Win32::Foundation::{
    D3D12_ERROR_ADAPTER_NOT_FOUND, D3D12_ERROR_DRIVER_VERSION_MISMATCH, D3D12_ERROR_INVALID_REDIST,
    E_ABORT, E_FAIL, E_INVALIDARG, E_NOINTERFACE, E_NOTIMPL, E_OUTOFMEMORY, ERROR_TIMEOUT,
};
use windows::Win32::Graphics::Direct3D12::ID3D12Device;
use windows::Win32::Graphics::Dxgi::{
    DXGI_ERROR_DEVICE_HUNG, DXGI_ERROR_DEVICE_REMOVED, DXGI_ERROR_DEVICE_RESET,
    DXGI_ERROR_DRIVER_INTERNAL_ERROR, DXGI_ERROR_INVALID_CALL, DXGI_ERROR_NOT_FOUND,
    DXGI_ERROR_SDK_COMPONENT_MISSING, DXGI_ERROR_UNSUPPORTED,
};
use windows::core::HRESULT;

/// Why a Direct3D 12 call failed. It converts to the `windows` crate's error, which keeps only the
/// code.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A call failed in a way that no other variant names.
    #[error("{call} failed with {}{}", name(*.code), reasons(.problems, .debug_messages))]
    #[non_exhaustive]
    Call {
        /// The native function.
        call: &'static str,
        /// What it returned.
        code: HRESULT,
        /// The likely causes: the state's [`problems`](crate::PipelineState::problems), and what it
        /// asks for that the device lacks.
        problems: Vec<String>,
        /// The debug layer's complaints during the call. Some can be about other threads' calls.
        debug_messages: Vec<String>,
    },
    /// The driver cannot read these bytes as a library.
    #[error("the pipeline library is corrupt")]
    Corrupt,
    /// Another version of the driver or runtime wrote the library or blob.
    #[error("the binary was written by another version of the driver or runtime")]
    DriverMismatch,
    /// Another GPU wrote the library or blob.
    #[error("the binary was written for another GPU")]
    OtherAdapter,
    /// The device lacks this feature.
    #[error("this device does not support {0}")]
    Unsupported(&'static str),
    /// The library has a pipeline of this name, and cannot replace it.
    #[error("the library has a pipeline named {0:?} already")]
    DuplicateName(String),
    /// The library has no pipeline of this name, or has it with another description. Direct3D 12
    /// does not say which.
    #[error("the library has no pipeline named {0:?} with this description")]
    NotFoundOrMismatched(String),
    /// An argument is unusable, for this reason. The driver was not called.
    #[error("{0}")]
    InvalidArgument(String),
    /// The driver ran out of memory.
    #[error("the driver is out of memory")]
    OutOfMemory,
    /// The device is gone. Release everything that was made from it before creating another.
    #[error("the device was removed: {}", name(*.reason))]
    #[non_exhaustive]
    DeviceRemoved {
        /// What `GetDeviceRemovedReason` returned.
        reason: HRESULT,
    },
    /// No adapter fits the choice. The text lists those that there are.
    #[error("{0}")]
    NoAdapter(String),
    /// The debug layer was asked for and is not installed.
    #[error(
        "the Direct3D 12 debug layer is not installed; add the optional Windows feature \
         \"Graphics Tools\", or put the Agility SDK's d3d12SDKLayers.dll beside its D3D12Core.dll"
    )]
    DebugLayerMissing,
    /// A cache has no pipeline. Convert to this for the [`hresult`](Self::hresult) of its error.
    #[error(transparent)]
    Pipeline(#[from] PipelineError),
}

impl Error {
    /// The code that the native call gave, or would give.
    pub fn hresult(&self) -> HRESULT {
        match self {
            Self::Call { code, .. } => *code,
            Self::Corrupt
            | Self::DuplicateName(_)
            | Self::NotFoundOrMismatched(_)
            | Self::InvalidArgument(_) => E_INVALIDARG,
            Self::DriverMismatch => D3D12_ERROR_DRIVER_VERSION_MISMATCH,
            Self::OtherAdapter => D3D12_ERROR_ADAPTER_NOT_FOUND,
            Self::Unsupported(_) => DXGI_ERROR_UNSUPPORTED,
            Self::OutOfMemory => E_OUTOFMEMORY,
            Self::DeviceRemoved { .. } => DXGI_ERROR_DEVICE_REMOVED,
            Self::NoAdapter(_) => DXGI_ERROR_NOT_FOUND,
            Self::DebugLayerMissing => DXGI_ERROR_SDK_COMPONENT_MISSING,
            Self::Pipeline(error) => match error.cause() {
                Cause::Backend(source) => source.downcast_ref().map_or(E_FAIL, Self::hresult),
                Cause::DeviceRemoved(_) => DXGI_ERROR_DEVICE_REMOVED,
                Cause::OutOfMemory => E_OUTOFMEMORY,
                Cause::Refused(_) => E_INVALIDARG,
                Cause::Cancelled => E_ABORT,
                Cause::TimedOut => ERROR_TIMEOUT.to_hresult(),
                _ => E_FAIL,
            },
        }
    }

    pub(super) fn of(call: &'static str, code: HRESULT) -> Self {
        match code {
            E_OUTOFMEMORY => Self::OutOfMemory,
            D3D12_ERROR_DRIVER_VERSION_MISMATCH => Self::DriverMismatch,
            D3D12_ERROR_ADAPTER_NOT_FOUND => Self::OtherAdapter,
            DXGI_ERROR_DEVICE_REMOVED | DXGI_ERROR_DEVICE_HUNG | DXGI_ERROR_DEVICE_RESET => {
                Self::DeviceRemoved { reason: code }
            }
            _ => Self::Call {
                call,
                code,
                problems: Vec::new(),
                debug_messages: Vec::new(),
            },
        }
    }

    /// A removed device can fail with any code, so it is asked before the arguments are blamed.
    pub(super) fn on(device: &ID3D12Device, call: &'static str, code: HRESULT) -> Self {
        check_removed(device)
            .err()
            .unwrap_or_else(|| Self::of(call, code))
    }

    pub(super) fn is_invalid_arg(&self) -> bool {
        matches!(self, Self::Call { code, .. } if *code == E_INVALIDARG)
    }
}

pub(super) fn check_removed(device: &ID3D12Device) -> Result<(), Error> {
    // SAFETY: the call takes no arguments.
    let status = unsafe { device.GetDeviceRemovedReason() };
    status.map_err(|reason| Error::DeviceRemoved {
        reason: reason.code(),
    })
}

impl From<Error> for windows::core::Error {
    fn from(error: Error) -> Self {
        // Attaching the message calls `RoOriginateErrorW`, which ends the process under Wine 10.
        Self::from_hresult(error.hresult())
    }
}

impl From<Error> for BackendError {
    fn from(error: Error) -> Self {
        match error {
            Error::OutOfMemory => Self::OutOfMemory,
            Error::DeviceRemoved { reason } => Self::DeviceRemoved(name(reason)),
            other => Self::failed(other),
        }
    }
}

fn name(code: HRESULT) -> String {
    let name = match code {
        E_INVALIDARG => "E_INVALIDARG",
        E_FAIL => "E_FAIL",
        E_NOTIMPL => "E_NOTIMPL",
        E_NOINTERFACE => "E_NOINTERFACE",
        E_OUTOFMEMORY => "E_OUTOFMEMORY",
        D3D12_ERROR_INVALID_REDIST => {
            "D3D12_ERROR_INVALID_REDIST (check the Agility SDK's path and version)"
        }
        DXGI_ERROR_UNSUPPORTED => "DXGI_ERROR_UNSUPPORTED",
        DXGI_ERROR_DEVICE_REMOVED => "DXGI_ERROR_DEVICE_REMOVED (the GPU or its driver went away)",
        DXGI_ERROR_DEVICE_HUNG => "DXGI_ERROR_DEVICE_HUNG (the GPU stopped answering)",
        DXGI_ERROR_DEVICE_RESET => "DXGI_ERROR_DEVICE_RESET (a bad command reset the GPU)",
        DXGI_ERROR_DRIVER_INTERNAL_ERROR => "DXGI_ERROR_DRIVER_INTERNAL_ERROR (the driver failed)",
        DXGI_ERROR_INVALID_CALL => "DXGI_ERROR_INVALID_CALL (the application made an invalid call)",
        _ => return format!("HRESULT {code}"),
    };
    name.to_owned()
}

fn reasons(problems: &[String], debug_messages: &[String]) -> String {
    let quoted = debug_messages
        .iter()
        .map(|text| format!("the debug layer says: {text}"));
    let all: Vec<String> = problems.iter().cloned().chain(quoted).collect();
    if all.is_empty() {
        String::new()
    } else {
        format!(": {}", all.join("; "))
    }
}
