//! What one child process of the self-test does and sees.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use hitchless::backend::{Backend, Creation};
use hitchless::{Binaries, Cache, Description};
use hitchless_shaders::Build;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use crate::creation::check_files;
use crate::device::{Api, Device, Kind, PipelineOf, Selection, StateOf, on_device};
use crate::{child, output};

/// The file in the folder that has the pipelines.
pub const BUNDLE: &str = "bundle";

/// What a cache has of its pipelines.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kept {
    Recipes,
    Blobs,
    Libraries,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Action {
    /// Answers with a [`TestedAdapter`], where the others answer with what they [`Observed`].
    Describe,
    /// With no cache, for the picture that the others must match.
    Compile,
    /// Fills a cache, then opens it again and warms up.
    Store(Kept),
    /// Warms up from that cache, and draws.
    Load(Kept),
    /// The same with an equal root signature or layout that is another object, if there can be one.
    LoadWithTwin(Kept),
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    pub action: Action,
    pub device: Selection,
    pub folder: OsString,
}

/// A picture is the hash of its pixels.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Observed {
    /// Pipelines that the warm-up made from a binary.
    pub loaded: u64,
    pub picture: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub struct TestedAdapter {
    pub backend: Api,
    pub name: String,
    pub kind: Kind,
    pub vendor_id: u32,
    pub device_id: u32,
    pub driver_version: String,
    pub blobs: bool,
    pub libraries: bool,
}

/// Takes the step, and sends the parent what it saw or what went wrong.
pub fn perform(step: &Step) {
    let result = on_device!(step.device.api, take(step));
    child::send(&result.map_err(|error| output::causes(&error)));
}

fn take<D: Device>(step: &Step) -> Result<Value> {
    let scene = || Scene::<D>::of(step);
    let observed = match step.action {
        Action::Describe => return Ok(json!(describe(&step.device.open::<D>()?)?)),
        Action::Compile => scene()?.compile(),
        Action::Store(kept) => scene()?.store(kept),
        Action::Load(kept) => scene()?.load(kept, false),
        Action::LoadWithTwin(kept) => scene()?.load(kept, true),
    };
    Ok(json!(observed?))
}

fn describe(device: &impl Device) -> Result<TestedAdapter> {
    let adapter = device.describe(0)?;
    Ok(TestedAdapter {
        backend: adapter.backend,
        name: adapter.name,
        kind: adapter.kind,
        vendor_id: adapter.vendor_id,
        device_id: adapter.device_id,
        driver_version: adapter.driver_version,
        blobs: adapter.blobs,
        libraries: adapter.libraries,
    })
}

struct Scene<'a, D: Device> {
    device: D,
    descriptions: Vec<Description<StateOf<D>>>,
    folder: &'a Path,
}

impl<'a, D: Device> Scene<'a, D> {
    fn of(step: &'a Step) -> Result<Self> {
        let folder = Path::new(&step.folder);
        let build: Build<StateOf<D>> = Build::load(folder.join(BUNDLE))?;
        let descriptions = build.pipelines().iter().map(|it| it.description());
        let descriptions = descriptions.map(|it| it.cloned().map_err(Clone::clone));
        Ok(Self {
            device: step.device.open()?,
            descriptions: descriptions.collect::<Result<_, _>>()?,
            folder,
        })
    }

    fn compile(&self) -> Result<Observed> {
        let (backend, mut pipelines) = (self.device.backend()?, Vec::new());
        for description in &self.descriptions {
            let created = backend.create(Creation::new(description, "selftest"));
            pipelines.push(created.map_err(anyhow::Error::msg)?.pipeline);
        }
        let picture = self.picture(&backend, pipelines.iter())?;
        let again = self.picture(&backend, pipelines.iter())?;
        ensure!(picture == again, "two equal pictures differ");
        let reversed = self.picture(&backend, pipelines.iter().rev())?;
        ensure!(
            picture.is_none() || picture != reversed,
            "different pipelines drew the same pixels"
        );
        Ok(Observed {
            picture,
            ..Observed::default()
        })
    }

    fn store(&self, kept: Kept) -> Result<Observed> {
        let cache = self.open(kept)?;
        for description in &self.descriptions {
            cache.request(description.clone()).wait()?;
        }
        cache.flush().context("cannot save the cache")?;
        drop(cache);
        Ok(Observed {
            loaded: self.warmed(kept)?.statistics().loaded,
            ..Observed::default()
        })
    }

    fn load(&self, kept: Kept, with_twin: bool) -> Result<Observed> {
        let (cache, mut pipelines) = (self.warmed(kept)?, Vec::new());
        for description in &self.descriptions {
            pipelines.push(cache.request(description.clone()).wait()?);
        }
        let pipelines = pipelines.iter().map(|it| &**it);
        let picture = if with_twin {
            let (twin, material) = (self.device.backend()?, &self.descriptions[0]);
            let has_twin = D::have_distinct_layouts([cache.backend(), &twin], material)?;
            (has_twin
                .then(|| self.picture(&twin, pipelines))
                .transpose()?)
            .flatten()
        } else {
            self.picture(cache.backend(), pipelines)?
        };
        let loaded = cache.statistics().loaded;
        Ok(Observed { loaded, picture })
    }

    fn open(&self, kept: Kept) -> Result<Cache<D::Backend>> {
        let binaries = match kept {
            Kept::Recipes => Binaries::Off,
            Kept::Blobs => Binaries::Blobs,
            Kept::Libraries => Binaries::Library,
        };
        let builder = Cache::builder(self.device.backend()?).binaries(binaries);
        let cache = (builder.directory(self.folder.join(binaries.to_string()))).open()?;
        check_files(&cache)?;
        Ok(cache)
    }

    fn warmed(&self, kept: Kept) -> Result<Cache<D::Backend>> {
        let cache = self.open(kept)?;
        cache.warm_up().wait();
        let (made, all) = (cache.statistics().live, self.descriptions.len() as u64);
        ensure!(made == all, "the warm-up made {made} of {all} pipelines");
        Ok(cache)
    }

    /// Draws on a new canvas, with the root signature or layout that `backend` has.
    fn picture<'p>(
        &self,
        backend: &D::Backend,
        pipelines: impl Iterator<Item = &'p PipelineOf<D>>,
    ) -> Result<Option<u64>> {
        if self.device.kind() == Kind::CompileOnly {
            return Ok(None);
        }
        let mut canvas = self.device.canvas(backend, &self.descriptions[0])?;
        let covered = canvas.draw(&Vec::from_iter(pipelines))?;
        ensure!(covered, "the draws covered no pixel");
        Ok(Some(xxh3_64(&canvas.pixels()?)))
    }
}
