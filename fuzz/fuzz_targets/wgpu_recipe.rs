//! Decodes and validates wgpu recipes, with their shaders and layouts.
#![no_main]

use hitchless_wgpu::variants::{alpha_blend, msaa, no_cull, wireframe};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    hitchless_fuzz::check_recipe(input, &[wireframe(), no_cull(), alpha_blend(), msaa(4)]);
});
