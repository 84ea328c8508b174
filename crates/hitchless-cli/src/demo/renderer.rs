//! The two ways to get a frame's pipelines: straight from the driver, and through Hitchless.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::Result;
use hitchless::backend::{Backend, Creation};
use hitchless::{Cache, PipelineId, Readiness};

use super::scene::Material;

/// Adds up the wall-clock time that the render thread spends in pipeline calls.
#[derive(Default)]
pub struct Stopwatch(pub Duration);

impl Stopwatch {
    fn time<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = call();
        self.0 += started.elapsed();
        result
    }
}

/// What one object is drawn with.
pub enum Choice<'a, P> {
    Wanted(&'a P),
    Fallback(&'a P),
    Nothing,
}

pub trait Renderer<B: Backend> {
    fn backend(&self) -> &B;

    /// Creates a fallback before the first frame.
    fn preload(&mut self, material: usize) -> Result<()>;

    /// Gets a pipeline for each visible material, on the stopwatch, and hands them to `draw`.
    fn frame(
        &mut self,
        visible: Range<usize>,
        stopwatch: &mut Stopwatch,
        draw: impl FnOnce(&[Choice<'_, B::Pipeline>]) -> Result<()>,
    ) -> Result<()>;
}

/// Creates each pipeline at its first draw, with no cache.
pub struct Naive<'a, B: Backend> {
    materials: &'a [Material<B::State>],
    pub pipelines: Vec<Option<Result<B::Pipeline, String>>>,
    backend: B,
}

impl<'a, B: Backend> Naive<'a, B> {
    pub fn new(backend: B, materials: &'a [Material<B::State>]) -> Self {
        Self {
            materials,
            pipelines: materials.iter().map(|_| None).collect(),
            backend,
        }
    }

    fn create(&mut self, place: usize) {
        let Material {
            name, description, ..
        } = &self.materials[place];
        self.pipelines[place].get_or_insert_with(|| {
            let created = self.backend.create(Creation::new(description, name));
            created
                .map(|created| created.pipeline)
                .map_err(|error| error.to_string())
        });
    }
}

impl<B: Backend> Renderer<B> for Naive<'_, B> {
    fn backend(&self) -> &B {
        &self.backend
    }

    fn preload(&mut self, material: usize) -> Result<()> {
        self.create(material);
        Ok(())
    }

    fn frame(
        &mut self,
        visible: Range<usize>,
        stopwatch: &mut Stopwatch,
        draw: impl FnOnce(&[Choice<'_, B::Pipeline>]) -> Result<()>,
    ) -> Result<()> {
        stopwatch.time(|| visible.clone().for_each(|place| self.create(place)));
        let choices = self.pipelines[visible]
            .iter()
            .map(|pipeline| match pipeline {
                Some(Ok(pipeline)) => Choice::Wanted(pipeline),
                _ => Choice::Nothing,
            });
        draw(&Vec::from_iter(choices))
    }
}

/// Requests each pipeline at its first draw, with no advance notice.
pub struct Cached<'a, B: Backend> {
    materials: &'a [Material<B::State>],
    pub ids: Vec<Option<PipelineId>>,
    cache: &'a Cache<B>,
    completed_frame: u64,
}

impl<'a, B: Backend> Cached<'a, B> {
    pub fn new(cache: &'a Cache<B>, materials: &'a [Material<B::State>]) -> Self {
        Self {
            materials,
            ids: vec![None; materials.len()],
            cache,
            completed_frame: 0,
        }
    }

    fn id(&mut self, place: usize) -> Result<PipelineId> {
        if let Some(id) = self.ids[place] {
            return Ok(id);
        }
        let material = &self.materials[place];
        let mut request = self
            .cache
            .request(material.description.clone())
            .label(&material.name);
        if let Some(fallback) = material.fallback {
            request = request.fallback(self.id(fallback)?);
        }
        Ok(*self.ids[place].insert(request.submit()?))
    }
}

impl<B: Backend> Renderer<B> for Cached<'_, B> {
    fn backend(&self) -> &B {
        self.cache.backend()
    }

    fn preload(&mut self, material: usize) -> Result<()> {
        // A failure is reported with the others, after the scene.
        _ = self.cache.wait(self.id(material)?);
        Ok(())
    }

    fn frame(
        &mut self,
        visible: Range<usize>,
        stopwatch: &mut Stopwatch,
        draw: impl FnOnce(&[Choice<'_, B::Pipeline>]) -> Result<()>,
    ) -> Result<()> {
        let frame = stopwatch.time(|| self.cache.begin_frame(self.completed_frame));
        let choose = |place| {
            Ok(match frame.get(self.id(place)?) {
                Readiness::Ready(pipeline) => Choice::Wanted(pipeline),
                Readiness::Fallback(pipeline) => Choice::Fallback(pipeline),
                Readiness::Compiling | Readiness::Failed(_) => Choice::Nothing,
            })
        };
        let choices: Result<Vec<_>> = stopwatch.time(|| visible.map(choose).collect());
        draw(&choices?)?;
        // Drawing waits for the GPU.
        self.completed_frame = frame.number();
        stopwatch.time(|| drop(frame));
        Ok(())
    }
}
