//! Folders of bytecode, as the shader source of a seed that was merged without its shaders.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hitchless::{Key, Part, limits};

use crate::output;

/// Only the paths are kept, as a game's shaders can take gigabytes.
#[derive(Default)]
pub struct ShaderFolders {
    files: HashMap<Key, PathBuf>,
    /// So that a link to a parent ends.
    visited: HashSet<PathBuf>,
}

impl ShaderFolders {
    /// Takes each file at any depth for one shader, whatever its name.
    pub fn index(folders: &[PathBuf]) -> Result<Self> {
        let mut index = Self::default();
        for folder in folders {
            index.add_folder(folder)?;
            let name = folder.display();
            ensure!(!index.files.is_empty(), "there are no shaders in {name}");
        }
        Ok(index)
    }

    pub fn bytes_of(&self, key: Key) -> Option<Vec<u8>> {
        let path = self.files.get(&key)?;
        let note = |error| output::message(format_args!("note: cannot read {path:?}: {error}"));
        fs::read(path).map_err(note).ok()
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let unreadable = |path: &Path| format!("cannot read the shaders in {}", path.display());
        let real = folder.canonicalize().with_context(|| unreadable(folder))?;
        if !self.visited.insert(real) {
            return Ok(());
        }
        for entry in fs::read_dir(folder).with_context(|| unreadable(folder))? {
            let path = entry.with_context(|| unreadable(folder))?.path();
            let file = fs::metadata(&path).with_context(|| unreadable(&path))?;
            if file.is_dir() {
                self.add_folder(&path)?;
            } else if file.is_file() && file.len() <= limits::PART_BYTES as u64 {
                let bytes = fs::read(&path).with_context(|| unreadable(&path))?;
                self.files.insert(Part::shader(bytes).key(), path);
            } else {
                output::message(format_args!("note: {path:?} cannot be a shader"));
            }
        }
        Ok(())
    }
}
