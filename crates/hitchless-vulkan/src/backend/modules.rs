//! The shader modules used most recently, so that pipelines which share a shader read its bindings,
//! and have the driver copy and hash it, once.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::{mem, ptr};

use ash::vk;
use hitchless::Key;
use parking_lot::Mutex;

use super::shader_bindings::Bindings;
use super::{Context, Error, Failure};
use crate::Shader;

/// The driver's copies of the SPIR-V take up to twice this.
const GENERATION_BYTES: usize = 8 << 20;

/// A module whose needs the device meets. It must be dropped before the device is.
pub(super) struct Module {
    pub handle: vk::ShaderModule,
    bindings: OnceLock<Bindings>,
    device: vk::Device,
    destroy: vk::PFN_vkDestroyShaderModule,
}

#[derive(Default)]
pub(super) struct Modules(Mutex<Generations>);

/// A module that a whole generation has not used is dropped.
#[derive(Default)]
struct Generations {
    young: HashMap<Key, Arc<Module>>,
    young_bytes: usize,
    old: HashMap<Key, Arc<Module>>,
}

impl Context {
    /// # Safety
    ///
    /// The device can take the shader's SPIR-V.
    pub(super) unsafe fn module(&self, shader: &Shader) -> Result<Arc<Module>, Error> {
        let (part, recent) = (shader.part(), &self.objects.modules.0);
        let old = {
            let generations = recent.lock();
            if let Some(module) = generations.young.get(&part.key()) {
                return Ok(Arc::clone(module));
            }
            generations.old.get(&part.key()).cloned()
        };
        // The driver is called outside the lock, so two threads may each make a module.
        let module = match old {
            Some(module) => module,
            // SAFETY: the caller's contract.
            None => Arc::new(unsafe { Module::new(&self.device, shader) }?),
        };
        let _unused = recent.lock().keep(shader, &module);
        Ok(module)
    }
}

impl Generations {
    /// Returns the modules to drop once the lock is released.
    fn keep(&mut self, shader: &Shader, module: &Arc<Module>) -> HashMap<Key, Arc<Module>> {
        let mut unused = HashMap::new();
        if self.young_bytes >= GENERATION_BYTES {
            self.young_bytes = 0;
            unused = mem::replace(&mut self.old, mem::take(&mut self.young));
        }
        self.young.entry(shader.part().key()).or_insert_with(|| {
            self.young_bytes += shader.part().bytes().len();
            Arc::clone(module)
        });
        unused
    }
}

impl Module {
    /// `shader` is the one that it was made from.
    pub fn bindings(&self, shader: &Shader) -> &Bindings {
        self.bindings.get_or_init(|| Bindings::new(shader))
    }

    /// # Safety
    ///
    /// The device can take the shader's SPIR-V.
    unsafe fn new(device: &ash::Device, shader: &Shader) -> Result<Self, Error> {
        let bytes = shader.part().bytes();
        let copy: Vec<u32>;
        // SAFETY: any four bytes are a `u32`.
        let code = match unsafe { bytes.align_to::<u32>() } {
            ([], words, []) => words,
            _ => {
                let words = bytes.as_chunks().0.iter();
                copy = words.map(|&word| u32::from_le_bytes(word)).collect();
                &copy
            }
        };
        let info = vk::ShaderModuleCreateInfo::default().code(code);
        // SAFETY: the caller's contract.
        let handle = unsafe { device.create_shader_module(&info, None) };
        Ok(Self {
            handle: handle.named("vkCreateShaderModule")?,
            bindings: OnceLock::new(),
            device: device.handle(),
            destroy: device.fp_v1_0().destroy_shader_module,
        })
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        // SAFETY: each creation that uses a module owns it, and pipelines do not need it after.
        unsafe { (self.destroy)(self.device, self.handle, ptr::null()) };
    }
}
