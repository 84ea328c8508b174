//! Finds the include cycles that nothing ends, on which DXC can run for ever and glslang takes all
//! memory. The directive that closes one becomes an `#error`, which counts only if it is reached.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::opened::{Opened, folder_of, name_in};
use super::text::Edit;
use crate::files::File;
use crate::limits::INCLUDE_DEPTH;
use crate::preprocess::{Include, file_name};

struct Search<'a> {
    opened: &'a Opened<'a>,
    include_directories: Vec<String>,
    /// Each is included by the one before, outside every conditional.
    chain: Vec<Arc<File>>,
    visited: HashSet<PathBuf>,
    /// Where other chains start.
    pending: Vec<(String, Arc<File>)>,
    edits: HashMap<PathBuf, Vec<Edit>>,
}

/// By the identity of their file.
pub(super) fn closing_directives(opened: &Opened) -> HashMap<PathBuf, Vec<Edit>> {
    let mut search = Search {
        opened,
        include_directories: opened.all_include_directories(),
        chain: Vec::new(),
        visited: HashSet::new(),
        pending: vec![(opened.root_name.clone(), Arc::clone(&opened.root))],
        edits: HashMap::new(),
    };
    while let Some((name, file)) = search.pending.pop() {
        search.visit(&name, &file);
    }
    search.edits
}

impl Search<'_> {
    fn visit(&mut self, name: &str, file: &Arc<File>) {
        if self.chain.len() > INCLUDE_DEPTH || !self.visited.insert(file.identity.clone()) {
            return;
        }
        self.chain.push(Arc::clone(file));
        let (text, mut depth) = (file.compiler_text(), 0);
        for directive in text.directives() {
            depth +=
                i32::from(directive.name.starts_with("if")) - i32::from(directive.name == "endif");
            let include = Include::parse(&directive.rest).filter(|_| directive.name == "include");
            let Some((name, next)) = include.and_then(|it| self.find(it.0, name)) else {
                continue;
            };
            if depth != 0 || next.compiler_text().has_pragma_once() {
                self.pending.push((name, next));
            } else if let Some(start) = self
                .chain
                .iter()
                .position(|it| it.identity == next.identity)
            {
                let members = self.chain[start..].iter().chain([&next]);
                let cycle = Vec::from_iter(members.map(|it| file_name(&it.path))).join(" -> ");
                let error = format!("error \"the includes form a cycle: {cycle}\" at");
                let edits = self.edits.entry(file.identity.clone()).or_default();
                edits.push(Edit::new(directive.line, "include", error));
            } else {
                self.visit(&name, &next);
            }
        }
        self.chain.pop();
    }

    fn find(&self, include: Include, includer: &str) -> Option<(String, Arc<File>)> {
        let mut folders = include.folders(
            vec![folder_of(includer).into()],
            self.include_directories.clone(),
        );
        folders.find_map(|folder| {
            let name = name_in(&folder, include.name);
            self.opened.peek(&name).ok()?.map(|file| (name, file))
        })
    }
}
