//! Parses the descs of state objects.
#![no_main]

libfuzzer_sys::fuzz_target!(|image: &[u8]| {
    if let Ok(description) = hitchless_d3d12::parse_state_object_image(image) {
        hitchless_fuzz::check_description(&description);
    }
});
