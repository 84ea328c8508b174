//! A device that fails the test on any uncaptured error, and draws or computes into memory.

use std::path::Path;
use std::sync::LazyLock;

use hitchless::{Cache, CacheBuilder};
use hitchless_wgpu::{Pipeline, Wgpu};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages as Usages, Features};

use crate::fixtures::{COLOR, UNIFORM, entry};

/// A row of this many pixels needs no padding.
const SIZE: u32 = 64;

pub struct Gpu {
    pub device: wgpu::Device,
    queue: wgpu::Queue,
}

impl Gpu {
    pub fn lavapipe() -> Self {
        Self::with(Features::PIPELINE_CACHE | Features::POLYGON_MODE_LINE)
    }

    pub fn with(required_features: Features) -> Self {
        static INSTANCE: LazyLock<wgpu::Instance> = LazyLock::new(wgpu::Instance::default);
        let adapters = pollster::block_on(INSTANCE.enumerate_adapters(wgpu::Backends::VULKAN));
        let adapter = adapters
            .iter()
            .find(|it| it.get_info().driver == "llvmpipe");
        let adapter = adapter.expect("lavapipe is installed by `cargo xtask setup`");
        let descriptor = wgpu::DeviceDescriptor {
            required_features,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).unwrap();
        Self { device, queue }
    }

    pub fn builder(&self) -> CacheBuilder<Wgpu> {
        Cache::builder(Wgpu::new(&self.device)).memory_only()
    }

    pub fn cache_in(&self, directory: impl AsRef<Path>) -> Cache<Wgpu> {
        self.builder().directory(directory.as_ref()).open().unwrap()
    }

    fn buffer(&self, usage: Usages, contents: &[u8]) -> wgpu::Buffer {
        self.device
            .create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
    }

    fn bind(&self, layout: &wgpu::BindGroupLayout, buffer: &wgpu::Buffer) -> wgpu::BindGroup {
        let entries = &[wgpu::BindGroupEntry {
            binding: 0,
            resource: buffer.as_entire_binding(),
        }];
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries,
        })
    }

    fn read(
        &self,
        bytes: u32,
        record: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
    ) -> Vec<u8> {
        let output = self.buffer(
            Usages::MAP_READ | Usages::COPY_DST,
            &vec![0; bytes as usize],
        );
        let mut encoder = self.device.create_command_encoder(&Default::default());
        record(&mut encoder, &output);
        self.queue.submit([encoder.finish()]);
        output.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .unwrap();
        output.get_mapped_range(..).unwrap().to_vec()
    }

    /// The middle pixel of a counter-clockwise triangle on white, with the application's own layout.
    pub fn draw(&self, pipeline: &Pipeline) -> [u8; 4] {
        let entries = &[entry(0, UNIFORM)];
        let layout = self
            .device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries,
            });
        self.draw_with(pipeline, &layout, 1)
    }

    /// The uniform's blue is 0.2, which is 51.
    pub fn draw_with(
        &self,
        pipeline: &Pipeline,
        layout: &wgpu::BindGroupLayout,
        samples: u32,
    ) -> [u8; 4] {
        let floats = |usage, values: &[f32]| {
            self.buffer(
                usage,
                &Vec::from_iter(values.iter().flat_map(|it| it.to_ne_bytes())),
            )
        };
        let tint = self.bind(layout, &floats(Usages::UNIFORM, &[0.0, 0.0, 0.2, 0.0]));
        let corners = floats(Usages::VERTEX, &[-0.9, -0.9, 0.9, -0.9, 0.0, 0.9]);
        let size = wgpu::Extent3d {
            width: SIZE,
            height: SIZE,
            depth_or_array_layers: 1,
        };
        let [drawn, resolved] = [samples, 1].map(|sample_count| {
            self.device.create_texture(&texture_descriptor! {
                label: None,
                size,
                mip_level_count: 1,
                sample_count,
                dimension: wgpu::TextureDimension::D2,
                format: COLOR,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
                view_formats: &[],
            })
        });
        let resolved = (samples > 1).then_some(&resolved);
        let pixels = self.read(SIZE * SIZE * 4, |encoder, output| {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &drawn.create_view(&Default::default()),
                    depth_slice: None,
                    resolve_target: resolved
                        .map(|it| it.create_view(&Default::default()))
                        .as_ref(),
                    ops: wgpu::Operations {
                        load: wgpu::LoadOp::Clear(wgpu::Color::WHITE),
                        store: wgpu::StoreOp::Store,
                    },
                })],
                ..Default::default()
            });
            pass.set_pipeline(pipeline.render().unwrap());
            pass.set_bind_group(0, &tint, &[]);
            pass.set_vertex_buffer(0, corners.slice(..));
            pass.draw(0..3, 0..1);
            drop(pass);
            let layout = wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(SIZE * 4),
                ..Default::default()
            };
            let destination = wgpu::TexelCopyBufferInfo {
                buffer: output,
                layout,
            };
            encoder.copy_texture_to_buffer(
                resolved.unwrap_or(&drawn).as_image_copy(),
                destination,
                size,
            );
        });
        pixels.as_chunks().0[(SIZE * SIZE / 2 + SIZE / 2) as usize]
    }

    /// What one workgroup makes of 1, 2, 3 and 4.
    pub fn dispatch(&self, pipeline: &Pipeline) -> Vec<u32> {
        self.dispatch_with(
            pipeline,
            &pipeline.compute().unwrap().get_bind_group_layout(0),
        )
    }

    pub fn dispatch_with(&self, pipeline: &Pipeline, layout: &wgpu::BindGroupLayout) -> Vec<u32> {
        let pipeline = pipeline.compute().unwrap();
        let numbers = self.buffer(
            Usages::STORAGE | Usages::COPY_SRC,
            [1, 2, 3, 4].map(u32::to_ne_bytes).as_flattened(),
        );
        let bytes = self.read(16, |encoder, output| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &self.bind(layout, &numbers), &[]);
            pass.dispatch_workgroups(1, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&numbers, 0, output, 0, 16);
        });
        bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u32::from_ne_bytes)
            .collect()
    }
}
