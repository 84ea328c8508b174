//! The canvas on wgpu.

use anyhow::{Context, Result};
use hitchless_wgpu::{Description, Pipeline, Wgpu};
use wgpu::util::DeviceExt;
use wgpu::{BindingResource, BindingType, BufferUsages, TextureUsages};

use super::{
    ATLAS_SIZE, CELL, Canvas, ROW_BYTES, SIZE, TARGET_BYTES, VERTICES, VERTICES_OFFSET,
    buffer_contents, cell,
};

pub struct WgpuCanvas {
    device: wgpu::Device,
    queue: wgpu::Queue,
    buffer: wgpu::Buffer,
    bind_group: wgpu::BindGroup,
    target: wgpu::TextureView,
    query: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    samples: wgpu::Buffer,
}

fn square(size: u32, usage: TextureUsages) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width: size,
            height: size,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

impl WgpuCanvas {
    pub fn new(queue: &wgpu::Queue, backend: &Wgpu, material: &Description) -> Result<Self> {
        let device = backend.device();
        let filled = |usage, contents: &[u8]| {
            device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
        };
        let buffer = filled(
            BufferUsages::UNIFORM | BufferUsages::VERTEX,
            &buffer_contents(),
        );
        let grey = vec![0x80; (ATLAS_SIZE * ATLAS_SIZE * 4) as usize];
        let atlas = square(ATLAS_SIZE, TextureUsages::TEXTURE_BINDING);
        let atlas = device.create_texture_with_data(queue, &atlas, Default::default(), &grey);
        let atlas = atlas.create_view(&Default::default());
        let sampler = device.create_sampler(&Default::default());

        let layout = material
            .state()
            .layout
            .as_ref()
            .context("the material has no layout")?;
        let entries = layout.bind_groups()[0]
            .iter()
            .map(|entry| wgpu::BindGroupEntry {
                binding: entry.binding,
                resource: match entry.ty {
                    BindingType::Texture { .. } => BindingResource::TextureView(&atlas),
                    BindingType::Sampler(_) => BindingResource::Sampler(&sampler),
                    _ => buffer.as_entire_binding(),
                },
            });
        let bind_group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &backend.layout(layout)?.bind_group_layouts()[0],
            entries: &Vec::from_iter(entries),
        });
        let target = device.create_texture(&square(
            SIZE,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        ));
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            buffer,
            bind_group,
            target: target.create_view(&Default::default()),
            query: device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Occlusion,
                count: 1,
            }),
            resolved: filled(
                BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
                &[0; 8],
            ),
            samples: filled(BufferUsages::MAP_READ | BufferUsages::COPY_DST, &[0; 8]),
        })
    }

    fn read(&self, buffer: &wgpu::Buffer) -> Result<Vec<u8>> {
        // If the mapping fails, so does reading it.
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let bytes = buffer.get_mapped_range(..)?.to_vec();
        buffer.unmap();
        Ok(bytes)
    }
}

impl Canvas<Pipeline> for WgpuCanvas {
    fn draw(&mut self, pipelines: &[&Pipeline]) -> Result<bool> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.target,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })],
            occlusion_query_set: Some(&self.query),
            ..Default::default()
        });
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.set_vertex_buffer(0, self.buffer.slice(VERTICES_OFFSET as u64..));
        pass.begin_occlusion_query(0);
        for (index, pipeline) in pipelines.iter().enumerate() {
            let (x, y) = cell(index);
            pass.set_pipeline(pipeline.render().context("the material does not draw")?);
            pass.set_viewport(x, y, CELL as f32, CELL as f32, 0.0, 1.0);
            pass.draw(0..VERTICES.len() as u32, 0..1);
        }
        pass.end_occlusion_query();
        drop(pass);
        encoder.resolve_query_set(&self.query, 0..1, &self.resolved, 0);
        encoder.copy_buffer_to_buffer(&self.resolved, 0, &self.samples, 0, 8);
        self.queue.submit([encoder.finish()]);
        Ok(self.read(&self.samples)?.iter().any(|&byte| byte != 0))
    }

    fn pixels(&mut self) -> Result<Vec<u8>> {
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: TARGET_BYTES as u64,
            usage: BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(ROW_BYTES),
            ..Default::default()
        };
        let (texture, buffer) = (self.target.texture(), &buffer);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let destination = wgpu::TexelCopyBufferInfo { buffer, layout };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
        self.queue.submit([encoder.finish()]);
        self.read(buffer)
    }
}
