//! Explaining misses and the size of a cache.

use hitchless::Mode;
use hitchless::tools::{Analysis, Apis, Archive};
use hitchless_simulated::{Simulated, SimulatedState, material};

use super::recording;
use crate::rig::on_disk;

#[test]
fn a_miss_is_explained_by_the_nearest_recipe_and_multipliers_are_counted() {
    let directory = recording([1, 2, 10]);
    let builder = on_disk(&Simulated::default(), directory.path());
    let cache = builder.mode(Mode::Paused).open().unwrap();
    for (number, format) in [(2, 45), (2, 46), (10, 45)] {
        let changed = material(number).with(|state| state.depth_format = format);
        cache.request(changed.unwrap()).wait().unwrap();
    }
    cache.warm_up_list([material(77)]).unwrap().wait();
    drop(cache);

    let archive = Archive::open(&directory).unwrap();
    let analysis = Analysis::new([&archive], &Apis::new().with::<SimulatedState>()).unwrap();
    let explained = analysis.explain_misses(&archive.runs().unwrap());
    assert_eq!(
        explained[0][0].as_ref().unwrap().key,
        material(77).key(),
        "all others missed later"
    );
    assert_eq!(
        explained[0][2].as_ref().unwrap().to_string(),
        r#"same as "m1" but for shader (another shader), material (10, not 1)"#
    );
    let phrase = |miss: usize| explained[1][miss].as_ref().unwrap().to_string();
    assert_eq!(
        phrase(0),
        r#"same as "m2" but for depth_format (45, not 40)"#
    );
    assert_eq!(
        phrase(2),
        r#"same as "m10" but for depth_format (45, not 40)"#
    );
    let fields = analysis.field_multipliers();
    let fields: Vec<_> = fields
        .iter()
        .map(|f| (&*f.path, f.values, f.extra_pipelines))
        .collect();
    assert_eq!(fields, [("depth_format", 3, 3), ("material", 4, 1)]);
    let shaders: Vec<_> = analysis
        .shader_multipliers()
        .iter()
        .map(|s| s.pipelines)
        .collect();
    assert_eq!(shaders, [4, 2]);
    assert_eq!(
        Vec::from_iter(analysis.never_used().map(|r| r.key())),
        [material(77).key()]
    );
    assert_eq!(
        Analysis::new([&archive], &Apis::new()).unwrap().undecoded(),
        7
    );
}
