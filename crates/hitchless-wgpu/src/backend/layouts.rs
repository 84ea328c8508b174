//! The pipeline layouts of one backend: one object for each key.

use std::collections::HashMap;
use std::sync::Arc;

use hitchless::Key;
use parking_lot::Mutex;

use super::super::Layout;
use super::Error;
use super::error::catching;
use super::wgpu;

/// The objects of a [`Layout`] on one device.
#[derive(Debug, Clone)]
pub struct LayoutHandles {
    pipeline_layout: wgpu::PipelineLayout,
    bind_group_layouts: Arc<[wgpu::BindGroupLayout]>,
}

impl LayoutHandles {
    /// The pipeline layout.
    pub fn pipeline_layout(&self) -> &wgpu::PipelineLayout {
        &self.pipeline_layout
    }

    /// The layout of each bind group. An adopted layout has none here.
    pub fn bind_group_layouts(&self) -> &[wgpu::BindGroupLayout] {
        &self.bind_group_layouts
    }
}

#[derive(Default)]
pub(super) struct Layouts(Mutex<HashMap<Key, LayoutHandles>>);

impl Layouts {
    pub fn get(&self, device: &wgpu::Device, layout: &Layout) -> Result<LayoutHandles, Error> {
        if let Some(handles) = self.0.lock().get(&layout.key()) {
            return Ok(handles.clone());
        }
        if let Some(name) = layout.name() {
            return Err(Error::Refused(format!(
                "the layout {name:?} has not been given to `adopt_layout` on this backend"
            )));
        }
        let handles = catching(device, || create(device, layout))?;
        Ok(self.0.lock().entry(layout.key()).or_insert(handles).clone())
    }

    pub fn adopt(&self, name: &str, object: &wgpu::PipelineLayout) -> Result<Layout, Error> {
        if name.is_empty() {
            return Err(Error::Refused("an adopted layout needs a name".to_owned()));
        }
        let (layout, mut all) = (Layout::named(name), self.0.lock());
        let handles = all.entry(layout.key()).or_insert_with(|| LayoutHandles {
            pipeline_layout: object.clone(),
            bind_group_layouts: Arc::default(),
        });
        if handles.pipeline_layout != *object {
            let taken = format!("another layout has been adopted as {name:?}");
            return Err(Error::Refused(taken));
        }
        Ok(layout)
    }
}

fn create(device: &wgpu::Device, layout: &Layout) -> LayoutHandles {
    let groups = layout.bind_groups();
    let bind_group_layouts: Arc<[_]> = (groups.iter())
        .map(|entries| {
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries,
            })
        })
        .collect();
    let slots = groups.iter().zip(&*bind_group_layouts);
    let slots: Vec<_> = slots
        .map(|(entries, group)| (!entries.is_empty()).then_some(group))
        .collect();
    let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &slots,
        immediate_size: layout.immediate_size(),
    });
    LayoutHandles {
        pipeline_layout,
        bind_group_layouts,
    }
}
