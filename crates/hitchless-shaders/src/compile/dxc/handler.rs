//! The `IDxcIncludeHandler` through which DXC opens files.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use super::absolute_names::without_prefix;
use super::library::{Loaded, WideChar, narrow};
use crate::compile::Job;
use crate::compile::com::{Guid, Pointer};
use crate::compile::text::Edit;
use crate::preprocess::Include;

const NO_INTERFACE: i32 = 0x8000_4002_u32 as i32;
const FILE_NOT_FOUND: i32 = 0x8007_0002_u32 as i32;

type LoadSource = unsafe extern "system" fn(&Handler, *const WideChar, &mut Pointer) -> i32;

#[repr(C)]
struct Table {
    query_interface: extern "system" fn(&Handler, &Guid, &mut Pointer) -> i32,
    add_ref: extern "system" fn(&Handler) -> u32,
    release: extern "system" fn(&Handler) -> u32,
    /// The first of these, or the last where two destructors come before it, which nothing calls.
    load_source: [LoadSource; 3],
}

/// What an earlier run showed that the files need, by their numbers.
#[derive(Default)]
pub(super) struct Repairs {
    /// Their `#pragma once` is to become an include guard.
    pub guarded: BTreeSet<usize>,
    /// Each with a line whose `<file>` is to become `"file"`.
    pub quoted: BTreeSet<(usize, usize)>,
}

/// It lives on the stack for as long as DXC holds it, so it counts no references.
#[repr(C)]
pub(super) struct Handler<'a> {
    table: &'static Table,
    library: Loaded,
    job: &'a Job<'a>,
    prefix: &'a str,
    repairs: &'a Repairs,
    /// The files with a `#pragma once`, each as often as it was asked for under another name.
    once_only: RefCell<Vec<usize>>,
}

impl<'a> Handler<'a> {
    pub fn new(library: Loaded, job: &'a Job<'a>, prefix: &'a str, repairs: &'a Repairs) -> Self {
        Self {
            table: &Table {
                query_interface,
                add_ref: count,
                release: count,
                load_source: [load_source; 3],
            },
            library,
            job,
            prefix,
            repairs,
            once_only: RefCell::default(),
        }
    }

    pub fn pointer(&self) -> Pointer {
        std::ptr::from_ref(self).cast_mut().cast()
    }

    pub fn text(&self, name: &str) -> Option<String> {
        let file = self.job.opened.open(&without_prefix(name, self.prefix))?;
        let (text, number) = (file.compiler_text(), self.job.opened.number_of(&file));
        let mut edits = self.job.opened.cycle_edits(&file);
        let directives = text.directives().iter();
        for directive in directives.filter(|it| self.repairs.quoted.contains(&(number, it.line))) {
            let name = Include::parse(&directive.rest).map_or("", |it| it.0.name);
            edits.push(Edit::new(
                directive.line,
                format!("<{name}>"),
                format!("\"{name}\""),
            ));
        }
        if self.repairs.guarded.contains(&number) {
            return Some(text.guarded(&edits, number, 1));
        }
        if text.has_pragma_once() {
            self.once_only.borrow_mut().push(number);
        }
        // DXC takes a blob with no bytes for a failure.
        Some(if text.text.is_empty() {
            "\n".into()
        } else {
            text.edited(&edits)
        })
    }

    /// DXC tells files apart by name, so `#pragma once` did nothing for these.
    pub fn files_with_two_names(&self) -> BTreeSet<usize> {
        let (once_only, mut seen) = (self.once_only.borrow(), BTreeSet::new());
        let repeats = once_only.iter().filter(|number| !seen.insert(**number));
        repeats.copied().collect()
    }
}

extern "system" fn query_interface(_: &Handler, _: &Guid, object: &mut Pointer) -> i32 {
    *object = null_mut();
    NO_INTERFACE
}

extern "system" fn count(_: &Handler) -> u32 {
    1
}

/// # Safety
/// `name` ends with a zero.
unsafe extern "system" fn load_source(
    handler: &Handler,
    name: *const WideChar,
    blob: &mut Pointer,
) -> i32 {
    // SAFETY: `narrow` reads no further than the zero.
    let name = narrow((0..).map(|index| unsafe { *name.add(index) }));
    let load = AssertUnwindSafe(|| handler.library.blob(&handler.text(&name)?));
    *blob = catch_unwind(load).ok().flatten().unwrap_or(null_mut());
    if blob.is_null() { FILE_NOT_FOUND } else { 0 }
}
