//! The game's use of Hitchless: one manifest, one warm-up for each loading screen, and variants for
//! the player's settings.

use std::path::PathBuf;

use anyhow::Result;
use hitchless::{Cache, Event, PipelineId, WarmUp};
use hitchless_shaders::{Pipelines, Profile};
use hitchless_wgpu::v30::{Variant, Wgpu, variants};

use crate::world::MATERIALS;
use crate::{Level, Screen, Settings};

const MANIFEST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/pipelines.toml");

/// Where the game keeps and finds its pipelines.
#[derive(Debug, Default, clap::Args)]
pub struct Files {
    /// The cache directory [default: the user's]
    #[arg(long, value_name = "DIR")]
    pub cache: Option<PathBuf>,
    /// What `hitchless merge` made of a play-test's cache directory
    #[arg(long, value_name = "FILE")]
    pub seed: Option<PathBuf>,
    /// Reload shaders when they are saved, and record nothing
    #[arg(long)]
    pub develop: bool,
}

pub(crate) struct Library {
    pub cache: Cache<Wgpu>,
    manifest: Pipelines<Wgpu>,
    /// What the screen's format makes of a pipeline that is tagged "screen".
    for_screen: Variant,
}

/// The ids that one level draws with, at one set of settings.
pub(crate) struct LevelPipelines {
    pub shadow: PipelineId,
    pub tone_map: PipelineId,
    materials: Vec<PipelineId>,
    see_through: Variant,
}

/// What the settings make of a pipeline that is tagged "scene".
fn for_scene(settings: Settings) -> Variant {
    variants::msaa(settings.samples()).then(&variants::target_format(settings.scene_format()))
}

impl Library {
    pub fn open(screen: &Screen, files: &Files) -> Result<Self> {
        let mut builder = Cache::builder(Wgpu::new(&screen.device))
            .application("hitchless-game")
            .on_event(|event| match event {
                Event::Failed(error) => eprintln!("{error}"),
                Event::Late(late) => eprintln!("{late}"),
                Event::Notice(notice) => eprintln!("{notice}"),
                _ => {}
            });
        if let Some(directory) = &files.cache {
            builder = builder.directory(directory);
        }
        if let Some(seed) = &files.seed {
            builder = builder.seed(seed);
        }
        let cache = builder.open()?;
        let profile = if files.develop {
            Profile::Development
        } else {
            Profile::Release
        };
        let manifest = Pipelines::builder(&cache)
            .profile(profile)
            .on_reload(|reload| {
                reload
                    .errors
                    .iter()
                    .for_each(|(_, error)| eprintln!("{error}"))
            })
            .deferred() // nothing compiles until a loading screen asks for it
            .load(MANIFEST)?;
        Ok(Self {
            cache,
            manifest,
            for_screen: variants::target_format(screen.format),
        })
    }

    /// Starts a loading screen, for a new level or for new settings. It covers the level's part of
    /// the manifest and whatever else testers met there, at whatever settings they had.
    pub fn load(&self, level: Level, settings: Settings) -> WarmUp {
        // A pipeline stays until all of its tags are released.
        for tag in [Level::Forest.name(), Level::Cave.name(), "scene", "screen"] {
            self.cache.release_tag(tag);
        }
        (self.cache.warm_up_with())
            .tag(level.name())
            .variant_for_tag("scene", &for_scene(settings))
            .variant_for_tag("screen", &self.for_screen)
            .start()
    }

    /// Called once the loading screen has ended, so that all of these are ready.
    pub fn of_level(&self, level: Level, settings: Settings) -> Result<LevelPipelines> {
        let variant = |name: &str, variant: &Variant| -> Result<PipelineId> {
            Ok(self.cache.variant(self.manifest.id(name)?, variant)?)
        };
        let first = level as usize * MATERIALS;
        let names = (first..first + MATERIALS).map(|it| format!("{}[MATERIAL={it}]", level.name()));
        Ok(LevelPipelines {
            shadow: self.manifest.id("shadow")?,
            tone_map: variant("tone_map", &self.for_screen)?,
            materials: (names.map(|name| variant(&name, &for_scene(settings))))
                .collect::<Result<_>>()?,
            see_through: variants::alpha_blend(),
        })
    }

    /// The layout of the one bind group of the pipeline `name`.
    pub fn bind_group_layout(&self, name: &str) -> Result<wgpu::BindGroupLayout> {
        let handles = self.cache.backend().layout(&self.manifest.layout(name)?)?;
        Ok(handles.bind_group_layouts()[0].clone())
    }
}

impl LevelPipelines {
    /// The manifest has no see-through materials. Like much in a real game, they come about in play,
    /// and only a recording can tell a loading screen of them.
    pub fn material(
        &self,
        cache: &Cache<Wgpu>,
        number: usize,
        is_opaque: bool,
    ) -> Result<PipelineId> {
        let opaque = self.materials[number];
        if is_opaque {
            return Ok(opaque);
        }
        Ok(cache.variant(opaque, &self.see_through)?)
    }
}
