//! Reads the arrays and `pNext` chains of Vulkan's structures.

use std::ffi::c_void;
use std::marker::PhantomData;

use ash::vk;

/// The array behind a pointer and a count. A null pointer is an empty array.
///
/// # Safety
///
/// Unless it is null or `count` is 0, `items` points to `count` items that live for `'a`.
pub(crate) unsafe fn slice<'a, T>(items: *const T, count: u32) -> &'a [T] {
    if items.is_null() || count == 0 {
        return &[];
    }
    // SAFETY: the caller's contract.
    unsafe { std::slice::from_raw_parts(items, count as usize) }
}

/// The structures of a `pNext` chain.
#[derive(Clone, Copy)]
pub(crate) struct Chain<'a>(*const vk::BaseInStructure<'a>, PhantomData<&'a ()>);

/// One structure of a chain. It stays a pointer, as a reference would cover only its header.
#[derive(Clone, Copy)]
pub(crate) struct Link<'a> {
    kind: vk::StructureType,
    start: *const vk::BaseInStructure<'a>,
}

impl<'a> Chain<'a> {
    /// # Safety
    ///
    /// `next` is null, or starts a valid chain that lives for `'a`.
    pub unsafe fn new(next: *const c_void) -> Self {
        Self(next.cast(), PhantomData)
    }

    pub fn get<T: vk::TaggedStructure>(mut self) -> Option<&'a T> {
        self.find_map(Link::get)
    }
}

impl<'a> Iterator for Chain<'a> {
    type Item = Link<'a>;

    fn next(&mut self) -> Option<Link<'a>> {
        let start = self.0;
        // SAFETY: the chain is valid, by the contract of `new`.
        let header = unsafe { start.as_ref() }?;
        self.0 = header.p_next;
        let kind = header.s_type;
        Some(Link { kind, start })
    }
}

impl<'a> Link<'a> {
    pub fn kind(self) -> vk::StructureType {
        self.kind
    }

    pub fn start(self) -> *const u8 {
        self.start.cast()
    }

    /// # Safety
    ///
    /// `count` `VkBool32`s follow the header.
    pub unsafe fn booleans(self, count: usize) -> &'a [vk::Bool32] {
        // SAFETY: the caller's contract.
        unsafe { std::slice::from_raw_parts(self.start.add(1).cast(), count) }
    }

    pub fn get<T: vk::TaggedStructure>(self) -> Option<&'a T> {
        // SAFETY: in a valid chain, `sType` tells the type of each structure.
        (self.kind == T::STRUCTURE_TYPE).then(|| unsafe { &*self.start.cast::<T>() })
    }
}
