//! A small game: two levels, a loading bar, a settings menu and an overlay.
//!
//! `pipelines.rs` has the game's use of Hitchless, and `overlay.rs` shows what the cache is doing.
//! Both are meant to be copied. The rest is plain wgpu and egui.

mod game;
mod menu;
mod overlay;
mod pipelines;
mod renderer;
mod settings;
mod targets;
mod world;

pub use game::Game;
pub use pipelines::Files;
pub use renderer::Screen;
pub use settings::Settings;
pub use world::{Level, World};
