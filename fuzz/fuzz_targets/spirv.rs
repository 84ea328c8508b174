//! Checks and reflects SPIR-V modules.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = hitchless_vulkan::Shader::new(input);
    hitchless_fuzz::reflect(input, hitchless_shaders::Target::SpirV);
});
