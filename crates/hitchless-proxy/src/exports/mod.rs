//! The DLL's exports. Several have no published signature, so a forwarded one is a jump that leaves
//! the arguments where they are.
//!
//! The symbols are `hitchless_export_<ordinal>`, as `hitchless-d3d12` imports some by their names.

pub(crate) mod system;

use std::arch::global_asm;
use std::sync::OnceLock;

use windows::Win32::Foundation::E_NOTIMPL;
use windows::core::PCSTR;

macro_rules! export {
    ($ordinal:literal $name:ident hooked $hook:expr) => {
        extern "system" fn target() -> usize {
            $hook as *const () as usize
        }
        export!(@jump $ordinal);
    };
    ($ordinal:literal $name:ident forwarded $missing:expr) => {
        export!(@forward $ordinal, concat!(stringify!($name), "\0").as_ptr(), $missing);
    };
    ($ordinal:literal $name:ident unnamed $missing:expr) => {
        export!(@forward $ordinal, std::ptr::without_provenance($ordinal), $missing);
    };
    // Data cannot be forwarded to a DLL that is found at run time. Only debuggers read this.
    ($ordinal:literal $name:ident data) => {
        global_asm!(
            ".data",
            ".balign 16",
            concat!(".globl hitchless_export_", $ordinal),
            concat!("hitchless_export_", $ordinal, ":"),
            ".zero 1024",
            ".text",
        );
    };
    (@forward $ordinal:literal, $name:expr, $missing:expr) => {
        extern "system" fn missing() -> isize {
            $missing as isize
        }
        extern "system" fn target() -> usize {
            static TARGET: OnceLock<usize> = OnceLock::new();
            // Looked up outside the cell's lock, as loading waits for the loader's.
            TARGET.get().copied().unwrap_or_else(|| {
                // SAFETY: the name is a terminated literal, or an ordinal.
                let found = unsafe { system::export(PCSTR($name)) };
                *TARGET.get_or_init(|| found.unwrap_or(missing) as usize)
            })
        }
        export!(@jump $ordinal);
    };
    (@jump $ordinal:literal) => {
        global_asm!(
            ".text",
            concat!(".globl hitchless_export_", $ordinal),
            concat!("hitchless_export_", $ordinal, ":"),
            "lea rax, [rip + {target}]",
            "jmp hitchless_jump",
            target = sym target,
        );
    };
}

macro_rules! exports {
    ($($ordinal:literal $name:ident $kind:ident $($detail:expr)?;)+) => {$(
        #[allow(non_snake_case, unused_imports, reason = "it is named for its export, of any kind")]
        mod $name {
            use super::*;
            export!($ordinal $name $kind $($detail)?);
        }
    )+};
}
include!("list.rs");

// Calls `rax` for an address, and jumps there with the caller's argument registers and stack.
global_asm!(
    ".text",
    ".globl hitchless_jump",
    ".seh_proc hitchless_jump",
    "hitchless_jump:",
    "sub rsp, 0x88",
    ".seh_stackalloc 0x88",
    ".seh_endprologue",
    "mov [rsp + 0x20], rcx",
    "mov [rsp + 0x28], rdx",
    "mov [rsp + 0x30], r8",
    "mov [rsp + 0x38], r9",
    "movups [rsp + 0x40], xmm0",
    "movups [rsp + 0x50], xmm1",
    "movups [rsp + 0x60], xmm2",
    "movups [rsp + 0x70], xmm3",
    "call rax",
    "mov rcx, [rsp + 0x20]",
    "mov rdx, [rsp + 0x28]",
    "mov r8, [rsp + 0x30]",
    "mov r9, [rsp + 0x38]",
    "movups xmm0, [rsp + 0x40]",
    "movups xmm1, [rsp + 0x50]",
    "movups xmm2, [rsp + 0x60]",
    "movups xmm3, [rsp + 0x70]",
    "add rsp, 0x88",
    // An unwinder knows a jump as the end of an epilogue by this prefix.
    ".byte 0x48",
    "jmp rax",
    ".seh_endproc",
);
