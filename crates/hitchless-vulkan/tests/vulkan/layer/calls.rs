//! A program cannot tell the layer's creation calls from the driver's.

use std::alloc::{self, Layout};
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::sync::Mutex;
use std::{fs, ptr};

use ash::vk::{
    self, Handle, PipelineCreateFlags as Flags, PipelineCreationFeedbackFlags as Feedback,
};

use super::program::{NO_CACHE, Program, Wanted, wanted};
use super::{Installation, LAYER, RADV, VALIDATION, text};
use crate::child;

const PLAIN: Flags = Flags::empty();
const MUST_NOT_COMPILE: Flags = Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;

#[test]
fn equal_pipelines_are_objects_of_their_own_with_their_own_private_data() {
    if child::arguments().is_some() {
        let program = Program::new();
        let (device, info) = (&program.device, Default::default());
        // SAFETY: the feature is enabled, and the objects are this device's.
        unsafe {
            let slot = device.create_private_data_slot(&info, None).unwrap();
            for _ in 0..2 {
                let both = [program.create(1), program.create(1)];
                assert_eq!(both.map(|it| device.get_private_data(it, slot)), [0, 0]);
                device.set_private_data(both[0], slot, 7).unwrap();
                assert_eq!(both.map(|it| device.get_private_data(it, slot)), [7, 0]);
                both.into_iter().for_each(|it| program.destroy(it));
            }
            device.destroy_private_data_slot(slot, None);
        }
        return;
    }
    let installed = Installation::new(RADV);
    let cold = installed.run(&[]).summary;
    assert_eq!((cold.calls, cold.misses, cold.unrecorded), (4, 1, 0));
    let warm = installed.run(&[]).summary;
    assert_eq!((warm.calls, warm.hits, warm.misses), (4, 1, 0));
    let runs = installed.archive().runs().unwrap();
    let compiles = runs.iter().map(|run| run.statistics.compiled);
    assert_eq!(compiles.sum::<u64>(), 1, "the others came from its binary");
}

static ALLOCATIONS: Mutex<BTreeMap<usize, Layout>> = Mutex::new(BTreeMap::new());

unsafe extern "system" fn allocate(
    _: *mut c_void,
    size: usize,
    alignment: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    let layout = Layout::from_size_align(size.max(1), alignment).unwrap();
    // SAFETY: the size is not zero.
    let memory = unsafe { alloc::alloc(layout) };
    ALLOCATIONS.lock().unwrap().insert(memory.addr(), layout);
    memory.cast()
}

unsafe extern "system" fn refuse_to_reallocate(
    _: *mut c_void,
    _: *mut c_void,
    _: usize,
    _: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    ptr::null_mut()
}

unsafe extern "system" fn free(_: *mut c_void, memory: *mut c_void) {
    if !memory.is_null() {
        let layout = ALLOCATIONS.lock().unwrap().remove(&memory.addr());
        // SAFETY: `allocate` returned it, with this layout.
        unsafe { alloc::dealloc(memory.cast(), layout.expect("it is ours")) };
    }
}

#[test]
fn allocation_callbacks_make_and_free_the_pipeline() {
    if child::arguments().is_some() {
        let program = Program::new();
        let allocator = vk::AllocationCallbacks::default()
            .pfn_allocation(Some(allocate))
            .pfn_reallocation(Some(refuse_to_reallocate))
            .pfn_free(Some(free));
        let (_, made) = program.batch(NO_CACHE, &[wanted(1, PLAIN)], Some(&allocator));
        assert!(!ALLOCATIONS.lock().unwrap().is_empty());
        // SAFETY: it was made with this allocator.
        unsafe { (program.device).destroy_pipeline(made[0].pipeline, Some(&allocator)) };
        return assert!(ALLOCATIONS.lock().unwrap().is_empty());
    }
    let installed = Installation::new(RADV);
    assert_eq!(installed.run(&[]).summary.misses, 1);
    assert_eq!(installed.run(&[]).summary.hits, 1);
}

#[test]
fn a_batch_keeps_its_derivatives_failures_and_early_return() {
    if child::arguments().is_some() {
        let program = Program::new();
        let derived = |value, flags| Wanted {
            base: Some(0),
            ..wanted(value, Flags::DERIVATIVE | flags)
        };
        let batches: [&[_]; 3] = [
            &[
                wanted(1, Flags::ALLOW_DERIVATIVES),
                derived(2, PLAIN),
                derived(3, MUST_NOT_COMPILE),
            ],
            &[wanted(4, MUST_NOT_COMPILE), wanted(5, PLAIN)],
            &[
                wanted(6, MUST_NOT_COMPILE | Flags::EARLY_RETURN_ON_FAILURE),
                wanted(7, PLAIN),
            ],
        ];
        return child::report(format_args!(
            "{:?}",
            batches.map(|batch| {
                let (result, made) = program.batch(NO_CACHE, batch, None);
                made.iter().for_each(|it| program.destroy(it.pipeline));
                let exists = |it: &super::program::Made| {
                    !it.pipeline.is_null() && it.feedback.contains(Feedback::VALID)
                };
                (result, Vec::from_iter(made.iter().map(exists)))
            })
        ));
    }
    let installed = Installation::new(RADV);
    let alone = installed.run_without_layer(&[]).report();
    assert!(alone.contains("REQUIRED, [false, true]"), "{alone}");
    for layers in [[LAYER, VALIDATION], [VALIDATION, LAYER]] {
        let run = installed.run_with(&[], &layers);
        assert_eq!(run.report(), alone);
        assert_eq!((run.summary.calls, run.summary.unrecorded), (7, 0));
    }
    assert_eq!(installed.archive().summary().unwrap().recipes, 3);
}

/// Creates two pipelines through caches that start from the file `from`, and saves them merged.
fn use_own_caches(from: &str, to: &str, flags: Flags) {
    let (program, data) = (Program::new(), fs::read(from).unwrap_or_default());
    let device = &program.device;
    let mut info = vk::PipelineCacheCreateInfo::default();
    if !data.is_empty() {
        info = info.initial_data(&data);
    }
    // SAFETY: the data is this driver's, and one thread uses the caches.
    unsafe {
        let caches = [(); 2].map(|()| device.create_pipeline_cache(&info, None).unwrap());
        // RADV tells constants apart by their offsets too, which the layer does not keep.
        let kinds = [PLAIN, Flags::DISABLE_OPTIMIZATION];
        let hits = [0, 1].map(|place| {
            let (_, made) = program.batch(caches[place], &[wanted(0, flags | kinds[place])], None);
            program.destroy(made[0].pipeline);
            (made[0].feedback).contains(Feedback::APPLICATION_PIPELINE_CACHE_HIT)
        });
        device
            .merge_pipeline_caches(caches[0], &caches[1..])
            .unwrap();
        device.destroy_pipeline_cache(caches[1], None);
        fs::write(to, device.get_pipeline_cache_data(caches[0]).unwrap()).unwrap();
        device.destroy_pipeline_cache(caches[0], None);
        child::report(format_args!("{hits:?}"));
    }
}

#[test]
fn the_programs_own_cache_gets_its_pipelines_and_is_used_when_it_has_them() {
    if let Some(arguments) = child::arguments() {
        let is_saved = !arguments[0].is_empty();
        let flags = if is_saved { MUST_NOT_COMPILE } else { PLAIN };
        return use_own_caches(&arguments[0], &arguments[1], flags);
    }
    let installed = Installation::new(RADV);
    let [saved, unused] = ["saved", "unused"].map(|name| installed.file(name));
    let (saved, unused) = (text(&saved), text(&unused));
    for hits in [0, 2] {
        let run = installed.run_validated(&["", saved]);
        assert_eq!((&*run.report(), run.summary.hits), ("[false, false]", hits));
        let alone = installed.run_without_layer(&[saved, unused]);
        assert_eq!(alone.report(), "[true, true]");
    }
    let new = Installation::new(RADV);
    assert_eq!(new.run_validated(&[saved, unused]).report(), "[true, true]");
    assert_eq!(new.archive().summary().unwrap().recipes, 2);
}

#[test]
fn the_programs_own_cache_is_filled_when_hitchless_can_keep_nothing() {
    if let Some(arguments) = child::arguments() {
        return use_own_caches(&arguments[0], &arguments[1], PLAIN);
    }
    let installed = Installation::new(RADV);
    fs::write(installed.cache(), "not a folder").unwrap();
    let saved = installed.file("saved");
    installed.run(&["", text(&saved)]);
    let alone = installed.run_without_layer(&[text(&saved); 2]);
    assert_eq!(alone.report(), "[true, true]");
}

#[test]
fn a_cache_that_began_with_entries_goes_to_the_driver_before_any_compile() {
    if let Some(arguments) = child::arguments() {
        return use_own_caches(&arguments[0], &arguments[1], PLAIN);
    }
    let installed = Installation::new(RADV);
    let saved = installed.file("saved");
    installed.run_without_layer(&["", text(&saved)]);
    let run = installed.run_validated(&[text(&saved); 2]);
    assert_eq!((&*run.report(), run.summary.misses), ("[true, true]", 2));
}

#[test]
fn an_object_name_becomes_the_label() {
    if child::arguments().is_some() {
        let program = Program::new();
        let pipeline = program.create(1);
        let name = vk::DebugUtilsObjectNameInfoEXT::default()
            .object_handle(pipeline)
            .object_name(c"water <\"deep\">");
        let names = ash::ext::debug_utils::Device::new(&program.instance, &program.device);
        // SAFETY: the instance has the extension.
        unsafe { names.set_debug_utils_object_name(&name) }.unwrap();
        return program.destroy(pipeline);
    }
    let installed = Installation::new(RADV);
    installed.run_validated(&[]);
    let archive = installed.archive();
    assert_eq!(archive.recipes().unwrap()[0].label(), "water <\"deep\">");
    let log = archive.runs().unwrap().remove(0);
    assert_eq!(log.misses[0].label, "water <\"deep\">");
}
