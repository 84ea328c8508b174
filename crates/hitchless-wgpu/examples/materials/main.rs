//! A loading bar while recorded pipelines warm up, then spheres that are grey until their own
//! pipeline is ready. Space asks for new materials, and Escape quits. Run it twice: the second
//! time, the materials that you have seen are ready when they first appear.

mod screen;

use std::error::Error;
use std::time::Instant;

use hitchless::{Cache, Mode, PipelineId, Readiness};
use hitchless_wgpu::{
    Description, FragmentState, Layout, Pipeline, RenderPipelineDescriptor, Shader, VertexState,
    Wgpu,
};
use minifb::{Key, KeyRepeat};
use screen::{HEIGHT, Screen, WIDTH};

const CELL: u32 = 100;
const COLUMNS: u32 = WIDTH / CELL;
const SPHERES: u32 = COLUMNS * (HEIGHT / CELL);

const CLOCK: wgpu::BindGroupLayoutEntry = wgpu::BindGroupLayoutEntry {
    binding: 0,
    visibility: wgpu::ShaderStages::FRAGMENT,
    ty: wgpu::BindingType::Buffer {
        ty: wgpu::BufferBindingType::Uniform,
        has_dynamic_offset: false,
        min_binding_size: None,
    },
    count: None,
};

struct Scene {
    cache: Cache<Wgpu>,
    shader: Shader,
    layout: Layout,
    format: wgpu::TextureFormat,
    clock: wgpu::Buffer,
    bind_group: wgpu::BindGroup,
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut screen = Screen::open()?;
    let scene = Scene::new(&screen)?;
    scene.load(&mut screen)?;
    scene.play(&mut screen)?;
    let statistics = scene.cache.statistics();
    println!(
        "{} frames, {} draws with the fallback",
        statistics.frames, statistics.fallback_draws
    );
    Ok(())
}

impl Scene {
    fn new(screen: &Screen) -> Result<Self, Box<dyn Error>> {
        let builder = Cache::builder(Wgpu::new(&screen.device));
        let cache = builder.application("hitchless-wgpu-materials").open()?;
        let layout = Layout::new(&[&[CLOCK]], 0)?;
        let clock = screen.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("clock"),
            size: 16,
            usage: wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let bind_group = screen.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("clock"),
            layout: &cache.backend().layout(&layout)?.bind_group_layouts()[0],
            entries: &[wgpu::BindGroupEntry {
                binding: 0,
                resource: clock.as_entire_binding(),
            }],
        });
        Ok(Self {
            cache,
            shader: Shader::wgsl(include_str!("material.wgsl")),
            layout,
            format: screen.format(),
            clock,
            bind_group,
        })
    }

    fn describe(
        &self,
        entry_point: &str,
        constants: &[(&str, f64)],
    ) -> Result<Description, Box<dyn Error>> {
        let descriptor = RenderPipelineDescriptor {
            layout: Some(&self.layout),
            vertex: VertexState {
                module: &self.shader,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(FragmentState {
                module: &self.shader,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants,
                    ..Default::default()
                },
                targets: &[Some(self.format.into())],
            }),
            multiview_mask: None,
        };
        Ok(descriptor.build()?)
    }

    /// Fills the rectangle `[x, y, width, height]`.
    fn fill(&self, pass: &mut wgpu::RenderPass<'_>, pipeline: &Pipeline, rectangle: [u32; 4]) {
        let [x, y, width, height] = rectangle.map(|pixels| pixels as f32);
        pass.set_pipeline(pipeline.render().expect("every pipeline here draws"));
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.set_viewport(x, y, width, height, 0.0, 1.0);
        pass.draw(0..3, 0..1);
    }

    fn load(&self, screen: &mut Screen) -> Result<(), Box<dyn Error>> {
        let bar = self
            .cache
            .request(self.describe("bar", &[])?)
            .label("bar")
            .wait()?;
        self.cache.set_mode(Mode::Loading);
        let warm_up = self.cache.warm_up();
        while screen.is_open() && !warm_up.progress().finished {
            let progress = warm_up.progress();
            screen
                .window
                .set_title(&format!("Loading: {} of {}", progress.done, progress.total));
            let (left, top, full) = (WIDTH / 8, HEIGHT / 2, WIDTH * 3 / 4);
            let filled = (full as f32 * progress.fraction()) as u32;
            screen.show(|pass| {
                self.fill(pass, &bar, [left, top - 12, filled.max(1), 20]);
                self.fill(pass, &bar, [left, top + 12, full, 2]);
            });
        }
        self.cache.set_mode(Mode::Background);
        Ok(())
    }

    fn request(&self, level: u32, fallback: PipelineId) -> Result<Vec<PipelineId>, Box<dyn Error>> {
        let request = |material: u32| {
            let description = self.describe("material", &[("MATERIAL", material.into())])?;
            let request = self
                .cache
                .request(description)
                .label(format!("material {material}"));
            Ok(request.fallback(fallback).submit()?)
        };
        (level * SPHERES..(level + 1) * SPHERES)
            .map(request)
            .collect()
    }

    fn play(&self, screen: &mut Screen) -> Result<(), Box<dyn Error>> {
        let fallback = self
            .cache
            .request(self.describe("fallback", &[])?)
            .label("fallback")
            .submit()?;
        self.cache.wait(fallback)?;
        let (start, mut level) = (Instant::now(), 0);
        let mut materials = self.request(level, fallback)?;
        while screen.is_open() {
            if screen.window.is_key_pressed(Key::Space, KeyRepeat::No) {
                level += 1;
                materials = self.request(level, fallback)?;
            }
            screen
                .queue
                .write_buffer(&self.clock, 0, &start.elapsed().as_secs_f32().to_ne_bytes());
            // wgpu keeps alive what the GPU still uses, so every earlier frame counts as finished.
            let frame = self.cache.begin_frame(u64::MAX);
            let mut ready = 0;
            screen.show(|pass| {
                for (cell, &material) in (0..).zip(&materials) {
                    let readiness = frame.get(material);
                    ready += u32::from(matches!(readiness, Readiness::Ready(_)));
                    if let Some(pipeline) = readiness.pipeline() {
                        self.fill(
                            pass,
                            pipeline,
                            [cell % COLUMNS * CELL, cell / COLUMNS * CELL, CELL, CELL],
                        );
                    }
                }
            });
            screen
                .window
                .set_title(&format!("{ready} of {SPHERES} ready. Space: new materials"));
        }
        Ok(())
    }
}
