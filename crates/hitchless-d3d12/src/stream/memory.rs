//! The one place where native pointers are followed.

use std::{fmt, ptr};

use hitchless::limits;

use super::subobject::POINTER;
use super::{NativeError, Subobject};
use crate::state::validation::MAX_SEMANTIC_BYTES;

/// An address space.
pub(crate) trait Memory {
    /// The bytes of some fields, with no padding among them. `None` if they are not there.
    fn bytes(&self, address: usize, size: usize) -> Option<&[u8]>;

    #[inline]
    fn word(&self, address: usize) -> Option<u32> {
        Some(u32::from_ne_bytes(self.bytes(address, 4)?.try_into().ok()?))
    }

    #[inline]
    fn pointer(&self, address: usize) -> Option<usize> {
        Some(usize::from_ne_bytes(
            self.bytes(address, POINTER)?.try_into().ok()?,
        ))
    }

    /// A C string without its terminator, unless it is longer than any semantic.
    #[inline]
    fn semantic(&self, address: usize) -> Option<&[u8]> {
        for length in 0..=MAX_SEMANTIC_BYTES {
            if self.bytes(address.checked_add(length)?, 1)? == [0] {
                return self.bytes(address, length);
            }
        }
        None
    }
}

/// This process's memory.
pub(crate) struct Process(());

impl Process {
    /// # Safety
    ///
    /// The value must only be used to read a desc or stream that is valid for Direct3D 12 to read,
    /// and that stays unchanged meanwhile.
    pub(crate) unsafe fn new() -> Self {
        Self(())
    }
}

impl Memory for Process {
    #[inline]
    fn bytes(&self, address: usize, size: usize) -> Option<&[u8]> {
        let possible = address != 0 && isize::try_from(size).is_ok();
        // SAFETY: by the contract of `new`, these are fields of a valid desc, or what it points to.
        possible.then(|| unsafe {
            std::slice::from_raw_parts(ptr::with_exposed_provenance(address), size)
        })
    }
}

/// A buffer in which addresses are offsets.
pub(crate) struct Image<'a>(pub(crate) &'a [u8]);

impl Memory for Image<'_> {
    fn bytes(&self, address: usize, size: usize) -> Option<&[u8]> {
        self.0.get(address..)?.get(..size)
    }
}

/// A struct in a subobject or behind one of its pointers. Errors name the subobject.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a, S = Subobject> {
    pub(super) memory: &'a dyn Memory,
    pub(super) subobject: S,
    pub(super) address: usize,
}

pub(super) type Read<T> = Result<T, NativeError>;

/// A kind of subobject, of a stream or of a state object.
pub(super) trait Named: Copy {
    /// The end of its native name.
    fn name(self) -> &'static str;

    #[cold]
    fn error(self, problem: impl fmt::Display) -> NativeError {
        NativeError::Subobject {
            subobject: self.name(),
            problem: problem.to_string(),
        }
    }
}

impl<'a, S: Named> Fields<'a, S> {
    pub(super) fn at(mut self, offset: usize) -> Self {
        self.address = self.address.saturating_add(offset);
        self
    }

    fn found<T>(self, value: Option<T>) -> Read<T> {
        value.ok_or_else(|| self.subobject.error("points to memory that cannot be read"))
    }

    pub(super) fn bytes(self, size: usize) -> Read<&'a [u8]> {
        self.found(self.memory.bytes(self.address, size))
    }

    pub(super) fn byte(self, offset: usize) -> Read<u8> {
        Ok(self.at(offset).bytes(1)?[0])
    }

    pub(super) fn word(self, offset: usize) -> Read<u32> {
        self.found(self.memory.word(self.at(offset).address))
    }

    pub(super) fn float(self, offset: usize) -> Read<f32> {
        self.word(offset).map(f32::from_bits)
    }

    pub(super) fn flag(self, offset: usize) -> Read<bool> {
        Ok(self.word(offset)? != 0)
    }

    pub(super) fn pointer(self, offset: usize) -> Read<usize> {
        self.found(self.memory.pointer(self.at(offset).address))
    }

    /// An enum. `name` is the native member's.
    pub(super) fn value<T>(
        self,
        offset: usize,
        name: &str,
        from_raw: fn(u32) -> Option<T>,
    ) -> Read<T> {
        let raw = self.word(offset)?;
        let unknown = || self.subobject.error(format_args!("{name} cannot be {raw}"));
        from_raw(raw).ok_or_else(unknown)
    }

    /// An enum whose only values are 0 and 1.
    pub(super) fn switch(self, offset: usize, name: &str) -> Read<bool> {
        self.value(offset, name, |raw| (raw <= 1).then_some(raw == 1))
    }

    pub(super) fn count(self, offset: usize, name: &str, limit: usize) -> Read<usize> {
        let count = self.word(offset)? as usize;
        if count > limit {
            let problem = format_args!("{name} is {count}, and the limit is {limit}");
            return Err(self.subobject.error(problem));
        }
        Ok(count)
    }

    pub(super) fn follow(self, offset: usize) -> Read<Self> {
        match self.pointer(offset)? {
            0 => Err(self
                .subobject
                .error("has a null pointer where data is needed")),
            address => Ok(Self { address, ..self }),
        }
    }

    /// The bytes behind a pointer and a length.
    pub(super) fn blob(self) -> Read<Option<&'a [u8]>> {
        match self.pointer(POINTER)? {
            0 => Ok(None),
            size @ ..=limits::PART_BYTES => self.follow(0)?.bytes(size).map(Some),
            size => Err(self.subobject.error(format_args!(
                "it has {size} bytes, and the limit is {}",
                limits::PART_BYTES
            ))),
        }
    }

    /// The array that the pointer at `offset` points to.
    pub(super) fn array<T>(
        self,
        offset: usize,
        count: usize,
        stride: usize,
        item: impl Fn(Self) -> Read<T>,
    ) -> Read<Vec<T>> {
        let read = |index| item(self.follow(offset)?.at(index * stride));
        (0..count).map(read).collect()
    }

    pub(super) fn semantic(self, offset: usize) -> Read<String> {
        let bytes = self.memory.semantic(self.follow(offset)?.address);
        let text = bytes.and_then(|bytes| str::from_utf8(bytes).ok());
        let problem = "has a semantic name that is too long, or is not text";
        Ok(text
            .ok_or_else(|| self.subobject.error(problem))?
            .to_owned())
    }
}
