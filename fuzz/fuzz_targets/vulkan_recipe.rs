//! Decodes and validates Vulkan recipes, with their layouts and render passes.
#![no_main]

use hitchless_vulkan::variants::{alpha_blend, msaa, no_cull, wireframe};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    hitchless_fuzz::check_recipe(input, &[wireframe(), no_cull(), alpha_blend(), msaa(4)]);
});
