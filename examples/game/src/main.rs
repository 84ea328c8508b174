//! The game's window.

use std::sync::Arc;

use anyhow::{Context, Result};
use clap::Parser;
use hitchless_game::{Files, Game, Screen, Settings};
use wgpu::CurrentSurfaceTexture;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

/// Collect the crystals of two levels, and change the settings on the way
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    files: Files,
    /// Start with MSAA and HDR off
    #[arg(long)]
    low: bool,
}

struct Running {
    game: Game,
    input: egui_winit::State,
    device: wgpu::Device,
    queue: wgpu::Queue,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    window: Arc<Window>,
}

impl Running {
    fn start(events: &ActiveEventLoop, arguments: &Arguments) -> Result<Self> {
        let attributes = Window::default_attributes().with_title("Hitchless");
        let size = winit::dpi::LogicalSize::new(960, 600);
        let window = Arc::new(events.create_window(attributes.with_inner_size(size))?);
        let display = Box::new(events.owned_display_handle());
        let instance = wgpu::Instance::new(
            wgpu::InstanceDescriptor::new_with_display_handle_from_env(display),
        );
        let surface = instance.create_surface(Arc::clone(&window))?;
        let adapter = pollster::block_on(instance.request_adapter(&wgpu::RequestAdapterOptions {
            compatible_surface: Some(&surface),
            ..Default::default()
        }))?;
        let (device, queue) =
            pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
                required_features: adapter.features() & wgpu::Features::PIPELINE_CACHE,
                required_limits: adapter.limits(),
                ..Default::default()
            }))?;
        let size = window.inner_size();
        let configuration = (surface.get_default_config(&adapter, size.width, size.height))
            .context("the adapter cannot draw to this window")?;
        surface.configure(&device, &configuration);
        let screen = Screen {
            device: device.clone(),
            queue: queue.clone(),
            format: configuration.format,
        };
        let settings = Settings {
            msaa: !arguments.low,
            hdr: !arguments.low,
        };
        let egui = egui::Context::default();
        let viewport = egui::ViewportId::ROOT;
        Ok(Self {
            input: egui_winit::State::new(egui.clone(), viewport, &window, None, None, None),
            game: Game::new(screen, egui, &arguments.files, settings)?,
            device,
            queue,
            surface,
            configuration,
            window,
        })
    }

    fn redraw(&mut self) -> Result<()> {
        self.window.request_redraw();
        let (size, configuration) = (self.window.inner_size(), &mut self.configuration);
        if size.width == 0 || size.height == 0 {
            return Ok(());
        }
        if (configuration.width, configuration.height) != size.into() {
            (configuration.width, configuration.height) = size.into();
            self.surface.configure(&self.device, configuration);
        }
        let (CurrentSurfaceTexture::Success(image) | CurrentSurfaceTexture::Suboptimal(image)) =
            self.surface.get_current_texture()
        else {
            self.surface.configure(&self.device, configuration);
            return Ok(());
        };
        let input = self.input.take_egui_input(&self.window);
        let output = self.game.frame(input, &image.texture)?;
        self.input.handle_platform_output(&self.window, output);
        self.queue.present(image);
        Ok(())
    }
}

struct Application {
    arguments: Arguments,
    running: Option<Running>,
    outcome: Result<()>,
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        match Running::start(events, &self.arguments) {
            Ok(running) => self.running = Some(running),
            Err(error) => {
                self.outcome = Err(error);
                events.exit();
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(running) = &mut self.running else {
            return;
        };
        let _ = running.input.on_window_event(&running.window, &event);
        if event == WindowEvent::RedrawRequested {
            self.outcome = running.redraw();
        }
        if event == WindowEvent::CloseRequested || self.outcome.is_err() {
            // Dropping the cache saves it.
            self.running = None;
            events.exit();
        }
    }
}

fn main() -> Result<()> {
    let mut application = Application {
        arguments: Arguments::parse(),
        running: None,
        outcome: Ok(()),
    };
    EventLoop::new()?.run_app(&mut application)?;
    application.outcome
}
