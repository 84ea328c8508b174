//! Draws a triangle offscreen and prints it. From the second run on, its pipeline is warmed up.
//!
//! `cargo run --example triangle [CACHE_DIRECTORY]`

#[cfg(windows)]
mod canvas;
#[cfg(windows)]
mod scene;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    #[cfg(windows)]
    return scene::run();
    #[cfg(not(windows))]
    Err("this example needs Windows or Wine".into())
}
