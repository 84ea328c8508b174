//! The `ID3DInclude` through which D3DCompile opens files. It leaves the search to the handler.

use std::cell::RefCell;
use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use super::registers::with_registers;
use super::wine_lines::with_marks;
use crate::compile::Job;
use crate::compile::log::Message;
use crate::compile::opened::{folder_of, name_in};
use crate::limits::INCLUDE_DEPTH;
use crate::preprocess::Include;

const SYSTEM_INCLUDE: u32 = 1;
const FAILED: i32 = 0x8000_4005_u32 as i32;

#[repr(C)]
struct Table {
    open: unsafe extern "system" fn(
        &Handler,
        kind: u32,
        name: *const c_char,
        includer: *const u8,
        text: &mut *const u8,
        size: &mut u32,
    ) -> i32,
    close: extern "system" fn(&Handler, *const u8) -> i32,
}

#[repr(C)]
pub(super) struct Handler<'a> {
    table: &'static Table,
    job: &'a Job<'a>,
    marks_lines: bool,
    /// The root, then one for each `#include`. D3DCompile knows them by the address of their text.
    inclusions: RefCell<Vec<Inclusion>>,
}

struct Inclusion {
    written: String,
    name: String,
    text: Rc<str>,
    includer: Option<usize>,
}

impl<'a> Handler<'a> {
    pub fn new(job: &'a Job<'a>, marks_lines: bool) -> Self {
        let handler = Self {
            table: &Table { open, close },
            job,
            marks_lines,
            inclusions: RefCell::default(),
        };
        handler.add(job.name(), job.name().into(), None);
        handler
    }

    pub fn root_text(&self) -> Rc<str> {
        let inclusions = self.inclusions.borrow();
        inclusions
            .first()
            .map_or("".into(), |root| Rc::clone(&root.text))
    }

    fn add(&self, written: &str, name: String, includer: Option<usize>) -> Option<Rc<str>> {
        let file = self.job.opened.open(&name)?;
        let (edits, number) = (
            self.job.opened.cycle_edits(&file),
            self.job.opened.number_of(&file),
        );
        let mut text = file.compiler_text().guarded(&edits, number, 1);
        if self.marks_lines {
            text = with_marks(&text, self.inclusions.borrow().len());
        }
        let text: Rc<str> = with_registers(text + "\n", &self.job.source.linking.registers).into();
        self.inclusions.borrow_mut().push(Inclusion {
            written: written.into(),
            name,
            text: Rc::clone(&text),
            includer,
        });
        Some(text)
    }

    fn include(&self, include: Include, includer_text: *const u8) -> Option<Rc<str>> {
        let inclusions = self.inclusions.borrow();
        let includer = inclusions
            .iter()
            .position(|it| it.text.as_ptr() == includer_text);
        let includer = Some(includer.unwrap_or(0));
        let chain = std::iter::successors(includer, |&index| inclusions[index].includer);
        let open = Vec::from_iter(chain.map(|index| folder_of(&inclusions[index].name).into()));
        drop(inclusions);
        if open.len() >= INCLUDE_DEPTH {
            return None;
        }
        let mut folders = include.folders(open, self.job.opened.all_include_directories());
        folders.find_map(|folder| self.add(include.name, name_in(&folder, include.name), includer))
    }

    /// That of the file of each inclusion.
    pub fn names(&self) -> Vec<String> {
        Vec::from_iter(self.inclusions.borrow().iter().map(|it| it.name.clone()))
    }

    /// The log names an include as it was written, and may put the working directory before that.
    pub fn with_whole_names(&self, log: &str) -> String {
        let inclusions = self.inclusions.borrow();
        let rename = |line: &str| {
            let file = Message::parse(line)?.file;
            let is_named = |it: &&Inclusion| {
                let written = it.written.replace('\\', "/");
                let file = file.replace('\\', "/");
                file == written || file.ends_with(&format!("/{written}"))
            };
            let named = inclusions.iter().filter(is_named);
            let longest = named.max_by_key(|it| it.written.len())?;
            Some(line.replacen(file, &longest.name, 1))
        };
        let lines = log
            .lines()
            .map(|line| rename(line).unwrap_or_else(|| line.into()));
        lines.map(|line| line + "\n").collect()
    }
}

/// # Safety
/// `name` ends with a zero.
unsafe extern "system" fn open(
    handler: &Handler,
    kind: u32,
    name: *const c_char,
    includer: *const u8,
    text: &mut *const u8,
    size: &mut u32,
) -> i32 {
    // SAFETY: the caller's promise.
    let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
    let include = Include {
        name: &name,
        is_angled: kind == SYSTEM_INCLUDE,
    };
    let found = catch_unwind(AssertUnwindSafe(|| handler.include(include, includer)));
    let Ok(Some(found)) = found else {
        return FAILED;
    };
    // The handler keeps the text alive.
    (*text, *size) = (found.as_ptr(), found.len() as u32);
    0
}

extern "system" fn close(_: &Handler, _: *const u8) -> i32 {
    0
}
