//! WGSL files that come without their manifest. A game gives wgpu such a file as it is, or as a
//! manifest preprocesses it, which changes comments and line ends and so the key.

use std::collections::BTreeMap;
use std::path::Path;

use hitchless::Part;

use super::NamedShaders;
use super::named_shaders::{NamedPipeline, read_bytecode};
use crate::files::{self, File, Files};
use crate::preprocess::Flat;
use crate::{Api, Error, ErrorKind, Language, Source, Stage, text};

/// By their paths inside the build.
pub(super) type Preprocessed<'a> = BTreeMap<&'a Path, Part>;

impl NamedShaders {
    /// Empty if the build has `pipelines` that say what becomes of its sources. Fails on a directive,
    /// as the defines are not known.
    pub(super) fn preprocessed_wgsl<S: Api>(
        &self,
        pipelines: &[NamedPipeline<S>],
    ) -> Result<Preprocessed<'_>, Error> {
        let mut found = Preprocessed::new();
        if S::API != "wgpu" || !pipelines.is_empty() {
            return Ok(found);
        }
        for (name, file) in &self.files {
            let path = &file.path;
            if path.extension().map(files::fold_case).as_deref() != Some("wgsl") {
                continue;
            }
            let bytes = read_bytecode(path)?.unwrap_or_default();
            let is_directive = |line: &str| line.trim_start().starts_with('#');
            if text::decode(&bytes).lines().any(is_directive) {
                return Err(is_no_shader(path, "has directives"));
            }
            let source = Source::file(path, Stage::Compute).language(Language::Wgsl);
            let file = File::in_memory(path, bytes);
            let flat = Flat::new(&source, &file, &Files::default(), &mut Vec::new())?;
            found.insert(name, Part::shader(flat.text.into_bytes()));
        }
        Ok(found)
    }

    /// Fails on a source that needs a define or another file, since no recipe can have its key.
    #[cfg(feature = "naga")]
    pub(super) fn check_whole(&self, name: &Path, wgsl: &Part) -> Result<(), Error> {
        let parsed = naga::front::wgsl::parse_str(&String::from_utf8_lossy(wgsl.bytes()));
        parsed.map(drop).map_err(|error| {
            let fault = format!("does not compile alone ({})", error.message());
            is_no_shader(&self.files[name].path, &fault)
        })
    }
}

fn is_no_shader(path: &Path, fault: &str) -> Error {
    let message = format!(
        "this source {fault}, so it is not what the game gives wgpu; give the manifest or bundle, \
         or a folder of preprocessed shaders"
    );
    Error::in_file(ErrorKind::Shader, path, message)
}
