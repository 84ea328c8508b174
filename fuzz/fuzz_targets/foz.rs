//! Imports Fossilize's archives. Whatever comes of one must come back the same from an export.
#![no_main]

use hitchless_vulkan::Description;
use hitchless_vulkan::foz::{Exporter, import};

/// Its key then has any fragment shader, which a valid create-info cannot.
fn discards(description: &Description) -> bool {
    let state = description.state();
    state.rasterization.discard || state.libraries.iter().any(discards)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let imported = import(input)
        .or_else(|_| import(&hitchless_fuzz::foz::packed(input)))
        .unwrap();
    for (_, description) in &imported.pipelines {
        let mut exporter = Exporter::new(Vec::new(), imported.devices.first()).unwrap();
        if exporter.add(description).is_ok() {
            let again = import(&exporter.into_inner()).unwrap();
            assert_eq!(again.skipped, []);
            if !discards(description) {
                assert_eq!(&again.pipelines.last().unwrap().1, description);
            }
        }
    }
});
