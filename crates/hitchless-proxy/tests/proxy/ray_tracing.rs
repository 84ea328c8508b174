//! State objects, on a device that traces rays.

use crate::rig::{Rig, expected_warm_up, say, wait_for_warm_up};
use crate::scene;
use crate::tracer::{self, BY_DAY, BY_NIGHT, Tracer};

#[test]
#[ignore = "needs a device with ray tracing"]
fn state_objects_are_recorded_and_trace_the_same_when_warmed() {
    let rig = Rig::new(|| {
        let device = scene::device();
        wait_for_warm_up();
        let tracer = Tracer::new(&device, |_, _| ());
        let create = tracer::on_device(&device);
        say!("{:?}", tracer.play(&create));
    });
    let alone = rig.alone();
    assert_eq!(alone, [format!("{:?}", [BY_DAY, BY_DAY, BY_NIGHT])]);
    let (first, second) = (rig.run(0), rig.run(4));
    assert_eq!([first.counts(), second.counts()], [[0, 4, 0], [4, 0, 0]]);
    assert_eq!([first.said, second.said], [alone.clone(), alone]);
}

#[test]
#[ignore = "needs a device with ray tracing"]
fn a_warmed_pipeline_that_is_never_taken_does_not_keep_the_device_through_its_collection() {
    let rig = Rig::new(|| {
        let device = scene::device();
        wait_for_warm_up();
        let tracer = Tracer::new(&device, |_, _| ());
        let create = tracer::on_device(&device);
        let collection = tracer.collection(&create);
        if expected_warm_up() == 0 {
            tracer.linked(&create, &collection);
        }
        drop((collection, tracer, create));
        say!("{}", scene::release(device));
    });
    let (first, second) = (rig.run(0), rig.run(2));
    assert_eq!([first.counts(), second.counts()], [[0, 2, 0], [1, 0, 0]]);
    assert_eq!([first.said, second.said], [["0"], ["0"]]);
}
