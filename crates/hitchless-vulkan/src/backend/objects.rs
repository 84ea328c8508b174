//! The shader modules, layouts, samplers and render passes of one backend: one object for each key.

use std::collections::HashMap;

use ash::vk;
use hitchless::Key;
use parking_lot::RwLock;

use super::commands::Commands;
use super::modules::Modules;
use super::{Error, LayoutHandles};

#[derive(Default)]
pub(super) struct SharedObjects {
    pub modules: Modules,
    pub layouts: Table<LayoutHandles>,
    pub set_layouts: Table<vk::DescriptorSetLayout>,
    pub samplers: Table<vk::Sampler>,
    pub conversions: Table<vk::SamplerYcbcrConversion>,
    pub render_passes: Table<vk::RenderPass>,
}

pub(super) struct Table<T>(RwLock<HashMap<Key, T>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<T: Clone> Table<T> {
    /// `create` runs under the table's lock, and may use only the tables declared after this one.
    pub fn get_or_create(
        &self,
        key: Key,
        create: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some(object) = self.0.read().get(&key) {
            return Ok(object.clone());
        }
        let mut table = self.0.write();
        if let Some(object) = table.get(&key) {
            return Ok(object.clone());
        }
        let object = create()?;
        table.insert(key, object.clone());
        Ok(object)
    }

    fn drain(&mut self) -> impl Iterator<Item = T> {
        self.0.get_mut().drain().map(|(_, object)| object)
    }
}

impl SharedObjects {
    /// # Safety
    ///
    /// The objects were created on `device`, and nothing uses them any more.
    pub unsafe fn destroy(&mut self, device: &ash::Device, commands: &Commands) {
        self.modules = Modules::default();
        // SAFETY: the caller's contract. Each object goes before those it was made from.
        unsafe {
            for layout in self.layouts.drain() {
                device.destroy_pipeline_layout(layout.pipeline_layout(), None);
            }
            for set_layout in self.set_layouts.drain() {
                device.destroy_descriptor_set_layout(set_layout, None);
            }
            for sampler in self.samplers.drain() {
                device.destroy_sampler(sampler, None);
            }
            for conversion in self.conversions.drain() {
                (commands.destroy_conversion)(device.handle(), conversion, std::ptr::null());
            }
            for render_pass in self.render_passes.drain() {
                device.destroy_render_pass(render_pass, None);
            }
        }
    }
}
