//! Structs that start with their size, so that a program and a library of other ages agree.
//!
//! A release may only append members whose default is zero, and must leave no padding.

use std::{mem, ptr, slice};

use crate::arguments::null;
use crate::error::{Failure, Outcome};

/// More than any struct will have, so a size above it was never set.
const LARGEST: usize = 4096;

/// # Safety
///
/// The type is `repr(C)`, starts with a `u32`, has no padding, and is valid with any contents.
pub(crate) unsafe trait Growing: Sized {
    const NAME: &str;
    /// Its size in the first release that had it, on a 64-bit system. This never changes.
    const FIRST_SIZE: usize;
}

const _: () = assert!(size_of::<usize>() == 8, "the C API is for 64-bit programs");

/// `pointer` must be null, or point to a `u32`.
unsafe fn size_of_callers<T: Growing>(pointer: *const T, name: &str) -> Outcome<usize> {
    // SAFETY: the caller's promise.
    let size = *unsafe { pointer.cast::<u32>().as_ref() }.ok_or_else(|| null(name))? as usize;
    if !(T::FIRST_SIZE..=LARGEST).contains(&size) {
        return Err(Failure::invalid(format_args!(
            "`{name}->size` is {size}; set it to sizeof({})",
            T::NAME
        )));
    }
    Ok(size)
}

/// Members that the caller lacks are zero, and those that this library lacks must be.
///
/// `pointer` must be null, or point to as many bytes as its first member says.
pub(crate) unsafe fn read<T: Growing>(pointer: *const T, name: &str) -> Outcome<T> {
    // SAFETY: the caller's promise.
    let all = unsafe { slice::from_raw_parts(pointer.cast(), size_of_callers(pointer, name)?) };
    let (known, newer): (&[u8], _) = all.split_at(all.len().min(size_of::<T>()));
    if newer.iter().any(|&byte| byte != 0) {
        return Err(Failure::invalid(format_args!(
            "`{name}` sets a member that Hitchless {} does not have",
            env!("CARGO_PKG_VERSION")
        )));
    }
    // SAFETY: any contents are a valid `T`, and `known` is no longer than one.
    unsafe {
        let mut value: T = mem::zeroed();
        ptr::copy_nonoverlapping(known.as_ptr(), (&raw mut value).cast(), known.len());
        Ok(value)
    }
}

/// Leaves the size alone, and zeroes members that this library lacks.
///
/// `pointer` must be null, or point to as many bytes as its first member says.
pub(crate) unsafe fn write<T: Growing>(pointer: *mut T, name: &str, value: &T) -> Outcome<()> {
    // SAFETY: no more is written than the caller has, and no more is read than `value` has.
    unsafe {
        let size = size_of_callers(pointer, name)?;
        let bytes = pointer.cast::<u8>();
        bytes.write_bytes(0, size);
        bytes.copy_from_nonoverlapping(ptr::from_ref(value).cast(), size.min(size_of::<T>()));
        pointer.cast::<u32>().write(size as u32);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A struct that has gained its last member since the first release.
    #[repr(C)]
    #[derive(Debug, PartialEq)]
    struct Grown([u32; 3]);

    // SAFETY: it is three `u32`s.
    unsafe impl Growing for Grown {
        const NAME: &str = "Grown";
        const FIRST_SIZE: usize = 8;
    }

    #[test]
    fn an_older_struct_is_neither_read_nor_written_past_its_end() {
        let mut older = [8_u32, 1, 99];
        // SAFETY: it has more than the 8 bytes that it claims.
        unsafe {
            let value = read::<Grown>(older.as_ptr().cast(), "");
            assert_eq!(value.ok(), Some(Grown([8, 1, 0])));
            assert!(write(older.as_mut_ptr().cast(), "", &Grown([0, 2, 3])).is_ok());
        }
        assert_eq!(older, [8, 2, 99]);
    }
}
