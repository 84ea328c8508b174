//! Games that are killed while they upgrade their directory.

use std::time::{Duration, Instant};

use hitchless::tools::{Archive, import, set_format, verify};
use hitchless::{Format, WarmUpItem};
use hitchless_simulated::{Simulated, material};
use tempfile::TempDir;

use crate::child::{Child, Role, await_release, report};
use crate::rig::{Dice, label, make, on_disk, open, read_files, scale, write_files};

pub const ROLES: &[(&str, Role)] = &[("upgrade", |directory, _| {
    report(0);
    let cache = open(directory);
    report(1);
    cache.flush().unwrap();
    await_release();
})];

const RECIPES: u32 = 1500;
const BINARIES: u32 = 20;

#[test]
fn an_upgrade_that_is_killed_at_any_point_loses_nothing() {
    let old = TempDir::new().unwrap();
    set_format(&old, Format::V1).unwrap();
    let item = |number| {
        WarmUpItem::new(material(number))
            .label(label(number))
            .tag("a")
            .tag("b")
    };
    import(&old, (0..RECIPES).map(item)).unwrap();
    make(
        &on_disk(&Simulated::default(), &old)
            .keep_format()
            .open()
            .unwrap(),
        0..BINARIES,
    );
    let (files, recipes) = (
        read_files(&old),
        Archive::open(&old).unwrap().recipes().unwrap(),
    );

    let start = |directory: &TempDir| {
        let mut child = Child::start("upgrade", directory, 0);
        assert_eq!(child.next_report(), Some(0));
        (child, Instant::now())
    };
    let (mut child, started) = start(&old);
    child.next_report();
    let mut longest = started.elapsed().as_micros() as usize * 3 / 2;
    child.finish();

    let (mut dice, mut formats) = (Dice(7), Vec::new());
    let has_both =
        |formats: &[Format]| formats.contains(&Format::V1) && formats.contains(&Format::V2);
    while formats.len() < scale(12, 300) || !has_both(&formats) {
        let directory = write_files(&files);
        let (child, _) = start(&directory);
        std::thread::sleep(Duration::from_micros(dice.below(longest) as u64));
        child.kill();
        let archive = Archive::open(&directory).unwrap();
        formats.push(archive.format().unwrap());
        assert!(archive.recipes().unwrap() == recipes);
        drop(archive);
        // Keeps the kills around the commit on a machine whose speed changes.
        longest = if formats.last() == Some(&Format::V1) {
            longest * 9 / 8
        } else {
            longest * 7 / 8 + 1
        };
        assert!(formats.len() < 1000);

        let cache = open(&directory);
        assert_eq!(cache.warm_up_with().tag("b").list().len(), RECIPES as usize);
        assert!(cache.notices().is_empty(), "{:?}", cache.notices());
        drop(cache);
        let found = verify(&directory).unwrap();
        assert_eq!(
            (found.recipes, found.binaries),
            (RECIPES.into(), BINARIES.into())
        );
        assert!(found.problems.is_empty());
        let archive = Archive::open(&directory).unwrap();
        assert_eq!(
            (archive.format().unwrap(), archive.runs().unwrap().len() > 1),
            (Format::V2, true)
        );
    }
}
