//! Writes a small cache and a seed in today's format, into a new folder. Do that once for each format:
//! the files stand for what users already have, so they are never written again.

mod descriptions;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::path::Path;
use std::{env, fs};

use hitchless::backend::{DeviceRecord, State};
use hitchless::tools::{Merge, import};
use hitchless::{Binaries, Cache, Description, WarmUpItem};
use hitchless_simulated::{Simulated, material};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result {
    let folder = env::args_os().nth(1).ok_or("name a new folder")?;
    let (cache, seed) = ["cache", "pipelines.seed"]
        .map(|name| Path::new(&folder).join(name))
        .into();
    fs::create_dir(&folder)?;
    // A real driver's binaries would load on no other machine.
    play(&cache, Binaries::Blobs, [2, 1, 0])?;
    play(&cache, Binaries::Library, [10, 11, 12])?;
    add(&cache, descriptions::d3d12()?)?;
    add(&cache, descriptions::vulkan()?)?;
    add(&cache, descriptions::wgpu()?)?;
    Merge::new([&cache]).write(seed)?;
    let bare = Merge::new([&cache]).without_shaders(true);
    bare.write(Path::new(&folder).join("without-shaders.seed"))?;
    write_patched(Path::new(&folder))
}

/// A cache that has seen three builds, and a seed of it that is large enough to have packs.
fn write_patched(folder: &Path) -> Result {
    let cache = folder.join("patched");
    let backend = Simulated::default().device(DeviceRecord::new().with("features", "robust"));
    for (build, materials) in [("1", 0..3), ("2", 3..5), ("3", 5..6)] {
        let builder = Cache::builder(backend.clone()).directory(&cache);
        let cache = builder.binaries(Binaries::Off).build_id(build).open()?;
        for number in materials {
            cache
                .request(descriptions::long_material(number))
                .tag("played")
                .wait()?;
        }
        cache.flush()?;
    }
    let unused = tempfile::tempdir()?;
    add(
        unused.path(),
        (6..400).map(descriptions::long_material).collect(),
    )?;
    Merge::new([&cache, unused.path()]).write(folder.join("packed.seed"))?;
    Ok(())
}

fn play(directory: &Path, binaries: Binaries, materials: [u32; 3]) -> Result {
    let builder = Cache::builder(Simulated::default()).directory(directory);
    let cache = builder.binaries(binaries).open()?;
    for number in materials {
        let request = cache.request(material(number)).tag("forêt");
        request.label(format!("material {number}")).wait()?;
    }
    cache.quarantine(material(99).key(), "it hangs");
    Ok(cache.flush()?)
}

fn add<S: State>(directory: &Path, descriptions: Vec<Description<S>>) -> Result {
    let item =
        |(index, description)| WarmUpItem::new(description).label(format!("{} {index}", S::API));
    import(directory, descriptions.into_iter().enumerate().map(item))?;
    Ok(())
}
