//! A window and a device: plain wgpu, with nothing of Hitchless.

use std::error::Error;

use minifb::{Key, Window, WindowOptions};
use wgpu::CurrentSurfaceTexture;

pub const WIDTH: u32 = 800;
pub const HEIGHT: u32 = 500;

pub struct Screen {
    /// Before the window, so that it is dropped first.
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub window: Window,
}

impl Screen {
    pub fn open() -> Result<Self, Box<dyn Error>> {
        let mut window = Window::new(
            "Hitchless",
            WIDTH as usize,
            HEIGHT as usize,
            WindowOptions::default(),
        )?;
        window.set_target_fps(60);
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        // SAFETY: the window outlives the surface.
        let surface = unsafe {
            instance.create_surface_unsafe(wgpu::SurfaceTargetUnsafe::from_display_and_window(
                &window, &window,
            )?)?
        };
        let adapter = pollster::block_on(instance.request_adapter(&wgpu::RequestAdapterOptions {
            compatible_surface: Some(&surface),
            ..Default::default()
        }))?;
        let (device, queue) =
            pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
                required_features: adapter.features() & wgpu::Features::PIPELINE_CACHE,
                ..Default::default()
            }))?;
        let configuration = (surface.get_default_config(&adapter, WIDTH, HEIGHT))
            .ok_or("the adapter cannot draw to this window")?;
        surface.configure(&device, &configuration);
        Ok(Self {
            surface,
            configuration,
            device,
            queue,
            window,
        })
    }

    pub fn format(&self) -> wgpu::TextureFormat {
        self.configuration.format
    }

    pub fn is_open(&self) -> bool {
        self.window.is_open() && !self.window.is_key_down(Key::Escape)
    }

    /// Takes the window's events, and shows one frame.
    pub fn show(&mut self, draw: impl FnOnce(&mut wgpu::RenderPass<'_>)) {
        self.window.update();
        let (CurrentSurfaceTexture::Success(image) | CurrentSurfaceTexture::Suboptimal(image)) =
            self.surface.get_current_texture()
        else {
            return self.surface.configure(&self.device, &self.configuration);
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &image.texture.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: wgpu::LoadOp::Clear(wgpu::Color::BLACK),
                    store: wgpu::StoreOp::Store,
                },
            })],
            ..Default::default()
        }));
        self.queue.submit([encoder.finish()]);
        self.queue.present(image);
    }
}
