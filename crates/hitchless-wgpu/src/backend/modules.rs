//! Shader modules, shared for as long as a pipeline made from them lives.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use hitchless::Key;
use parking_lot::Mutex;
use wgpu::{ShaderModule, ShaderSource};

use super::super::state::{Code, SkippedChecks};
use super::super::{Shader, Stage};
use super::Error;
use super::error::catching;
use super::wgpu;

#[derive(Default)]
pub(super) struct Modules(Mutex<HashMap<(Key, SkippedChecks), Weak<ShaderModule>>>);

impl Modules {
    /// Two threads may both parse a new shader, so that an urgent one never waits for a slow one.
    ///
    /// # Safety
    ///
    /// The application must have allowed unchecked shaders, if the stage skips any check.
    pub unsafe fn get(
        &self,
        device: &wgpu::Device,
        stage: &Stage,
    ) -> Result<Arc<ShaderModule>, Error> {
        let (shader, checks) = (&stage.module, stage.skipped_checks);
        let key = (shader.part().key(), checks);
        if let Some(module) = self.0.lock().get(&key).and_then(Weak::upgrade) {
            return Ok(module);
        }
        let make = |source| {
            // A debug instance puts a label into the code, which a binary has to match.
            let descriptor = wgpu::ShaderModuleDescriptor {
                label: None,
                source,
            };
            // SAFETY: the caller's promise.
            create(device, || unsafe {
                device.create_shader_module_trusted(descriptor, checks.remaining())
            })
        };
        let module = make(source(shader)?).map_err(|error| {
            // Once more, so that the error has the lines of the file.
            let original = shader
                .original_text()
                .map(|text| make(ShaderSource::Wgsl(text.into())));
            original.and_then(Result::err).unwrap_or(error)
        });
        let module = Arc::new(module?);
        let mut modules = self.0.lock();
        if modules.len() == modules.capacity() {
            modules.retain(|_, module| module.strong_count() > 0);
            let live = modules.len();
            modules.reserve(live);
        }
        modules.insert(key, Arc::downgrade(&module));
        Ok(module)
    }
}

fn create(
    device: &wgpu::Device,
    make: impl FnOnce() -> ShaderModule,
) -> Result<ShaderModule, Error> {
    let mut created = None;
    let result = catching(device, || created.insert(make()).clone());
    // wgpu's error says only that there is one. What and where it is stays with the module.
    let (Err(Error::Refused(_)), Some(module)) = (&result, created) else {
        return result;
    };
    let messages = pollster::block_on(module.get_compilation_info()).messages;
    match messages
        .iter()
        .find(|it| it.message_type == wgpu::CompilationMessageType::Error)
    {
        Some(first) => Err(Error::Refused(first.message.trim().to_owned())),
        None => result,
    }
}

fn source(shader: &Shader) -> Result<ShaderSource<'_>, Error> {
    match shader
        .code()
        .map_err(|error| Error::Refused(error.to_string()))?
    {
        Code::Wgsl(text) => Ok(ShaderSource::Wgsl(text.into())),
        #[cfg(feature = "spirv")]
        Code::SpirV(words) => Ok(ShaderSource::SpirV(
            words.iter().copied().map(u32::from_le_bytes).collect(),
        )),
        #[cfg(not(feature = "spirv"))]
        Code::SpirV(_) => Err(Error::Unsupported(
            "the shader is SPIR-V, which needs the `spirv` feature of hitchless-wgpu".to_owned(),
        )),
    }
}
