//! Reflects DXBC and DXIL containers, and reads and rewrites root signatures.
#![no_main]

use hitchless_d3d12::container::{Reflection, RootLayout};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(reflection) = Reflection::of(input) {
        hitchless_fuzz::reflect(input, hitchless_shaders::Target::Dxil);
        hitchless_fuzz::reflect(input, hitchless_shaders::Target::Dxbc);
        for binding in reflection.bindings.iter().flatten() {
            let layout = reflection.root_layout.as_ref();
            let _ = layout.map(|layout| layout.provides(reflection.stage, binding));
        }
    }
    if let Ok(layout) = RootLayout::parse(input) {
        let written = layout.to_bytes();
        assert_eq!(RootLayout::parse(&written).unwrap().to_bytes(), written);
    }
});
