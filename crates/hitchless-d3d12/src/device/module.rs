//! The facts about a DLL or program that is loaded in this process.

use std::ffi::{OsString, c_void};
use std::os::windows::ffi::OsStringExt;
use std::path::PathBuf;

use windows::Win32::Foundation::HMODULE;
use windows::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
    GetModuleFileNameW, GetModuleHandleExW, GetModuleHandleW, GetProcAddress,
};
use windows::core::{HSTRING, PCWSTR, s, w};

/// It holds no reference, so something else must keep the module loaded.
#[derive(Clone, Copy)]
pub(super) struct Module(pub HMODULE);

impl Module {
    /// `name` is a terminated literal, or null for the program.
    pub fn named(name: PCWSTR) -> Option<Self> {
        // SAFETY: the name is a terminated literal, or null.
        unsafe { GetModuleHandleW(name) }.ok().map(Self)
    }

    /// The module of that name in the system's folder, if that one is loaded.
    pub fn of_system(name: &str) -> Option<Self> {
        let path = Self::named(w!("kernel32.dll"))?.path().with_file_name(name);
        // SAFETY: the name is terminated.
        let module = unsafe { GetModuleHandleW(&HSTRING::from(path.as_path())) };
        module.ok().map(Self)
    }

    pub fn containing(address: *const c_void) -> Option<Self> {
        let flags =
            GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
        let mut module = HMODULE::default();
        // SAFETY: with these flags the address is only compared, and the output is live.
        unsafe { GetModuleHandleExW(flags, PCWSTR(address.cast()), &mut module) }.ok()?;
        Some(Self(module))
    }

    /// In lower case, for comparing.
    pub fn path(self) -> PathBuf {
        let mut units = vec![0; 1 << 15];
        // SAFETY: the call writes no more than the buffer holds.
        let length = unsafe { GetModuleFileNameW(Some(self.0), &mut units) };
        let path = OsString::from_wide(&units[..length as usize]);
        path.to_ascii_lowercase().into()
    }

    /// The link stamp and image size, by which symbol servers name one build. They follow Windows
    /// updates and the Agility SDK alike.
    pub fn build(self) -> [u32; 2] {
        // SAFETY: a module's handle is the address of its headers, which the loader has validated, and
        // these offsets are in the part that 32- and 64-bit images share.
        let word =
            |offset: usize| unsafe { self.0.0.byte_add(offset).cast::<u32>().read_unaligned() };
        let headers = word(0x3c) as usize;
        [word(headers + 8), word(headers + 80)]
    }

    /// The version that a `D3D12Core.dll` has, or that a program asks for.
    pub fn sdk_version(self) -> Option<u32> {
        // SAFETY: the name is a terminated literal, and Direct3D 12 defines that export as a `UINT`.
        let version = unsafe {
            let export = GetProcAddress(self.0, s!("D3D12SDKVersion"))?;
            (export as *const u32).read_unaligned()
        };
        // Wine exports a stub under this name, whose code is no version.
        (version <= u16::MAX.into()).then_some(version)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_are_told_apart_by_their_headers() {
        let build = |name| Module::named(name).map(Module::build);
        assert_ne!(build(w!("kernel32.dll")), build(w!("ntdll.dll")));
        assert_eq!(build(w!("not-loaded.dll")), None);
    }

    #[test]
    fn an_address_leads_to_its_module() {
        let ntdll = Module::named(w!("ntdll.dll")).unwrap();
        let found = Module::containing(ntdll.0.0.wrapping_byte_add(0x1000)).unwrap();
        assert!(found.path().ends_with("ntdll.dll"));
    }
}
