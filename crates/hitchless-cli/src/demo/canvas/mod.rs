//! Offscreen drawing of the demo's material: one square for each object, in a grid.

#[cfg(windows)]
pub mod d3d12;
pub mod vulkan;
#[cfg(feature = "wgpu")]
pub mod wgpu;

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::scene::FRAME_TIME;

/// The width and height of the `rgba8unorm` target.
const SIZE: u32 = 256;
const ROW_BYTES: u32 = 4 * SIZE;
const TARGET_BYTES: usize = (ROW_BYTES * SIZE) as usize;
const CELL: u32 = 16;
const ATLAS_SIZE: u32 = 64;

/// The shader's `Constants`, field by field.
#[rustfmt::skip]
const CONSTANTS: [[f32; 4]; 26] = [
    [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.1, 0.5], [0.0, 0.0, 0.0, 1.0],
    [0.5, 0.0, 0.0, 0.5], [0.0, 0.5, 0.0, 0.5], [0.0, 0.0, 0.5, 0.0],
    [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0],
    [0.9, 0.1, 0.0, 0.0], [-0.1, 0.9, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0],
    [1.0, 1.0, 1.0, 5.0], [-1.0, 1.0, 1.0, 5.0], [1.0, -1.0, 1.0, 5.0], [-1.0, -1.0, 1.0, 5.0],
    [2.0, 1.5, 1.0, 0.0], [1.0, 1.5, 2.0, 0.0], [1.0, 2.0, 1.0, 0.0], [2.0, 1.0, 2.0, 0.0],
    [0.0, 0.0, 3.0, 1.0],
    [0.0, 0.6, 0.8, 0.02],
    [1.0, 0.9, 0.8, 0.0],
    [0.8, 0.5, 0.7, 0.4],
    [0.05, 0.8, 0.1, 0.04],
];

/// Position, normal, texture coordinates and paint.
type Vertex = [f32; 12];

const fn corner(x: f32, y: f32) -> Vertex {
    let (u, v) = (0.5 + x / 2.0, 0.5 + y / 2.0);
    [x, y, 0.0, 0.4 * x, 0.4 * y, 0.8, u, v, v, u, 1.0, v]
}

const VERTICES: [Vertex; 6] = [
    corner(-0.9, -0.9),
    corner(0.9, -0.9),
    corner(0.9, 0.9),
    corner(-0.9, -0.9),
    corner(0.9, 0.9),
    corner(-0.9, 0.9),
];
/// A multiple of 256, since Direct3D reads constants in blocks of that size.
const VERTICES_OFFSET: usize = 512;

/// The one buffer that a canvas needs: constants, then vertices.
fn buffer_contents() -> Vec<u8> {
    let bytes = |floats: &[f32]| Vec::from_iter(floats.iter().flat_map(|it| it.to_le_bytes()));
    let mut contents = bytes(CONSTANTS.as_flattened());
    contents.resize(VERTICES_OFFSET, 0);
    contents.extend(bytes(VERTICES.as_flattened()));
    contents
}

/// The top left corner of a draw's cell.
fn cell(draw: usize) -> (f32, f32) {
    let (draw, across) = (draw as u32, SIZE / CELL);
    (
        (draw % across * CELL) as f32,
        (draw / across % across * CELL) as f32,
    )
}

/// A target, and the resources that the material reads.
pub trait Canvas<P> {
    /// Draws once with each pipeline, waits for the GPU, and says whether any pixel was covered.
    fn draw(&mut self, pipelines: &[&P]) -> Result<bool>;

    /// The target's rows, with four bytes for each pixel.
    fn pixels(&mut self) -> Result<Vec<u8>>;
}

/// Draws as much as fits in half of the scene's time. On a GPU that is everything. A software
/// adapter generates code at each pipeline's first draw, and would take minutes over all of them.
pub struct Painter<P> {
    canvas: Box<dyn Canvas<P>>,
    allowed: Duration,
    spent: Duration,
    /// Draws in one submission. It grows while submissions are quick.
    batch: usize,
}

impl<P> Painter<P> {
    pub fn new(canvas: Box<dyn Canvas<P>>) -> Self {
        Self {
            canvas,
            allowed: Duration::ZERO,
            spent: Duration::ZERO,
            batch: 1,
        }
    }

    /// Draws one frame, or the start of it, and gives the number of draws.
    pub fn paint(&mut self, pipelines: &[&P]) -> Result<u64> {
        self.allowed += FRAME_TIME / 2;
        let mut done = 0;
        while done < pipelines.len() && self.spent < self.allowed {
            let size = self.batch.min(pipelines.len() - done);
            let started = Instant::now();
            let covered = self.canvas.draw(&pipelines[done..][..size])?;
            ensure!(
                covered,
                "the adapter ran the draws, and they covered no pixel"
            );
            let time = started.elapsed();
            self.batch = if time < FRAME_TIME / 4 {
                (2 * size).max(self.batch)
            } else {
                1
            };
            self.spent += time;
            done += size;
        }
        Ok(done as u64)
    }
}
