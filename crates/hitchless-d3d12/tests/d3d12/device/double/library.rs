//! The double's pipeline library. Its bytes are lines of `digest name`, then `end`.

use std::collections::BTreeMap;
use std::ffi::c_void;
use std::sync::Mutex;

use windows::Win32::Foundation::E_INVALIDARG;
use windows::Win32::Graphics::Direct3D12::*;
use windows::core::{GUID, Interface, PCWSTR, Ref, Result, implement};

use super::descs::{self, Digest};
use super::objects::{Child, Pipeline, device_child};

struct Entry {
    digest: u64,
    pipeline: Option<ID3D12PipelineState>,
    loading: bool,
}

#[implement(ID3D12PipelineLibrary, ID3D12PipelineLibrary1)]
pub struct Library {
    child: Child,
    entries: Mutex<BTreeMap<String, Entry>>,
}

impl Library {
    pub fn open(child: Child, bytes: Option<&[u8]>) -> Result<Self> {
        let text = match bytes {
            None => "end",
            Some([]) => return Err(E_INVALIDARG.into()),
            Some(bytes) => str::from_utf8(child.driver.unseal(bytes)?).unwrap_or_default(),
        };
        let entry = |line: &str| {
            let (digest, name) = line.split_once(' ')?;
            Some((
                name.to_owned(),
                Entry {
                    digest: digest.parse().ok()?,
                    pipeline: None,
                    loading: false,
                },
            ))
        };
        let entries = text
            .strip_suffix("end")
            .and_then(|text| text.lines().map(entry).collect());
        let entries = Mutex::new(entries.ok_or(E_INVALIDARG)?);
        Ok(Self { child, entries })
    }

    fn bytes(&self) -> Vec<u8> {
        let entries = self.entries.lock().unwrap();
        let lines = entries
            .iter()
            .map(|(name, entry)| format!("{} {name}\n", entry.digest));
        self.child
            .driver
            .seal((lines.collect::<String>() + "end").as_bytes())
    }

    fn load(
        &self,
        name: &PCWSTR,
        digest: Digest<'_>,
        interface: *const GUID,
        out: *mut *mut c_void,
    ) -> Result<()> {
        let (driver, name) = (&self.child.driver, unsafe { name.to_string() }?);
        let mut entries = self.entries.lock().unwrap();
        let entry = entries
            .get_mut(&name)
            .filter(|entry| entry.digest == digest.value);
        let entry = entry.ok_or(E_INVALIDARG)?;
        if std::mem::replace(&mut entry.loading, true) {
            driver.note("overlapping load");
        }
        drop(entries);
        let loaded = driver.load();

        let mut entries = self.entries.lock().unwrap();
        let entry = entries.get_mut(&name).unwrap();
        entry.loading = false;
        loaded?;
        let pipeline = entry.pipeline.get_or_insert_with(|| {
            Pipeline {
                child: Child::new(&self.child.device, driver),
                digest: digest.value,
            }
            .into()
        });
        unsafe { pipeline.query(interface, out) }.ok()
    }
}

device_child!(Library_Impl);

impl ID3D12PipelineLibrary_Impl for Library_Impl {
    fn StorePipeline(&self, name: &PCWSTR, pipeline: Ref<ID3D12PipelineState>) -> Result<()> {
        self.child.driver.note("StorePipeline");
        let (name, mut entries) = (unsafe { name.to_string() }?, self.entries.lock().unwrap());
        if entries.contains_key(&name) {
            return Err(E_INVALIDARG.into());
        }
        let digest = pipeline.ok()?.cast_object_ref::<Pipeline>()?.digest;
        entries.insert(
            name,
            Entry {
                digest,
                pipeline: pipeline.cloned(),
                loading: false,
            },
        );
        Ok(())
    }

    fn LoadGraphicsPipeline(
        &self,
        name: &PCWSTR,
        desc: *const D3D12_GRAPHICS_PIPELINE_STATE_DESC,
        interface: *const GUID,
        out: *mut *mut c_void,
    ) -> Result<()> {
        self.load(name, unsafe { descs::of_graphics(&*desc) }?, interface, out)
    }

    fn LoadComputePipeline(
        &self,
        name: &PCWSTR,
        desc: *const D3D12_COMPUTE_PIPELINE_STATE_DESC,
        interface: *const GUID,
        out: *mut *mut c_void,
    ) -> Result<()> {
        self.load(name, unsafe { descs::of_compute(&*desc) }?, interface, out)
    }

    fn GetSerializedSize(&self) -> usize {
        let size = self.bytes().len();
        // Gives a store that is not locked out its chance.
        std::thread::yield_now();
        size
    }

    fn Serialize(&self, data: *mut c_void, size: usize) -> Result<()> {
        let bytes = self.bytes();
        if size < bytes.len() {
            return Err(E_INVALIDARG.into());
        }
        unsafe { data.cast::<u8>().copy_from(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }
}

impl ID3D12PipelineLibrary1_Impl for Library_Impl {
    fn LoadPipeline(
        &self,
        name: &PCWSTR,
        desc: *const D3D12_PIPELINE_STATE_STREAM_DESC,
        interface: *const GUID,
        out: *mut *mut c_void,
    ) -> Result<()> {
        self.load(name, unsafe { descs::of_stream(&*desc) }?, interface, out)
    }
}
