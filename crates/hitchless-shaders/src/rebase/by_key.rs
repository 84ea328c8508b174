//! The shaders of one build of a game, under the keys that recipes know them by.

use std::collections::BTreeMap;
use std::path::PathBuf;

use hitchless::backend::State as _;
use hitchless::{Key, Part, PartKind};

use super::check_built_in;
use super::named_shaders::read_bytecode;
use crate::{Error, NamedShaders};

/// The result of [`NamedShaders::by_key`]. Files of bytecode stay on disk until they are read.
#[derive(Debug)]
pub struct ShadersByKey {
    shaders: BTreeMap<Key, Bytecode>,
    unbuilt_source: Option<Error>,
}

#[derive(Debug)]
enum Bytecode {
    File(PathBuf),
    Built(Part),
}

impl NamedShaders {
    /// Its shaders, with its manifests built for the graphics APIs that have these
    /// [names](hitchless::tools::Recipe::api).
    /// It fails if a pipeline does not build.
    pub fn by_key(&self, apis: &[&str]) -> Result<ShadersByKey, Error> {
        if !self.manifests.is_empty() {
            check_built_in(apis.iter().copied())?;
        }
        let mut found = ShadersByKey {
            shaders: BTreeMap::new(),
            unbuilt_source: None,
        };
        for file in self.files.values() {
            found
                .shaders
                .insert(file.as_shader, Bytecode::File(file.path.clone()));
        }
        for_each_api!(State => {
            if apis.contains(&State::API) {
                let pipelines = self.pipelines::<State>()?;
                #[cfg(feature = "naga")]
                for source in self.preprocessed_wgsl(&pipelines) {
                    match source.and_then(|(name, it)| self.check_whole(name, &it).map(|()| it)) {
                        Ok(shader) => found.add(shader),
                        Err(error) => _ = found.unbuilt_source.get_or_insert(error),
                    }
                }
                let parts = pipelines.iter().flat_map(|it| it.description.parts());
                for shader in parts.filter(|part| part.kind() == PartKind::Shader) {
                    found.add(shader);
                }
            }
        });
        Ok(found)
    }
}

impl ShadersByKey {
    fn add(&mut self, shader: Part) {
        self.shaders.insert(shader.key(), Bytecode::Built(shader));
    }

    /// Why the build may have more shaders for wgpu than these: a WGSL source came without its
    /// manifest, and needs a define or another file.
    pub fn unbuilt_source(&self) -> Option<&Error> {
        self.unbuilt_source.as_ref()
    }

    /// In rising order. They suit [`Prune::only_shaders`](hitchless::tools::Prune::only_shaders).
    pub fn keys(&self) -> impl ExactSizeIterator<Item = Key> {
        self.shaders.keys().copied()
    }

    /// The bytes of one, as a [shader source](hitchless::CacheBuilder::shader_source) gives them.
    pub fn read(&self, key: Key) -> Result<Option<Vec<u8>>, Error> {
        match self.shaders.get(&key) {
            Some(Bytecode::File(path)) => read_bytecode(path),
            Some(Bytecode::Built(shader)) => Ok(Some(shader.bytes().to_vec())),
            None => Ok(None),
        }
    }
}
