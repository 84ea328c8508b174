//! Decodes and validates Direct3D 12 recipes.
#![no_main]

use hitchless_d3d12::variants::{alpha_blend, msaa, no_cull, wireframe};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let variants = [wireframe(), no_cull(), alpha_blend(), msaa(4)];
    if let Some(description) = hitchless_fuzz::check_recipe(input, &variants) {
        description.state().problems();
    }
});
