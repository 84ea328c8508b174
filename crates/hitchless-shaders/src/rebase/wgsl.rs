//! WGSL files that come without their manifest. Descriptions hold their canonical spelling, which
//! has another key than the file.

use std::collections::BTreeMap;
use std::path::Path;

use hitchless::Part;

use super::NamedShaders;
use super::named_shaders::{NamedPipeline, read_bytecode};
use crate::files::{File, Files};
use crate::preprocess::Flat;
use crate::{Api, Error, ErrorKind, Language, Source, Stage, Target, text};

/// By their paths inside the build.
pub(super) type Preprocessed<'a> = BTreeMap<&'a Path, Part>;

impl NamedShaders {
    /// None if the build has `pipelines` that say what becomes of its sources.
    pub(super) fn preprocessed_wgsl<S: Api>(
        &self,
        pipelines: &[NamedPipeline<S>],
    ) -> impl Iterator<Item = Result<(&Path, Part), Error>> + use<'_, S> {
        let is_needed = S::API == "wgpu" && pipelines.is_empty();
        let is_wgsl = |name: &Path| {
            name.extension()
                .is_some_and(|it| it.eq_ignore_ascii_case("wgsl"))
        };
        let files = self.files.iter();
        let files = files.filter(move |(_, file)| is_needed && is_wgsl(&file.path));
        files.map(|(name, file)| Ok((&**name, S::canonical_shader(&preprocess(&file.path)?))))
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

/// Fails on a directive, as the defines are not known.
fn preprocess(path: &Path) -> Result<Part, Error> {
    let bytes = read_bytecode(path)?.unwrap_or_default();
    let is_directive = |line: &str| line.trim_start().starts_with('#');
    if text::decode(&bytes).lines().any(is_directive) {
        return Err(is_no_shader(path, "has directives"));
    }
    let source = Source::file(path, Stage::Compute).language(Language::Wgsl);
    let file = File::in_memory(path, bytes);
    let flat = Flat::new(
        &source,
        Target::Wgsl,
        &file,
        &Files::default(),
        &mut Vec::new(),
    )?;
    Ok(Part::shader(flat.text.into_bytes()))
}

fn is_no_shader(path: &Path, fault: &str) -> Error {
    let message = format!(
        "this source {fault}, so it is not what the game gives wgpu; give the manifest or bundle, \
         or a folder of preprocessed shaders"
    );
    Error::in_file(ErrorKind::Shader, path, message)
}
