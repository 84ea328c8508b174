//! One run of the scene, which has a process to itself.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use hitchless::{Cache, Mode};
use hitchless_shaders::Build;
use serde::{Deserialize, Serialize};

use super::canvas::Painter;
use super::renderer::{Cached, Choice, Naive, Renderer, Stopwatch};
use super::scene::{self, FRAME_TIME, Material};
use super::{HITCH_MS, Run};
use crate::creation::check_files;
use crate::device::{Device, Kind, Selection, StateOf, on_device};
use crate::{child, output};

#[derive(Clone, Serialize, Deserialize)]
pub struct Script {
    pub run: Run,
    pub device: Selection,
    pub bundle: OsString,
    pub cache: OsString,
    pub binaries: String,
    pub limit: usize,
    /// Whether the pipelines are the demo's own, whose resources it knows.
    pub is_own_material: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Measured {
    pub hitches: u64,
    pub worst_stall_ms: f64,
    pub fallback_draws: u64,
    pub compiled: u64,
    pub loaded: u64,
    pub failed: u64,
    pub warm_up_ms: f64,
    pub skipped_draws: u64,
    /// Draws that had a pipeline or a fallback.
    pub draws: u64,
    /// Those of `draws` that the adapter ran.
    pub executed_draws: u64,
    /// One for each frame.
    pub stalls_ms: Vec<f64>,
}

/// Plays the script, and sends the parent what was measured or what went wrong.
pub fn perform(script: &Script) {
    let result = on_device!(script.device.api, play_on(script));
    child::send(&result.map_err(|error| output::causes(&error)));
}

fn play_on<D: Device>(script: &Script) -> Result<Measured> {
    let device: D = script.device.open()?;
    let materials = scene::materials(&Build::load(&script.bundle)?, script.limit)?;
    let stage = Stage {
        device: &device,
        materials: &materials,
        draws: script.is_own_material && device.kind() != Kind::CompileOnly,
    };
    let (mut measured, errors) = match script.run {
        Run::Naive => stage.without_cache()?,
        _ => stage.with_cache(script)?,
    };
    let named = materials.iter().zip(&errors);
    output::failures(
        named.filter_map(|(material, error)| Some((&*material.name, error.as_deref()?))),
    );
    measured.failed = errors.iter().flatten().count() as u64;
    Ok(measured)
}

struct Stage<'a, D: Device> {
    device: &'a D,
    materials: &'a [Material<StateOf<D>>],
    draws: bool,
}

/// For each material, why the driver refused it.
type Errors = Vec<Option<String>>;

impl<D: Device> Stage<'_, D> {
    fn without_cache(&self) -> Result<(Measured, Errors)> {
        let mut renderer = Naive::new(self.device.backend()?, self.materials);
        let mut measured = self.play(&mut renderer)?;
        measured.compiled = renderer.pipelines.iter().flatten().flatten().count() as u64;
        let errors = renderer.pipelines.drain(..).map(|created| created?.err());
        Ok((measured, errors.collect()))
    }

    fn with_cache(&self, script: &Script) -> Result<(Measured, Errors)> {
        let builder = Cache::builder(self.device.backend()?).directory(&script.cache);
        let opened = Instant::now();
        let cache = builder.binaries(script.binaries.parse()?).open()?;
        let mut warm_up = Duration::ZERO;
        if script.run.warms_up() {
            cache.warm_up().wait();
            warm_up = opened.elapsed();
        }
        let mut renderer = Cached::new(&cache, self.materials);
        let mut measured = self.play(&mut renderer)?;

        // A game would go on, and these would finish in the background.
        cache.set_mode(Mode::Loading);
        let error = |&id: &Option<_>| Some(cache.wait(id?).err()?.cause().to_string());
        let errors = renderer.ids.iter().map(error).collect();
        cache.flush().context("cannot save the cache")?;
        check_files(&cache)?;
        let statistics = cache.statistics();
        (measured.compiled, measured.loaded) = (statistics.compiled, statistics.loaded);
        measured.warm_up_ms = milliseconds(warm_up);
        Ok((measured, errors))
    }

    fn play(&self, renderer: &mut impl Renderer<D::Backend>) -> Result<Measured> {
        let fallbacks = self
            .materials
            .iter()
            .filter_map(|material| material.fallback);
        for fallback in BTreeSet::from_iter(fallbacks) {
            renderer.preload(fallback)?;
        }
        let canvas = || {
            self.device
                .canvas(renderer.backend(), &self.materials[0].description)
        };
        let canvas = self
            .draws
            .then(canvas)
            .transpose()
            .context("cannot prepare to draw")?;
        let mut painter = canvas.map(Painter::new);
        let mut measured = Measured::default();
        let mut due = Instant::now();
        for visible in scene::frames(self.materials.len()) {
            let mut stall = Stopwatch::default();
            renderer.frame(visible, &mut stall, |choices| {
                let pipelines = Vec::from_iter(choices.iter().filter_map(|it| measured.count(it)));
                if let Some(painter) = &mut painter {
                    measured.executed_draws += painter.paint(&pipelines)?;
                }
                Ok(())
            })?;
            measured.add_frame(milliseconds(stall.0));
            // Stands in for the display's refresh. A late frame is not made up for.
            due = (due + FRAME_TIME).max(Instant::now());
            thread::sleep(due.saturating_duration_since(Instant::now()));
        }
        Ok(measured)
    }
}

impl Measured {
    fn count<'a, P>(&mut self, choice: &Choice<'a, P>) -> Option<&'a P> {
        match *choice {
            Choice::Wanted(pipeline) | Choice::Fallback(pipeline) => {
                self.draws += 1;
                self.fallback_draws += u64::from(matches!(choice, Choice::Fallback(_)));
                Some(pipeline)
            }
            Choice::Nothing => {
                self.skipped_draws += 1;
                None
            }
        }
    }

    fn add_frame(&mut self, stall_ms: f64) {
        self.hitches += u64::from(stall_ms >= HITCH_MS);
        self.worst_stall_ms = self.worst_stall_ms.max(stall_ms);
        self.stalls_ms.push(stall_ms);
    }
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1e3
}
