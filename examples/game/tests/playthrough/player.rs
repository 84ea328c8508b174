//! Plays the game on lavapipe with keys and clicks, and without a window.

use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use egui::{Event, Key, PointerButton, Pos2, RawInput, Rect, Vec2, vec2};
use hitchless_game::{Files, Game, Level, Screen, Settings};

const SIZE: [u32; 2] = [640, 400];
const FRAME_SECONDS: f64 = 0.1;
const PATIENCE: Duration = Duration::from_secs(240);

pub fn device() -> (wgpu::Device, wgpu::Queue) {
    static INSTANCE: LazyLock<wgpu::Instance> = LazyLock::new(wgpu::Instance::default);
    let adapters = pollster::block_on(INSTANCE.enumerate_adapters(wgpu::Backends::VULKAN));
    let adapter = adapters
        .iter()
        .find(|it| it.get_info().driver == "llvmpipe");
    let adapter = adapter.expect("lavapipe is installed by `cargo xtask setup`");
    pollster::block_on(adapter.request_device(&Default::default())).unwrap()
}

/// Keeps where egui drew each text in the last frame.
#[derive(Default, Clone)]
struct Texts(Arc<Mutex<Vec<(String, Pos2)>>>);

impl egui::Plugin for Texts {
    fn debug_name(&self) -> &'static str {
        "texts"
    }

    fn output_hook(&mut self, _: &egui::Context, output: &mut egui::FullOutput) {
        let texts = output.shapes.iter().filter_map(|it| match &it.shape {
            egui::Shape::Text(text) => Some((
                text.galley.text().to_owned(),
                text.visual_bounding_rect().center(),
            )),
            _ => None,
        });
        *self.0.lock().unwrap() = texts.collect();
    }
}

pub struct Player {
    pub game: Game,
    device: wgpu::Device,
    queue: wgpu::Queue,
    target: wgpu::Texture,
    texts: Texts,
    time: f64,
    started: Instant,
}

impl Player {
    pub fn start(files: &Files, format: wgpu::TextureFormat, settings: Settings) -> Self {
        let (device, queue) = device();
        let target = device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width: SIZE[0],
                height: SIZE[1],
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
        });
        let screen = Screen {
            device: device.clone(),
            queue: queue.clone(),
            format,
        };
        let (egui, texts) = (egui::Context::default(), Texts::default());
        egui.add_plugin(texts.clone());
        Self {
            game: Game::new(screen, egui, files, settings).unwrap(),
            device,
            queue,
            target,
            texts,
            time: 0.0,
            started: Instant::now(),
        }
    }

    fn frame(&mut self, events: Vec<Event>) {
        assert!(self.started.elapsed() < PATIENCE, "the game is stuck");
        self.time += FRAME_SECONDS;
        let size = vec2(SIZE[0] as f32, SIZE[1] as f32);
        let input = RawInput {
            screen_rect: Some(Rect::from_min_size(Pos2::ZERO, size)),
            time: Some(self.time),
            events,
            ..RawInput::default()
        };
        drop(self.game.frame(input, &self.target).unwrap());
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .unwrap();
    }

    /// Sits through a loading screen, and plays until the menu has appeared.
    pub fn load(&mut self) -> Level {
        assert!(self.game.world().is_none(), "there is no loading screen");
        while self.game.world().is_none() {
            self.frame(keys_towards(Vec2::ZERO));
        }
        (0..3).for_each(|_| self.frame(Vec::new()));
        self.game.world().unwrap().level
    }

    /// Walks to the next crystal, and waits for it to fade or for the level to end.
    pub fn collect(&mut self) {
        let crystals = |game: &Game| game.world().map(|it| it.crystals.clone());
        let before = crystals(&self.game);
        while crystals(&self.game) == before {
            let world = self.game.world().unwrap();
            self.frame(keys_towards(world.crystals[0] - world.player));
        }
        for _ in 0..10 {
            if self.game.world().is_some() {
                self.frame(keys_towards(Vec2::ZERO));
            }
        }
    }

    pub fn finish_level(&mut self) {
        while self.game.world().is_some() {
            self.collect();
        }
    }

    pub fn click(&mut self, text: &str) {
        let texts = self.texts.0.lock().unwrap().clone();
        let found = texts.iter().find(|(shown, _)| shown == text);
        let &(_, pos) = found.unwrap_or_else(|| panic!("{text:?} is not among {texts:?}"));
        self.frame(vec![Event::PointerMoved(pos)]);
        for pressed in [true, false] {
            self.frame(vec![Event::PointerButton {
                pos,
                button: PointerButton::Primary,
                pressed,
                modifiers: Default::default(),
            }]);
        }
    }

    /// The bytes of a pixel of the last frame.
    pub fn pixel(&self, x: u32, y: u32) -> [u8; 4] {
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 4,
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let source = wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x, y, z: 0 },
            ..self.target.as_image_copy()
        };
        let destination = wgpu::TexelCopyBufferInfo {
            buffer: &buffer,
            layout: Default::default(),
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(source, destination, Default::default());
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .unwrap();
        buffer.get_mapped_range(..).unwrap()[..].try_into().unwrap()
    }
}

fn keys_towards(way: Vec2) -> Vec<Event> {
    let keys = [
        (Key::ArrowLeft, -way.x),
        (Key::ArrowRight, way.x),
        (Key::ArrowUp, -way.y),
        (Key::ArrowDown, way.y),
    ];
    let event = |(key, distance)| Event::Key {
        key,
        physical_key: None,
        pressed: distance > 0.4,
        repeat: false,
        modifiers: Default::default(),
    };
    keys.map(event).into()
}
