//! Parses pipeline state streams. The first two bytes are the size of the stream.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((size, image)) = input.split_first_chunk()
        && let Ok(description) =
            hitchless_d3d12::parse_stream_image(image, u16::from_le_bytes(*size).into())
    {
        hitchless_fuzz::check_description(&description);
    }
});
