//! A driver that crashes, hangs or refuses.

use std::fs::File;
use std::process;

use hitchless::Binaries;
use hitchless::backend::BackendError;
use hitchless_simulated::{Call, Simulated, material};
use hitchless_warm::{Error, Summary};

use crate::earlier_release;
use crate::rig::{BAD, Outcome, PIPELINES, Rig, SHORT, counts, hang, label, run, run_with_notices};

fn abort_on_the_bad_one(call: &Call<'_>, _: &Rig) -> Outcome {
    if call.state.material == BAD {
        process::abort();
    }
    Ok(())
}

#[track_caller]
fn assert_costs_one_pipeline(rig: &Rig, first: Summary, cause: &str) {
    assert_eq!(counts(&first), [39, 0, 1, 1]);
    // With the fault off, only the quarantine can keep it from compiling.
    rig.set_fault(false);
    let second = rig.warm();
    assert_eq!(counts(&second), [0, 39, 1, 1]);
    for summary in [first, second] {
        let failure = &summary.failures[0];
        assert_eq!(failure.name, "material 17");
        assert!(failure.reason.contains(cause), "{}", failure.reason);
    }
    let retried = run(rig.warmer().retry_quarantined(true)).unwrap();
    assert_eq!(counts(&retried), [1, 39, 0, 0]);
}

#[test]
fn a_crash_costs_one_pipeline_which_is_named_and_quarantined() {
    let rig = Rig::new(abort_on_the_bad_one);
    rig.arm();
    assert_costs_one_pipeline(&rig, rig.warm(), "crashed");
}

#[test]
fn a_crash_in_a_library_or_in_a_link_costs_only_what_needs_it() {
    let rig = Rig::new(|call, rig| {
        rig.count(&call.state.material.to_string());
        abort_on_the_bad_one(call, rig)
    });
    let linked = |number, library| {
        let linked = material(number).with(|state| state.libraries = vec![material(library)]);
        linked.unwrap()
    };
    let game = rig.open(Binaries::Off);
    let needing_the_bad_one = (100..106).map(|number| linked(number, BAD));
    for description in needing_the_bad_one.chain([linked(BAD, 1), linked(2, 1)]) {
        game.request(description).wait().unwrap();
    }
    drop(game);
    rig.set_fault(true);
    assert_eq!(counts(&rig.warm()), [2, 0, 8, 8]);
    let crashes = rig.counted(&BAD.to_string());
    assert_eq!(counts(&rig.warm()), [0, 2, 8, 8]);
    assert_eq!(rig.counted(&BAD.to_string()), crashes);
}

#[test]
fn a_hang_costs_one_pipeline_which_is_named_and_quarantined() {
    let rig = Rig::new(|call, _| match call.state.material {
        BAD => hang(),
        _ => Ok(()),
    });
    rig.arm();
    let first = run(rig.warmer().timeout(SHORT)).unwrap();
    assert_costs_one_pipeline(&rig, first, "hung for 2s");
}

#[test]
fn a_crash_in_a_build_loses_no_other_recipe_or_binary() {
    let rig = Rig::new(abort_on_the_bad_one);
    rig.set_fault(true);
    assert_eq!(counts(&rig.build()), [39, 0, 1, 1]);
    let warmed = rig.warm();
    assert_eq!((warmed.compiled, warmed.loaded), (0, 39));
}

#[test]
fn a_binary_that_crashes_the_driver_is_replaced() {
    let rig = Rig::new(|call, rig| match call.from_binary {
        true => abort_on_the_bad_one(call, rig),
        false => Ok(()),
    });
    rig.record(Binaries::Blobs);
    rig.set_fault(true);
    assert_eq!(counts(&rig.warm()), [1, 39, 0, 0]);
}

#[test]
fn a_pipeline_that_hangs_once_is_not_quarantined() {
    let rig = Rig::new(|call, rig| {
        if call.state.material == BAD && rig.count("tries") == 1 {
            hang();
        }
        Ok(())
    });
    rig.arm();
    let (summary, notices) = run_with_notices(rig.warmer().timeout(SHORT));
    assert_eq!(counts(&summary), [40, 0, 0, 0]);
    assert!(
        notices.contains("hung for 2s; trying once more"),
        "{notices}"
    );
}

/// As when several compilers together run out of memory.
#[test]
fn a_pipeline_that_crashes_only_beside_others_is_made_alone() {
    let rig = Rig::serving(|worker, rig| {
        // The OS lets go of this lock when the worker ends.
        let alive = File::create(rig.path(format!("{}.alive", process::id()))).unwrap();
        alive.lock().unwrap();
        let backend = Simulated::default();
        backend.on_create(move |call| {
            if call.state.material != BAD || call.from_binary {
                return Ok(());
            }
            let files = rig.path("").read_dir().unwrap();
            let living = (files.map(|file| file.unwrap().path()))
                .filter(|path| path.extension().is_some_and(|it| it == "alive"))
                .filter(|path| File::open(path).unwrap().try_lock_shared().is_err());
            if rig.count("tries") == 1 || living.count() > 1 || rig.saved_binaries() < 39 {
                process::abort();
            }
            Ok(())
        });
        worker.serve(backend);
    });
    rig.record(Binaries::Off);
    assert_eq!(
        counts(&run(rig.warmer().workers(3)).unwrap()),
        [40, 0, 0, 0]
    );
    assert_eq!(rig.counted("tries"), 2);
    assert_eq!(counts(&rig.warm()), [0, 40, 0, 0]);
}

#[test]
fn a_refused_pipeline_fails_without_quarantine() {
    let rig = Rig::new(|call, _| match call.state.material {
        BAD => Err(BackendError::failed("too many samplers")),
        _ => Ok(()),
    });
    rig.arm();
    let refused = rig.warm();
    assert_eq!(counts(&refused), [39, 0, 1, 0]);
    assert_eq!(refused.failures[0].reason, "too many samplers");
    rig.set_fault(false);
    assert_eq!(counts(&rig.warm()), [1, 39, 0, 0]);
}

#[test]
fn a_driver_that_always_crashes_at_the_start_is_an_error() {
    let rig = Rig::serving(|_, rig| {
        rig.count("starts");
        process::abort();
    });
    let error = run(rig.warmer().workers(1)).unwrap_err();
    assert!(matches!(error, Error::Crashed(_)), "{error}");
    assert_eq!(rig.counted("starts"), 3);
}

#[test]
fn a_crash_is_traced_to_a_recipe_that_has_another_key_today() {
    let rig = Rig::new(abort_on_the_bad_one);
    let game = hitchless::Cache::builder(earlier_release::Game);
    let game = game.directory(rig.path("cache")).open().unwrap();
    for number in 0..PIPELINES {
        let request = game.request(earlier_release::material(number));
        request.label(label(number)).wait().unwrap();
    }
    drop(game);
    rig.set_fault(true);
    assert_costs_one_pipeline(&rig, rig.warm(), "crashed");
}
