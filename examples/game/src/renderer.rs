//! The passes of a frame: shadows, the scene, tone mapping and egui.

use anyhow::Result;
use hitchless::{Cache, Frame, PipelineId};
use hitchless_wgpu::v30::Wgpu;
use wgpu::{BindGroup, BindingResource, Buffer, Color, CommandEncoder, Device, RenderPass};

use crate::pipelines::{LevelPipelines, Library};
use crate::targets::{self, Targets, begin_pass, color_attachment};
use crate::{Level, Settings, World};

const MOST_OBJECTS: u32 = 64;
/// The alignment of a dynamic offset that every device takes.
const OBJECT_STRIDE: u32 = 256;
const SHADOW_SIZE: u32 = 1024;

/// A device, and the format of what it shows.
pub struct Screen {
    /// Ask for `Features::PIPELINE_CACHE` where the adapter has it, so that binaries are kept.
    pub device: Device,
    /// Its queue.
    pub queue: wgpu::Queue,
    /// That of the swap chain, which differs from one machine to the next.
    pub format: wgpu::TextureFormat,
}

pub(crate) struct Renderer {
    screen: Screen,
    egui: egui_wgpu::Renderer,
    view: Buffer,
    objects: Buffer,
    gamma: Buffer,
    shadow_map: wgpu::TextureView,
    shadow_group: BindGroup,
    scene_group: BindGroup,
    tone_map_layout: wgpu::BindGroupLayout,
    targets: Option<(Targets, BindGroup)>,
}

impl Renderer {
    pub fn new(screen: Screen, library: &Library) -> Result<Self> {
        let device = &screen.device;
        let [view, objects, gamma] = [16, MOST_OBJECTS * OBJECT_STRIDE, 16].map(|size| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: size.into(),
                usage: wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
                mapped_at_creation: false,
            })
        });
        let curve = if screen.format.is_srgb() { 1.0 } else { 2.2 };
        write(&screen, &gamma, 0, &[curve; 4]);
        let size = wgpu::Extent3d {
            width: SHADOW_SIZE,
            height: SHADOW_SIZE,
            depth_or_array_layers: 1,
        };
        let shadow_map = targets::texture(device, size, targets::DEPTH, 1);
        let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            compare: Some(wgpu::CompareFunction::LessEqual),
            ..Default::default()
        });
        let object = BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &objects,
            offset: 0,
            size: wgpu::BufferSize::new(32),
        });
        let scene = [
            (0, view.as_entire_binding()),
            (1, object.clone()),
            (2, BindingResource::TextureView(&shadow_map)),
            (3, BindingResource::Sampler(&sampler)),
        ];
        Ok(Self {
            scene_group: bind(device, &library.bind_group_layout("plain")?, scene),
            shadow_group: bind(device, &library.bind_group_layout("shadow")?, [(1, object)]),
            tone_map_layout: library.bind_group_layout("tone_map")?,
            egui: egui_wgpu::Renderer::new(device, screen.format, Default::default()),
            targets: None,
            screen,
            view,
            objects,
            gamma,
            shadow_map,
        })
    }

    pub fn begin(&self) -> CommandEncoder {
        self.screen
            .device
            .create_command_encoder(&Default::default())
    }

    pub fn scene(
        &mut self,
        encoder: &mut CommandEncoder,
        target: &wgpu::Texture,
        cache: &Cache<Wgpu>,
        ids: &LevelPipelines,
        world: &World,
        settings: Settings,
    ) -> Result<()> {
        let (device, size) = (&self.screen.device, target.size());
        self.targets
            .take_if(|(it, _)| it.made_for != (size, settings));
        let (targets, tone_map_group) = self.targets.get_or_insert_with(|| {
            let targets = Targets::new(device, size, settings);
            let scene = BindingResource::TextureView(&targets.color);
            let resources = [(0, scene), (1, self.gamma.as_entire_binding())];
            let group = bind(device, &self.tone_map_layout, resources);
            (targets, group)
        });
        let (sky, brightness) = match world.level {
            Level::Forest => ([0.3, 0.5, 0.9], 1.0),
            Level::Cave => ([0.004, 0.003, 0.01], 0.4),
        };
        let aspect = size.width as f32 / size.height as f32;
        let view = [world.player.x, world.player.y, aspect, brightness];
        write(&self.screen, &self.view, 0, &view);
        let objects = Vec::from_iter((0..).step_by(OBJECT_STRIDE as usize).zip(world.objects()));
        for (offset, it) in &objects {
            let values = [&it.center[..], &[it.angle], &it.half_size, &[it.opacity]];
            write(&self.screen, &self.objects, *offset, &values.concat());
        }

        // wgpu keeps alive what the GPU still uses, so every earlier frame counts as finished.
        let frame = cache.begin_frame(u64::MAX);

        let mut pass = begin_pass(encoder, &[], Some(&self.shadow_map));
        for (offset, _) in objects.iter().filter(|(_, it)| it.opacity == 1.0) {
            pass.set_bind_group(0, &self.shadow_group, &[*offset]);
            draw(&mut pass, &frame, ids.shadow, 36);
        }
        drop(pass);

        let [r, g, b] = sky;
        let clear = Some(Color { r, g, b, a: 1.0 });
        let color = match &targets.multisampled {
            Some(many) => color_attachment(many, Some(&targets.color), clear),
            None => color_attachment(&targets.color, None, clear),
        };
        let mut pass = begin_pass(encoder, &[color], Some(&targets.depth));
        for (offset, it) in &objects {
            pass.set_bind_group(0, &self.scene_group, &[*offset]);
            let material = ids.material(cache, it.material, it.opacity == 1.0)?;
            draw(&mut pass, &frame, material, 36);
        }
        drop(pass);

        let screen = target.create_view(&Default::default());
        let color = color_attachment(&screen, None, Some(Color::BLACK));
        let mut pass = begin_pass(encoder, &[color], None);
        pass.set_bind_group(0, &*tone_map_group, &[]);
        draw(&mut pass, &frame, ids.tone_map, 3);
        Ok(())
    }

    /// Draws egui's `output`, and submits the frame.
    pub fn finish(
        &mut self,
        mut encoder: CommandEncoder,
        target: &wgpu::Texture,
        egui: &egui::Context,
        output: &mut egui::FullOutput,
        is_on_black: bool,
    ) {
        let Screen { device, queue, .. } = &self.screen;
        let screen = egui_wgpu::ScreenDescriptor {
            size_in_pixels: [target.width(), target.height()],
            pixels_per_point: output.pixels_per_point,
        };
        for (id, changes) in output.textures_delta.set.drain() {
            for change in changes {
                self.egui.update_texture(device, queue, id, &change);
            }
        }
        let meshes = egui.tessellate(std::mem::take(&mut output.shapes), screen.pixels_per_point);
        let uploads = (self.egui).update_buffers(device, queue, &mut encoder, &meshes, &screen);
        let view = target.create_view(&Default::default());
        let color = color_attachment(&view, None, is_on_black.then_some(Color::BLACK));
        let mut pass = begin_pass(&mut encoder, &[color], None).forget_lifetime();
        self.egui.render(&mut pass, &meshes, &screen);
        drop(pass);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        for id in output.textures_delta.free.drain() {
            self.egui.free_texture(&id);
        }
    }
}

/// Never waits: it draws with the pipeline, with its fallback, or not at all.
fn draw(pass: &mut RenderPass<'_>, frame: &Frame<Wgpu>, id: PipelineId, vertices: u32) {
    if let Some(pipeline) = frame.get(id).pipeline().and_then(|it| it.render()) {
        pass.set_pipeline(pipeline);
        pass.draw(0..vertices, 0..1);
    }
}

fn write(screen: &Screen, buffer: &Buffer, offset: u32, values: &[f32]) {
    let bytes = Vec::from_iter(values.iter().flat_map(|it| it.to_ne_bytes()));
    screen.queue.write_buffer(buffer, offset.into(), &bytes);
}

fn bind<const N: usize>(
    device: &Device,
    layout: &wgpu::BindGroupLayout,
    resources: [(u32, BindingResource<'_>); N],
) -> BindGroup {
    device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout,
        entries: &resources.map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }),
    })
}
