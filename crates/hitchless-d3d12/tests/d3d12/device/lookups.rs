//! What a native desc costs once it has been seen, on the real implementation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use hitchless_d3d12::*;
use windows::Win32::Graphics::Direct3D12::D3D12_CULL_MODE_NONE;

use super::native::graphics_desc;
use super::{memory_cache, real_device};
use crate::fixtures::{bytes, draw, shader};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_repeated_desc_allocates_nothing() {
    let cache = memory_cache(real_device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let unregistered = graphics_desc(&root);
    let mut registered = graphics_desc(&root);
    registered.VS = cache
        .backend()
        .register_shader(&shader!("draw.vertex.dxbc"));
    registered.PS = cache.backend().register_shader(&shader!("draw.pixel.dxbc"));
    for desc in [unregistered, registered] {
        let create = || unsafe { cache.create_graphics_pipeline_state(&desc) }.unwrap();
        let first = create();
        // A contended lock allocates once for each thread.
        let allocations = (0..10).map(|_| {
            let before = ALLOCATIONS.get();
            assert_eq!(create(), first);
            ALLOCATIONS.get() - before
        });
        assert_eq!(allocations.min(), Some(0));
    }
}

#[test]
fn descs_with_one_shader_share_one_copy_of_it() {
    let cache = memory_cache(real_device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let mut unculled = graphics_desc(&root);
    unculled.RasterizerState.CullMode = D3D12_CULL_MODE_NONE;
    let [first, second] = [graphics_desc(&root), unculled].map(|desc| unsafe {
        cache.create_graphics_pipeline_state(&desc).unwrap();
        let id = cache.find(&cache.backend().describe_graphics(&desc).unwrap());
        let kept = cache.description(id.unwrap()).unwrap();
        kept.state().pixel.clone().unwrap()
    });
    assert_eq!(first.bytes().as_ptr(), second.bytes().as_ptr());
}

#[test]
fn a_desc_gets_its_own_pipeline_after_a_hot_reload_of_its_id() {
    let cache = memory_cache(real_device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let create = || unsafe { cache.create_graphics_pipeline_state(&graphics_desc(&root)) }.unwrap();
    create();
    let id = cache.find(&draw().build().unwrap()).unwrap();
    let edited = draw()
        .pixel(&shader!("draw.inverted.dxbc"))
        .build()
        .unwrap();
    let replacement = (*cache.request(edited.clone()).wait().unwrap()).clone();
    cache.replace([(id, edited)]).unwrap();
    drop(cache.begin_frame(0));
    assert_eq!(*cache.wait(id).unwrap(), replacement);
    assert_ne!(create(), replacement);
}
