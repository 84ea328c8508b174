//! A player whose settings differ from the tester's: changed warm-ups, and variants' fallbacks.

use std::path::Path;

use hitchless::tools::Merge;
use hitchless::{Binaries, Description, Mode, PipelineId, Variant};
use hitchless_simulated::{Gate, Simulated, SimulatedState, eventually, material};

use crate::rig::{Sim, drawn, in_memory, make, on_disk, paused, submit};

fn depth(format: u32) -> Variant<SimulatedState> {
    Variant::new(
        format!("depth{format}"),
        move |state: &mut SimulatedState| {
            state.depth_format = format;
        },
    )
}

fn at(number: u32, format: u32) -> Description<SimulatedState> {
    depth(format).apply(&material(number)).unwrap()
}

/// Materials 0 to 9 are tagged "scene" and were tested at two settings. 10 has no setting.
fn write_seed(path: &Path) {
    let recording = tempfile::tempdir().unwrap();
    let cache = on_disk(&Simulated::default(), recording.path())
        .open()
        .unwrap();
    for (format, number) in [1, 2]
        .into_iter()
        .flat_map(|it| (0..10).map(move |n| (it, n)))
    {
        cache
            .request(at(number, format))
            .tag("scene")
            .wait()
            .unwrap();
    }
    cache.request(material(10)).wait().unwrap();
    drop(cache);
    Merge::new([recording.path()]).write(path).unwrap();
}

#[test]
fn a_player_compiles_each_pipeline_once_at_their_own_setting_and_keeps_its_binary() {
    let (backend, folder) = (Simulated::default(), tempfile::tempdir().unwrap());
    let seed = folder.path().join("seed");
    write_seed(&seed);
    // In the first two runs, two of them are warmed and never requested.
    for (used, loaded) in [(8, 0), (8, 11), (10, 22)] {
        let builder = on_disk(&backend, &folder.path().join("cache")).seed(&seed);
        let cache = builder.open().unwrap();
        let warm_up = cache.warm_up_with().variant_for_tag("scene", &depth(3));
        assert_eq!(warm_up.start().wait().failed, 0);
        for number in 0..used {
            cache.request(at(number, 3)).tag("scene").wait().unwrap();
        }
        cache.request(material(10)).wait().unwrap();
        cache.flush().unwrap();
        let counts = backend.counts();
        assert_eq!((counts.compiled, counts.loaded), (11, loaded));
        assert_eq!(cache.statistics().hits, u64::from(used) + 1);
        assert!(cache.notices().is_empty(), "{:?}", cache.notices());
        drop(cache);
    }
}

#[test]
fn a_change_drops_or_fails_one_pipeline_and_the_rest_go_on() {
    let (backend, folder) = (Simulated::default(), tempfile::tempdir().unwrap());
    write_seed(&folder.path().join("seed"));
    let cache = in_memory(&backend)
        .seed(folder.path().join("seed"))
        .open()
        .unwrap();
    let warm_up = cache.warm_up_with().variant(&depth(3));
    let warm_up = warm_up.change(|description, tags| match description.state().material {
        _ if tags.is_empty() => Ok(None),
        0 => description
            .with(|it| it.shader = hitchless::Part::shader([]))
            .map(Some),
        1 => panic!("a mistake in the game"),
        _ => Ok(Some(description)),
    });
    let warm_up = warm_up.start();
    let progress = warm_up.wait();
    assert_eq!(
        (progress.done, progress.skipped, progress.failed),
        (21, 1, 4)
    );
    assert_eq!(backend.counts().compiled, 8);
    let said = Vec::from_iter(warm_up.failures().iter().map(ToString::to_string));
    assert!(
        said[0].contains("the shader is empty") && said[1].contains("panicked"),
        "{said:?}"
    );
}

#[test]
fn quarantine_holds_for_what_a_change_makes() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let cache = on_disk(&backend, directory.path()).open().unwrap();
    for number in [1, 2] {
        cache.request(material(number)).deferred().submit().unwrap();
    }
    cache.quarantine(at(1, 3).key(), "it crashed");
    cache.quarantine(material(2).key(), "it crashed");
    let warm_up = cache.warm_up_with().variant(&depth(3)).start();
    assert_eq!(warm_up.wait().skipped, 1);
    assert_eq!(warm_up.failures()[0].key(), at(1, 3).key());
}

#[test]
fn one_warm_up_readies_a_new_setting_and_changes_a_fallback_as_its_pipeline() {
    let cache = paused(&Simulated::default());
    let plain = cache.request(material(0)).deferred().submit().unwrap();
    let request = cache.request(material(1)).tag("forest").tag("scene");
    let rock = request.deferred().fallback(plain).submit().unwrap();
    let warm_up = cache.warm_up_with().tag("forest");
    warm_up.variant_for_tag("scene", &depth(3)).start().wait();
    let frame = cache.begin_frame(0);
    for (id, expected) in [(rock, "ready 1"), (plain, "ready 0")] {
        assert_eq!(
            drawn(&frame, cache.variant(id, &depth(3)).unwrap()),
            expected
        );
    }
    assert_eq!(cache.statistics().compiled, 2);
}

fn ready_variant(cache: &Sim, base: PipelineId) {
    cache
        .request(depth(3).apply(&cache.description(base).unwrap()).unwrap())
        .wait()
        .unwrap();
}

#[test]
fn a_variant_falls_back_on_the_same_variant_of_the_fallback_which_is_made_first() {
    let backend = Simulated::default();
    let (gate, order) = backend.hold(|number| number == 1);
    let cache = paused(&backend);
    let plain = cache.request(material(0)).deferred().submit().unwrap();
    let rock = cache
        .request(material(1))
        .deferred()
        .fallback(plain)
        .submit()
        .unwrap();
    let variant = cache.variant(rock, &depth(3)).unwrap();
    cache.set_mode(Mode::Loading);
    gate.await_arrivals(1);
    assert_eq!(*order.lock(), [0, 1]);
    let frame = cache.begin_frame(0);
    assert_eq!(frame.get(variant).pipeline().unwrap().key, at(0, 3).key());
    gate.open();
}

#[test]
fn a_variant_follows_its_bases_fallback_until_it_is_given_its_own() {
    let cache = paused(&Simulated::default());
    let [rock, first, second] = [1, 2, 3].map(|number| submit(&cache, number));
    let variant = cache.variant(rock, &depth(3)).unwrap();
    let of_variant = cache.variant(variant, &depth(3)).unwrap();
    let shown = || [variant, of_variant].map(|id| drawn(&cache.begin_frame(0), id));
    [first, second]
        .into_iter()
        .for_each(|id| ready_variant(&cache, id));

    cache.set_fallback(rock, first).unwrap();
    assert_eq!(shown(), ["fallback 2"; 2]);
    cache
        .request(material(1))
        .fallback(second)
        .submit()
        .unwrap();
    assert_eq!(shown(), ["fallback 3"; 2]);

    let own = cache.request(at(4, 3)).submit().unwrap();
    cache.wait(own).unwrap();
    cache.set_fallback(variant, own).unwrap();
    cache.set_fallback(rock, first).unwrap();
    assert_eq!(shown(), ["fallback 4"; 2]);
}

#[test]
fn pipelines_that_fall_back_on_each_other_can_have_variants() {
    let cache = paused(&Simulated::default());
    let [one, other] = [1, 2].map(|number| submit(&cache, number));
    cache.set_fallback(one, other).unwrap();
    cache.set_fallback(other, one).unwrap();
    let [of_one, of_other] = [one, other].map(|id| cache.variant(id, &depth(3)).unwrap());
    cache.wait(of_one).unwrap();
    assert_eq!(drawn(&cache.begin_frame(0), of_other), "fallback 1");
}

#[test]
fn a_variant_that_does_not_suit_the_fallback_goes_without_one() {
    let cache = paused(&Simulated::default());
    let plain = submit(&cache, 0);
    let rock = cache.request(material(1)).fallback(plain).submit().unwrap();
    let apart = Variant::new("apart", |state: &mut SimulatedState| {
        state.depth_format = state.material;
    });
    let variant = cache.variant(rock, &apart).unwrap();
    cache.wait(cache.variant(plain, &apart).unwrap()).unwrap();
    assert_eq!(drawn(&cache.begin_frame(0), variant), "compiling");
}

#[test]
fn a_variant_loses_a_fallback_that_its_base_no_longer_has() {
    let cache = paused(&Simulated::default());
    let [rock, fitting, unfitting] = [1, 2, 3].map(|number| submit(&cache, number));
    let odd = Variant::new("odd", |state: &mut SimulatedState| {
        state.depth_format = state.material / 3;
    });
    cache.set_fallback(rock, fitting).unwrap();
    let variant = cache.variant(rock, &odd).unwrap();
    cache.wait(cache.variant(fitting, &odd).unwrap()).unwrap();
    assert_eq!(drawn(&cache.begin_frame(0), variant), "fallback 2");
    cache.set_fallback(rock, unfitting).unwrap();
    assert_eq!(drawn(&cache.begin_frame(0), variant), "compiling");
}

#[test]
fn repeating_a_request_with_its_fallback_waits_for_no_edit() {
    let cache = paused(&Simulated::default());
    let plain = submit(&cache, 0);
    let request = || cache.request(material(1)).fallback(plain).submit().unwrap();
    let rock = request();
    cache.variant(rock, &depth(3)).unwrap();
    let gate = Gate::default();
    let held = gate.clone();
    let slow = Variant::new("slow", move |_: &mut SimulatedState| held.pass());
    std::thread::scope(|scope| {
        scope.spawn(|| cache.variant(plain, &slow).unwrap());
        gate.await_arrivals(1);
        request();
        cache.set_fallback(rock, plain).unwrap();
        gate.open();
    });
}

#[test]
fn compaction_keeps_the_binaries_of_what_was_changed_and_not_requested() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let open = || {
        on_disk(&backend, directory.path())
            .binaries(Binaries::Library)
            .open()
            .unwrap()
    };
    let warm = |cache: &Sim| {
        cache
            .request(material(0))
            .deferred()
            .tag("scene")
            .submit()
            .unwrap();
        cache
            .warm_up_with()
            .tag("scene")
            .variant(&depth(3))
            .start()
            .wait();
        cache.flush().unwrap();
    };
    let (cache, mut made) = (open(), 1);
    warm(&cache);
    eventually("libraries are repacked", || {
        make(&cache, made);
        cache.flush().unwrap();
        made += 1;
        backend.counts().packed > u64::from(made)
    });
    drop(cache);
    let cache = open();
    warm(&cache);
    assert_eq!(cache.statistics().loaded, 1);
}
