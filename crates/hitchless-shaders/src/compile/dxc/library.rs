//! DXC's COM interfaces.

use std::ptr::null_mut;

use super::Installed;
use crate::compile::com::{self, Guid, Object, Pointer};

const CLSID_UTILS: Guid = Guid(
    0x6245_D6AF,
    0x66E0,
    0x48FD,
    *b"\x80\xB4\x4D\x27\x17\x96\x74\x8C",
);
const IID_UTILS: Guid = Guid(
    0x4605_C4CB,
    0x2019,
    0x492A,
    *b"\xAD\xA4\x65\xF2\x0B\xB7\xD6\x7F",
);
const IID_BLOB: Guid = Guid(
    0x8BA5_FB08,
    0x5195,
    0x40E2,
    *b"\xAC\x58\x0D\x98\x9C\x3A\x01\x02",
);
const CLSID_COMPILER: Guid = Guid(
    0x73E2_2D93,
    0xE6CE,
    0x47F3,
    *b"\xB5\xBF\xF0\x66\x4F\x39\xC1\xB0",
);
const IID_COMPILER3: Guid = Guid(
    0x228B_4687,
    0x5A6A,
    0x4730,
    *b"\x90\x0C\x97\x02\xB2\x20\x3F\x54",
);
const IID_RESULT: Guid = Guid(
    0x5834_6CDA,
    0xDDE7,
    0x4497,
    *b"\x94\x61\x6F\x87\xAF\x5E\x06\x59",
);
const IID_CONTAINER_EVENT: Guid = Guid(
    0x0CFC_5058,
    0x342B,
    0x4FF2,
    *b"\x83\xF7\x04\xC1\x2A\xAD\x3D\x01",
);
const OUT_PDB: u32 = 3;
const UTF8: u32 = 65001;

#[cfg(windows)]
pub(super) type WideChar = u16;
#[cfg(not(windows))]
pub(super) type WideChar = u32;

#[repr(C)]
struct Buffer {
    start: *const u8,
    size: usize,
    encoding: u32,
}

type CreateInstance = unsafe extern "system" fn(&Guid, &Guid, *mut Pointer) -> i32;
type Compile = unsafe extern "system" fn(
    this: Pointer,
    text: &Buffer,
    arguments: *const *const WideChar,
    count: u32,
    include: Pointer,
    interface: &Guid,
    result: *mut Pointer,
) -> i32;
type Get<T> = unsafe extern "system" fn(Pointer, *mut T) -> i32;

#[derive(Clone, Copy)]
pub(super) struct Loaded {
    create: CreateInstance,
    extra_slots: usize,
}

/// An `IDxcResult`.
pub(super) struct Outcome {
    result: Object,
    extra_slots: usize,
}

impl Loaded {
    pub fn new(installed: &Installed) -> Result<Self, String> {
        // DXC asks for the validator by name alone, which finds it only if it is loaded already.
        if let Some(validator) = &installed.validator {
            com::load(validator)?;
        }
        let library = com::load(&installed.compiler)?;
        // SAFETY: this is the signature in dxcapi.h, and the library is never unloaded.
        let create = unsafe { library.get::<CreateInstance>("DxcCreateInstance") };
        let create = *create.map_err(|_| format!("{} is not DXC", installed.compiler.display()))?;
        let mut loaded = Self {
            create,
            extra_slots: 0,
        };
        if !cfg!(windows) && loaded.has_destructor_slots() {
            loaded.extra_slots = 2;
        }
        Ok(loaded)
    }

    /// Before late 2022, builds for Linux had two destructors after `Release` in every table.
    ///
    /// No call can tell, as any might destroy the object, but the length of a table does. The
    /// compiler's `IDxcContainerEvent` has two methods, and is followed by the table of its next
    /// base class, which starts with a small negative offset.
    fn has_destructor_slots(&self) -> bool {
        self.instance(&CLSID_COMPILER, &IID_CONTAINER_EVENT)
            .is_ok_and(|object| {
                // SAFETY: the search stops at the next table, and that is longer than two slots.
                let ends =
                    |slot: &usize| (-4096..0).contains(&unsafe { object.slot::<isize>(*slot) });
                (5..=7).find(ends) == Some(7)
            })
    }

    fn instance(&self, class: &Guid, interface: &Guid) -> Result<Object, String> {
        let mut pointer = null_mut();
        // SAFETY: the call leaves null or a reference that the caller owns.
        let (status, object) = unsafe {
            let status = (self.create)(class, interface, &mut pointer);
            (status, Object::new(pointer, self.extra_slots))
        };
        object.ok_or_else(|| format!("DXC did not start ({status:#010X}); 1.6 or later is needed"))
    }

    /// A reference, which the caller owns, to a copy of `text`.
    pub fn blob(&self, text: &str) -> Option<Pointer> {
        type CreateBlob =
            unsafe extern "system" fn(Pointer, *const u8, u32, u32, *mut Pointer) -> i32;
        let utils = self.instance(&CLSID_UTILS, &IID_UTILS).ok()?;
        let (size, mut blob) = (u32::try_from(text.len()).ok()?, null_mut());
        // SAFETY: `CreateBlob` is the fourth method of `IDxcUtils`, and copies the bytes.
        unsafe {
            utils.method::<CreateBlob>(3)(utils.pointer(), text.as_ptr(), size, UTF8, &mut blob)
        };
        (!blob.is_null()).then_some(blob)
    }

    /// The include handler of DXC's own program.
    #[cfg(test)]
    pub fn default_handler(&self) -> Object {
        let (utils, mut handler) = (self.instance(&CLSID_UTILS, &IID_UTILS).unwrap(), null_mut());
        // SAFETY: this is `CreateDefaultIncludeHandler`, which gives a reference to own.
        unsafe {
            utils.method::<Get<Pointer>>(6)(utils.pointer(), &mut handler);
            Object::new(handler, self.extra_slots).unwrap()
        }
    }

    /// # Safety
    /// `handler` is an `IDxcIncludeHandler` that outlives the outcome.
    pub unsafe fn compile(
        &self,
        text: &str,
        arguments: &[String],
        handler: Pointer,
    ) -> Result<Outcome, String> {
        let compiler = self.instance(&CLSID_COMPILER, &IID_COMPILER3)?;
        let wide: Vec<Vec<WideChar>> = arguments.iter().map(|text| widen(text)).collect();
        let pointers: Vec<_> = wide.iter().map(|text| text.as_ptr()).collect();
        let mut result = null_mut();
        // SAFETY: `Compile` is the first method of `IDxcCompiler3`, its arguments outlive the call,
        // and it leaves null or a reference that the caller owns.
        unsafe {
            let status = compiler.method::<Compile>(0)(
                compiler.pointer(),
                &Buffer::of(text.as_bytes(), UTF8),
                pointers.as_ptr(),
                pointers.len() as u32,
                handler,
                &IID_RESULT,
                &mut result,
            );
            self.outcome(status, result)
        }
    }

    pub fn disassemble(&self, code: &[u8]) -> Result<String, String> {
        type Disassemble = unsafe extern "system" fn(Pointer, &Buffer, &Guid, *mut Pointer) -> i32;
        let compiler = self.instance(&CLSID_COMPILER, &IID_COMPILER3)?;
        let (buffer, mut result) = (Buffer::of(code, 0), null_mut());
        // SAFETY: `Disassemble` is the second method, and leaves null or a reference to own.
        let outcome = unsafe {
            let disassemble = compiler.method::<Disassemble>(1);
            let status = disassemble(compiler.pointer(), &buffer, &IID_RESULT, &mut result);
            self.outcome(status, result)?
        };
        Ok(com::messages(&outcome.code()?))
    }

    /// # Safety
    /// `result` is null or an `IDxcResult` that the caller owns.
    unsafe fn outcome(&self, status: i32, result: Pointer) -> Result<Outcome, String> {
        let extra_slots = self.extra_slots;
        // SAFETY: the caller's promise.
        let result = unsafe { Object::new(result, extra_slots) };
        Ok(Outcome {
            result: result.ok_or_else(|| format!("DXC failed with {status:#010X}"))?,
            extra_slots,
        })
    }
}

impl Buffer {
    fn of(bytes: &[u8], encoding: u32) -> Self {
        Self {
            start: bytes.as_ptr(),
            size: bytes.len(),
            encoding,
        }
    }
}

impl Outcome {
    /// The code, or else the log.
    pub fn code(&self) -> Result<Vec<u8>, String> {
        let (result, mut status, mut code) = (&self.result, -1, null_mut());
        // SAFETY: the first methods are `GetStatus` and `GetResult`, which gives null or a blob.
        let code = unsafe {
            result.method::<Get<i32>>(0)(result.pointer(), &mut status);
            result.method::<Get<Pointer>>(1)(result.pointer(), &mut code);
            self.take_bytes(code)
        };
        if status < 0 || code.is_empty() {
            return Err(self.log());
        }
        Ok(code)
    }

    pub fn log(&self) -> String {
        let mut log = null_mut();
        // SAFETY: the third method is `GetErrorBuffer`, which gives null or a blob.
        com::messages(&unsafe {
            self.result.method::<Get<Pointer>>(2)(self.result.pointer(), &mut log);
            self.take_bytes(log)
        })
    }

    /// The name that DXC gives the PDB, and its bytes.
    pub fn pdb(&self) -> Option<(String, Vec<u8>)> {
        type GetOutput =
            unsafe extern "system" fn(Pointer, u32, &Guid, *mut Pointer, *mut Pointer) -> i32;
        let (result, mut pdb, mut name) = (&self.result, null_mut(), null_mut());
        // SAFETY: the fifth method is `GetOutput`, which gives null or a blob for each of the two.
        let (pdb, name) = unsafe {
            result.method::<GetOutput>(4)(
                result.pointer(),
                OUT_PDB,
                &IID_BLOB,
                &mut pdb,
                &mut name,
            );
            (self.take_bytes(pdb), self.take_bytes(name))
        };
        let name = name
            .as_chunks()
            .0
            .iter()
            .map(|it| WideChar::from_ne_bytes(*it));
        (!pdb.is_empty()).then(|| (narrow(name), pdb))
    }

    /// # Safety
    /// `blob` is null or an `IDxcBlob` that the caller owns.
    unsafe fn take_bytes(&self, blob: Pointer) -> Vec<u8> {
        // SAFETY: the caller's promise.
        unsafe { Object::new(blob, self.extra_slots).map_or(Vec::new(), |it| it.blob_bytes()) }
    }
}

/// The text up to the first zero.
pub(super) fn narrow(units: impl Iterator<Item = WideChar>) -> String {
    let units = units.take_while(|unit| *unit != 0);
    #[cfg(windows)]
    let characters = char::decode_utf16(units).map(Result::ok);
    #[cfg(not(windows))]
    let characters = units.map(char::from_u32);
    String::from_iter(characters.map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)))
}

fn widen(text: &str) -> Vec<WideChar> {
    #[cfg(windows)]
    let units = text.encode_utf16();
    #[cfg(not(windows))]
    let units = text.chars().map(u32::from);
    units.chain([0]).collect()
}
