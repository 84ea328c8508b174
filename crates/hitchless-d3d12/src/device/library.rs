//! `ID3D12PipelineLibrary`, with its rules on lifetimes and threads kept by the type.

use std::ffi::c_void;
use std::sync::Arc;
use std::{fmt, ptr};

use parking_lot::RwLock;
use windows::Win32::Foundation::E_NOTIMPL;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, ID3D12Device, ID3D12Device1, ID3D12PipelineLibrary,
    ID3D12PipelineLibrary1, ID3D12PipelineState,
};
use windows::Win32::Graphics::Dxgi::DXGI_ERROR_UNSUPPORTED;
use windows::core::{ComObject, HSTRING, IUnknown, Interface, implement};

use super::backend::pipeline_state;
use super::holder::as_state_object;
use super::name_locks::NameLocks;
use super::native_desc::Desc;
use super::root_signatures::RootSignatures;
use super::{CacheSupport, Error, NativeDesc, objects};
use crate::Description;

const UNSUPPORTED: Error = Error::Unsupported("pipeline libraries");

/// A pipeline library, for use without a cache. It can be shared between threads.
///
/// ```no_run
/// # use hitchless_d3d12::{D3d12, Description, DeviceOptions, PipelineLibrary};
/// # fn example(terrain: &Description) -> Result<(), hitchless_d3d12::Error> {
/// # let device = DeviceOptions::new().create()?;
/// let name = terrain.key().to_string();
/// let library = PipelineLibrary::new(&device)?;
/// library.store(&name, &D3d12::new(&device)?.compile(terrain, "terrain")?)?;
/// let bytes = library.serialize()?;
///
/// let pipeline = PipelineLibrary::from_bytes(&device, bytes)?.load(&name, terrain)?;
/// # Ok(()) }
/// ```
pub struct PipelineLibrary {
    raw: ID3D12PipelineLibrary,
    /// After `raw`, so that it is dropped after it.
    bytes: Option<ComObject<Bytes>>,
    device: ID3D12Device,
    pub(super) root_signatures: Arc<RootSignatures>,
    /// The driver does not guard one entry against two threads.
    names: NameLocks,
    /// Held for writing from asking for the size until the bytes are written.
    contents: RwLock<()>,
}

/// A library's input as a COM object, so that what reads it can own it.
#[implement]
struct Bytes(Box<dyn AsRef<[u8]> + Send + Sync>);

impl PipelineLibrary {
    /// Whether `device` has pipeline libraries.
    pub fn is_supported(device: &ID3D12Device) -> bool {
        CacheSupport::of(device).libraries
    }

    /// An empty library.
    pub fn new(device: &ID3D12Device) -> Result<Self, Error> {
        Self::open(device, None)
    }

    /// Opens what [`serialize`](Self::serialize) returned, from a `Vec`, a mapped file or the like.
    ///
    /// The bytes are not copied. They are dropped once the library and the pipelines loaded from it
    /// are all released. Drivers notice only some damage, so keep a checksum with them.
    pub fn from_bytes(
        device: &ID3D12Device,
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::open(device, Some(ComObject::new(Bytes(Box::new(bytes)))))
    }

    /// Checks whether `bytes` would open, and creates nothing.
    pub fn validate(device: &ID3D12Device, bytes: &[u8]) -> Result<(), Error> {
        // SAFETY: a null output creates nothing that could outlive `bytes`.
        unsafe { create(device, Some(bytes), ptr::null_mut()) }
    }

    fn open(device: &ID3D12Device, bytes: Option<ComObject<Bytes>>) -> Result<Self, Error> {
        let input = bytes.as_ref().map(|bytes| (*bytes.get().0).as_ref());
        let mut raw: Option<ID3D12PipelineLibrary> = None;
        // SAFETY: an `Option` of an interface is a nullable pointer to it. The bytes are only ever
        // shared, so they stay in place and unchanged, and the library owns them from here on.
        unsafe { create(device, input, (&raw mut raw).cast()) }?;
        let raw = raw.ok_or(UNSUPPORTED)?;
        if let Some(bytes) = &bytes {
            objects::keep_alive(&raw, &bytes.to_interface::<IUnknown>())?;
        }
        Ok(Self {
            raw,
            bytes,
            device: device.clone(),
            root_signatures: Arc::new(RootSignatures::new(device, None)),
            names: NameLocks::default(),
            contents: RwLock::new(()),
        })
    }

    /// Adds a pipeline. An entry can never be replaced or removed, so let the name follow the
    /// contents, as a description's key does.
    pub fn store(&self, name: &str, pipeline: &ID3D12PipelineState) -> Result<(), Error> {
        let wide_name = wide(name)?;
        if as_state_object(pipeline).is_some() {
            return Err(Error::InvalidArgument(format!(
                "{name:?} is a state object, which no library holds"
            )));
        }
        if objects::device_of(pipeline) != objects::device_of(&self.raw) {
            return Err(Error::InvalidArgument(format!(
                "pipeline {name:?} belongs to another device"
            )));
        }
        let _guards = (self.names.lock(name), self.contents.read());
        // SAFETY: the name is terminated, and the pipeline is of this library's device.
        let stored = unsafe { self.raw.StorePipeline(&wide_name, pipeline) };
        stored.map_err(
            |error| match Error::on(&self.device, "StorePipeline", error.code()) {
                error if error.is_invalid_arg() => Error::DuplicateName(name.to_owned()),
                error => error,
            },
        )
    }

    /// Loads a pipeline that was compiled from this description.
    pub fn load(
        &self,
        name: &str,
        description: &Description,
    ) -> Result<ID3D12PipelineState, Error> {
        self.load_labelled(name, description, "")
    }

    pub(super) fn load_labelled(
        &self,
        name: &str,
        description: &Description,
        label: &str,
    ) -> Result<ID3D12PipelineState, Error> {
        let state = pipeline_state(description)?;
        let native = NativeDesc::new(state, self.root_signatures.of(state)?, None);
        // SAFETY: `native` holds all that it points to.
        native.adopt(unsafe { self.load_native(name, native.oldest()) }?, label)
    }

    /// Loads a pipeline that was created from a desc equal to this one in every field.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, as for `LoadGraphicsPipeline`.
    pub unsafe fn load_graphics(
        &self,
        name: &str,
        desc: &D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    ) -> Result<ID3D12PipelineState, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.load_native(name, Desc::Graphics(desc)) }
    }

    /// Loads a pipeline that was created from a desc equal to this one in every field.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, as for `LoadComputePipeline`.
    pub unsafe fn load_compute(
        &self,
        name: &str,
        desc: &D3D12_COMPUTE_PIPELINE_STATE_DESC,
    ) -> Result<ID3D12PipelineState, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.load_native(name, Desc::Compute(desc)) }
    }

    /// Loads a pipeline that was created from an equal stream. It needs `ID3D12PipelineLibrary1`.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` and its stream must be valid, as for `LoadPipeline`.
    pub unsafe fn load_stream(
        &self,
        name: &str,
        desc: &D3D12_PIPELINE_STATE_STREAM_DESC,
    ) -> Result<ID3D12PipelineState, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.load_native(name, Desc::Stream(desc)) }
    }

    /// # Safety
    ///
    /// Every pointer in `desc` must be valid.
    unsafe fn load_native(&self, name: &str, desc: Desc<'_>) -> Result<ID3D12PipelineState, Error> {
        let wide_name = wide(name)?;
        let _guards = (self.names.lock(name), self.contents.read());
        // SAFETY: `desc` is valid, the name is terminated, and no other thread is using its entry.
        let (call, loaded) = unsafe {
            match desc {
                Desc::Graphics(desc) => (
                    "LoadGraphicsPipeline",
                    self.raw.LoadGraphicsPipeline(&wide_name, desc),
                ),
                Desc::Compute(desc) => (
                    "LoadComputePipeline",
                    self.raw.LoadComputePipeline(&wide_name, desc),
                ),
                Desc::Stream(desc) => match self.raw.cast::<ID3D12PipelineLibrary1>() {
                    Ok(raw) => ("LoadPipeline", raw.LoadPipeline(&wide_name, desc)),
                    Err(_) => return Err(Error::Unsupported("loading streams from a library")),
                },
            }
        };
        let pipeline: ID3D12PipelineState =
            loaded.map_err(|error| match Error::on(&self.device, call, error.code()) {
                error if error.is_invalid_arg() => Error::NotFoundOrMismatched(name.to_owned()),
                error => error,
            })?;
        // A pipeline may keep its library alive inside the runtime, or point into the bytes. It
        // holds those and not the library, which holds the pipeline.
        if let Some(bytes) = &self.bytes {
            objects::keep_alive(&pipeline, &bytes.to_interface::<IUnknown>())?;
        }
        Ok(pipeline)
    }

    /// How many bytes [`serialize`](Self::serialize) would return now.
    pub fn serialized_size(&self) -> usize {
        let _contents = self.contents.read();
        // SAFETY: the call takes no arguments.
        unsafe { self.raw.GetSerializedSize() }
    }

    /// Writes the whole library. Stores and loads wait meanwhile.
    pub fn serialize(&self) -> Result<Vec<u8>, Error> {
        let _contents = self.contents.write();
        // SAFETY: the call takes no arguments.
        let size = unsafe { self.raw.GetSerializedSize() };
        let mut bytes = Vec::new();
        bytes
            .try_reserve_exact(size)
            .map_err(|_| Error::OutOfMemory)?;
        bytes.resize(size, 0);
        // SAFETY: the buffer is new, so it is not the library's input, and the size cannot change.
        let written = unsafe { self.raw.Serialize(&mut bytes) };
        written.map_err(|error| Error::on(&self.device, "Serialize", error.code()))?;
        Ok(bytes)
    }
}

impl fmt::Debug for PipelineLibrary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PipelineLibrary").field(&self.raw).finish()
    }
}

fn wide(name: &str) -> Result<HSTRING, Error> {
    if name.is_empty() || name.contains('\0') {
        let problem = format!("{name:?} cannot name a library entry: it is empty or has a NUL");
        return Err(Error::InvalidArgument(problem));
    }
    Ok(name.into())
}

/// Calls through the vtable, as the `windows` crate's wrapper can pass neither null pointer.
///
/// # Safety
///
/// `library` must be null or writable, and `bytes` must outlive what is written there.
unsafe fn create(
    device: &ID3D12Device,
    bytes: Option<&[u8]>,
    library: *mut *mut c_void,
) -> Result<(), Error> {
    let device1: ID3D12Device1 = device.cast().map_err(|_| UNSUPPORTED)?;
    let (start, size) = match bytes {
        None => (ptr::null(), 0),
        Some([]) => return Err(Error::Corrupt),
        Some(bytes) => (bytes.as_ptr().cast(), bytes.len()),
    };
    let (call, interface) = (
        device1.vtable().CreatePipelineLibrary,
        &ID3D12PipelineLibrary::IID,
    );
    // SAFETY: by this function's contract.
    match unsafe { call(device1.as_raw(), start, size, interface, library) } {
        code if code.is_ok() => Ok(()),
        DXGI_ERROR_UNSUPPORTED | E_NOTIMPL => Err(UNSUPPORTED),
        code => Err(match Error::on(device, "CreatePipelineLibrary", code) {
            error if error.is_invalid_arg() && bytes.is_some() => Error::Corrupt,
            error => error,
        }),
    }
}
