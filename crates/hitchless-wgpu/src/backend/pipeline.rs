//! Turns a description into wgpu's descriptors, and creates the pipeline.

use std::sync::Arc;

use super::super::{PipelineState, Stage};
use super::error::catching;
use super::wgpu;
use super::{Error, LayoutHandles, Wgpu};

/// A render or compute pipeline. wgpu keeps it alive while the GPU uses it, so a clone of wgpu's
/// object stays valid after eviction.
#[derive(Debug, Clone)]
pub struct Pipeline {
    object: Object,
    /// Keeps them in the backend's table, for other pipelines of the same shaders.
    _modules: Vec<Arc<wgpu::ShaderModule>>,
}

#[derive(Debug, Clone)]
enum Object {
    Render(wgpu::RenderPipeline),
    Compute(wgpu::ComputePipeline),
}

impl Pipeline {
    /// wgpu's object, if this is a render pipeline.
    pub fn render(&self) -> Option<&wgpu::RenderPipeline> {
        match &self.object {
            Object::Render(pipeline) => Some(pipeline),
            Object::Compute(_) => None,
        }
    }

    /// wgpu's object, if this is a compute pipeline.
    pub fn compute(&self) -> Option<&wgpu::ComputePipeline> {
        match &self.object {
            Object::Compute(pipeline) => Some(pipeline),
            Object::Render(_) => None,
        }
    }
}

/// A stage, with what wgpu's descriptors borrow.
struct Prepared<'a> {
    stage: &'a Stage,
    module: Arc<wgpu::ShaderModule>,
    constants: Vec<(&'a str, f64)>,
}

impl<'a> Prepared<'a> {
    fn new(backend: &Wgpu, name: &str, stage: Option<&'a Stage>) -> Result<Option<Self>, Error> {
        let Some(stage) = stage else { return Ok(None) };
        backend.check_allowed(stage)?;
        // SAFETY: just checked.
        let module = unsafe { backend.modules.get(&backend.device, stage) };
        let key = stage.module.part().key();
        Ok(Some(Self {
            stage,
            module: module.map_err(|error| match error {
                Error::Refused(cause) => {
                    Error::Refused(format!("the {name} shader {key}: {cause}"))
                }
                other => other,
            })?,
            constants: stage
                .constants
                .iter()
                .map(|(name, &value)| (name.as_str(), value))
                .collect(),
        }))
    }

    fn options(&self) -> wgpu::PipelineCompilationOptions<'_> {
        wgpu::PipelineCompilationOptions {
            constants: &self.constants,
            zero_initialize_workgroup_memory: self.stage.zero_initialize_workgroup_memory,
        }
    }
}

pub(super) fn create(
    backend: &Wgpu,
    state: &PipelineState,
    label: &str,
    cache: Option<&wgpu::PipelineCache>,
) -> Result<Pipeline, Error> {
    let device = &backend.device;
    let label = Some(label).filter(|label| !label.is_empty());
    let layout = state
        .layout
        .as_ref()
        .map(|layout| backend.layout(layout))
        .transpose()?;
    let layout = layout.as_ref().map(LayoutHandles::pipeline_layout);
    let name = if state.compute.is_some() {
        "compute"
    } else {
        "vertex"
    };
    let first = Prepared::new(
        backend,
        name,
        state.compute.as_ref().or(state.vertex.as_ref()),
    )?
    .expect("a description has a vertex or compute shader");
    let fragment = Prepared::new(backend, "fragment", state.fragment.as_ref())?;

    let object = if state.compute.is_some() {
        let descriptor = wgpu::ComputePipelineDescriptor {
            label,
            layout,
            module: &first.module,
            entry_point: first.stage.entry_point.as_deref(),
            compilation_options: first.options(),
            cache,
        };
        Object::Compute(catching(device, || {
            device.create_compute_pipeline(&descriptor)
        })?)
    } else {
        let descriptor = wgpu::RenderPipelineDescriptor {
            label,
            layout,
            vertex: wgpu::VertexState {
                module: &first.module,
                entry_point: first.stage.entry_point.as_deref(),
                compilation_options: first.options(),
                buffers: &vertex_buffers(state),
            },
            primitive: state.primitive,
            depth_stencil: state.depth_stencil.clone(),
            multisample: state.multisample,
            fragment: fragment.as_ref().map(|fragment| wgpu::FragmentState {
                module: &fragment.module,
                entry_point: fragment.stage.entry_point.as_deref(),
                compilation_options: fragment.options(),
                targets: &state.targets,
            }),
            multiview_mask: state.multiview_mask,
            cache,
        };
        Object::Render(catching(device, || {
            device.create_render_pipeline(&descriptor)
        })?)
    };
    let stages = [first].into_iter().chain(fragment);
    Ok(Pipeline {
        object,
        _modules: stages.map(|stage| stage.module).collect(),
    })
}

fn vertex_buffers(state: &PipelineState) -> Vec<Option<wgpu::VertexBufferLayout<'_>>> {
    let slots = state.buffers.iter().map(|slot| {
        slot.as_ref().map(|buffer| wgpu::VertexBufferLayout {
            array_stride: buffer.array_stride,
            step_mode: buffer.step_mode,
            attributes: &buffer.attributes,
        })
    });
    slots.collect()
}
