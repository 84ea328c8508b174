//! Loads an Agility SDK at run time, for a program whose exports name none.

use std::ffi::{CString, c_void};
use std::path::{self, Path};
use std::{env, fs, mem, ptr};

use windows::Win32::Graphics::Direct3D12::{
    CLSID_D3D12SDKConfiguration, ID3D12DeviceFactory, ID3D12SDKConfiguration1,
};
use windows::Win32::System::LibraryLoader::{GetProcAddress, LoadLibraryW};
use windows::core::{GUID, HRESULT, Interface, PCSTR, s, w};

use super::{Error, exports};

type GetInterface =
    unsafe extern "system" fn(*const GUID, *const GUID, *mut *mut c_void) -> HRESULT;

/// A factory of devices on the `D3D12Core.dll` in `folder`, or on the system's if that is newer.
pub(super) fn factory(folder: &Path) -> Result<ID3D12DeviceFactory, Error> {
    let folder = path::absolute(folder).map_err(|error| unusable(folder, error))?;
    let (version, path) = (version_in(&folder)?, narrow(&folder)?);
    let configuration = configuration().ok_or_else(|| {
        let reason = "this system's d3d12.dll has no ID3D12SDKConfiguration1, which came with \
                      the Windows updates of September 2023";
        unusable(
            &folder,
            format_args!("it has version {version}, but {reason}"),
        )
    })?;
    // SAFETY: the path is terminated, and outlives the call.
    let factory =
        unsafe { configuration.CreateDeviceFactory(version, PCSTR(path.as_ptr().cast())) };
    factory.map_err(|error| unusable(&folder, Error::of("CreateDeviceFactory", error.code())))
}

fn unusable(folder: &Path, reason: impl std::fmt::Display) -> Error {
    let folder = folder.display();
    Error::InvalidArgument(format!("cannot use the Agility SDK in {folder}: {reason}"))
}

/// The runtime insists on being told the version that the file has.
fn version_in(folder: &Path) -> Result<u32, Error> {
    let file = fs::read(folder.join("D3D12Core.dll"))
        .map_err(|error| unusable(folder, format_args!("cannot read D3D12Core.dll: {error}")))?;
    exports::number(&file, "D3D12SDKVersion")
        .ok_or_else(|| unusable(folder, "its D3D12Core.dll exports no D3D12SDKVersion"))
}

/// The runtime takes a narrow string of no stated encoding, which may be relative to the program.
fn narrow(folder: &Path) -> Result<CString, Error> {
    let program = env::current_exe().unwrap_or_default();
    let relative = (program.parent())
        .and_then(|home| folder.strip_prefix(home).ok())
        .map(|inside| Path::new(".").join(inside));
    // Joining nothing adds the separator that the runtime expects at the end.
    let spellings = [Some(folder), relative.as_deref()].into_iter().flatten();
    let mut spellings =
        spellings.filter_map(|path| path.join("").into_os_string().into_string().ok());
    let ascii = spellings.find(|path| path.is_ascii());
    let reason = "its path must be ASCII, at least from the folder of this program on";
    (ascii.and_then(|path| CString::new(path).ok())).ok_or_else(|| unusable(folder, reason))
}

/// Looked up by name, since importing it would keep the program from starting on an older system.
fn configuration() -> Option<ID3D12SDKConfiguration1> {
    let mut raw = ptr::null_mut();
    // SAFETY: the export has this signature, and on success gives an owned interface of that id.
    unsafe {
        let loader = LoadLibraryW(w!("d3d12.dll")).ok()?;
        let export = GetProcAddress(loader, s!("D3D12GetInterface"))?;
        let get = mem::transmute::<unsafe extern "system" fn() -> isize, GetInterface>(export);
        let found = get(
            &CLSID_D3D12SDKConfiguration,
            &ID3D12SDKConfiguration1::IID,
            &mut raw,
        );
        (found.is_ok() && !raw.is_null()).then(|| ID3D12SDKConfiguration1::from_raw(raw))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_path_ends_in_a_separator_and_is_never_guessed_at() {
        let path = narrow(Path::new(r"C:\game\D3D12")).unwrap();
        assert_eq!(path.as_bytes(), br"C:\game\D3D12\");
        let error = narrow(Path::new("C:\\jeu vid\u{e9}o")).unwrap_err();
        assert!(error.to_string().contains("must be ASCII"), "{error}");
    }
}
