//! One frame: a loading screen, or play.

use anyhow::Result;
use egui::{Context, InputState, Key, PlatformOutput, RawInput, vec2};
use hitchless::{Cache, WarmUp};
use hitchless_wgpu::v30::Wgpu;

use crate::overlay::Overlay;
use crate::pipelines::{LevelPipelines, Library};
use crate::renderer::Renderer;
use crate::{Files, Level, Screen, Settings, World, menu};

/// A longer frame slows the game down instead.
const LONGEST_STEP: f32 = 0.1;

enum Phase {
    Loading(WarmUp),
    Playing(LevelPipelines),
}

/// All of the game but its window.
pub struct Game {
    egui: Context,
    library: Library,
    renderer: Renderer,
    overlay: Overlay,
    settings: Settings,
    world: World,
    phase: Phase,
}

impl Game {
    /// Starts to load the first level.
    pub fn new(screen: Screen, egui: Context, files: &Files, settings: Settings) -> Result<Self> {
        let library = Library::open(&screen, files)?;
        Ok(Self {
            egui,
            renderer: Renderer::new(screen, &library)?,
            overlay: Overlay::default(),
            phase: Phase::Loading(library.load(Level::Forest, settings)),
            world: World::new(Level::Forest),
            settings,
            library,
        })
    }

    /// The cache.
    pub fn cache(&self) -> &Cache<Wgpu> {
        &self.library.cache
    }

    /// The level, unless it is being loaded.
    pub fn world(&self) -> Option<&World> {
        matches!(self.phase, Phase::Playing(_)).then_some(&self.world)
    }

    /// Plays one frame, and draws it to `target`.
    pub fn frame(&mut self, input: RawInput, target: &wgpu::Texture) -> Result<PlatformOutput> {
        let (egui, mut chosen) = (self.egui.clone(), self.settings);
        let mut is_loaded = false;
        let mut output = egui.run_ui(input, |_| {
            match &self.phase {
                Phase::Loading(warm_up) => {
                    // Polling is all it takes to give the warm-up every core.
                    let progress = warm_up.progress();
                    is_loaded = progress.finished;
                    menu::loading_bar(&egui, self.world.level, progress);
                }
                Phase::Playing(_) => menu::settings(&egui, &self.world, &mut chosen),
            }
            self.overlay.show(&egui, &self.library.cache);
        });
        let mut encoder = self.renderer.begin();
        let drawn = match &self.phase {
            Phase::Loading(_) => Ok(()),
            Phase::Playing(ids) => {
                egui.input(|input| walk(&mut self.world, input));
                let cache = &self.library.cache;
                (self.renderer).scene(&mut encoder, target, cache, ids, &self.world, self.settings)
            }
        };
        let is_on_black = matches!(self.phase, Phase::Loading(_));
        (self.renderer).finish(encoder, target, &egui, &mut output, is_on_black);
        drawn?;

        if is_loaded {
            self.phase = Phase::Playing(self.library.of_level(self.world.level, self.settings)?);
        } else if self.world.is_won() || chosen != self.settings {
            if self.world.is_won() {
                self.world = World::new(self.world.level.next());
            }
            self.settings = chosen;
            self.phase = Phase::Loading(self.library.load(self.world.level, chosen));
        }
        Ok(output.platform_output)
    }
}

fn walk(world: &mut World, input: &InputState) {
    let axis = |less, more| f32::from(input.key_down(more)) - f32::from(input.key_down(less));
    let direction = vec2(
        axis(Key::ArrowLeft, Key::ArrowRight),
        axis(Key::ArrowUp, Key::ArrowDown),
    );
    world.advance(direction, input.unstable_dt.min(LONGEST_STEP));
}
