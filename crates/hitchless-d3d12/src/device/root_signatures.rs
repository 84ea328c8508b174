//! Root signature objects, made from their bytes once and shared.

use std::collections::HashMap;
use std::sync::Arc;

use hitchless::{Key, Part};
use parking_lot::RwLock;
use windows::Win32::Graphics::Direct3D12::{ID3D12Device, ID3D12RootSignature};

use super::Error;
use super::hooked::{References, own_call};
use crate::PipelineState;
use crate::container::RootLayout;
use crate::state::root_signature::without_shader;

pub(super) struct RootSignatures {
    device: ID3D12Device,
    references: Option<Arc<References>>,
    /// By the key of the bytes, and the node mask.
    objects: RwLock<HashMap<(Key, u32), ID3D12RootSignature>>,
}

impl RootSignatures {
    pub(super) fn new(device: &ID3D12Device, references: Option<&Arc<References>>) -> Self {
        Self {
            device: device.clone(),
            references: references.cloned(),
            objects: RwLock::default(),
        }
    }

    /// `None` if `state` has no root signature. An embedded one is taken out of its shader, so
    /// that shaders share the object, and because not every implementation looks there.
    pub(super) fn of(&self, state: &PipelineState) -> Result<Option<ID3D12RootSignature>, Error> {
        let of_object = state.state_object.as_ref().and_then(|it| it.node_mask());
        let node_mask = of_object.unwrap_or(state.node_mask);
        let part = state.root_signature_container().map(without_shader);
        part.map(|part| self.get(&part, node_mask)).transpose()
    }

    pub(super) fn get(
        &self,
        container: &Part,
        node_mask: u32,
    ) -> Result<ID3D12RootSignature, Error> {
        let key = (container.key(), node_mask);
        if let Some(object) = self.objects.read().get(&key) {
            return Ok(object.clone());
        }
        // SAFETY: the runtime validates the bytes, and copies what it keeps.
        let created = own_call(|| unsafe {
            self.device
                .CreateRootSignature(node_mask, container.bytes())
        });
        let object: ID3D12RootSignature = created.map_err(|error| {
            let mut error = Error::on(&self.device, "CreateRootSignature", error.code());
            if let (Error::Call { problems, .. }, Err(unreadable)) =
                (&mut error, RootLayout::parse(container.bytes()))
            {
                problems.push(format!("the root signature cannot be read: {unreadable}"));
            }
            error
        })?;
        if let Some(references) = &self.references {
            references.count(&object);
        }
        Ok(self.objects.write().entry(key).or_insert(object).clone())
    }
}
