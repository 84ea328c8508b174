//! Cache directories of a given size, recorded on the simulated backend.

use std::fs;
use std::path::Path;

use anyhow::Result;
use hitchless::{Cache, Mode};
use hitchless_simulated::{Simulated, material};
use tempfile::TempDir;

/// A cache of `recipes` recipes with their binaries, of which a third have been used.
pub fn record(backend: Simulated, recipes: u32) -> Result<TempDir> {
    let directory = tempfile::tempdir()?;
    let builder = Cache::builder(backend).directory(directory.path());
    let cache = builder.mode(Mode::Paused).open()?;
    for number in 0..recipes {
        let label = format!("level {}/material {number}", number / 1000);
        let item = hitchless::WarmUpItem::new(material(number)).label(&label);
        match number % 3 {
            0 => drop(cache.request(material(number)).label(label).wait()?),
            _ => drop(cache.warm_up_list([item])?),
        }
        // Keeps the backlog of binaries within its bound.
        if number % 10_000 == 9_999 || number + 1 == recipes {
            cache.warm_up_list([material(number)])?.wait();
            cache.flush()?;
        }
    }
    Ok(directory)
}

pub fn copy(from: &Path) -> Result<TempDir> {
    let directory = tempfile::tempdir()?;
    copy_into(from, directory.path())?;
    Ok(directory)
}

fn copy_into(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for file in fs::read_dir(from)? {
        let file = file?;
        let copy = to.join(file.file_name());
        if file.file_type()?.is_dir() {
            copy_into(&file.path(), &copy)?;
        } else {
            fs::copy(file.path(), &copy)?;
            // Otherwise the first sync of the timed work would write the copy out.
            fs::File::options().write(true).open(copy)?.sync_all()?;
        }
    }
    Ok(())
}
