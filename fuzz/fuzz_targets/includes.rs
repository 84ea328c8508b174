//! Expands a shader with the includes `a` and `b`, and traces a compiler's messages back to them.
#![no_main]

use hitchless_fuzz::{Answer, empty_folder, pieces};
use hitchless_shaders::{Compiler, Source, Stage, Target};

/// Whether an include could name a file outside the folder.
fn may_leave(text: &str) -> bool {
    let joined = text.replace(['\\', '\r', '\n'], "");
    let starts = ["\"/", "</", "\"\\", "<\\"];
    joined.contains("..") || starts.iter().any(|start| text.contains(start))
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    if may_leave(input) {
        return;
    }
    let (folder, pieces) = (empty_folder(), pieces(input.as_bytes()));
    let text = |index| String::from_utf8_lossy(pieces.get(index).copied().unwrap_or_default());
    for (index, name) in [(1, "a"), (2, "b")] {
        std::fs::write(folder.join(name), &*text(index)).unwrap();
    }
    let compiler = Compiler::new().with(Answer(Err(text(3).into_owned())));
    for name in ["main.hlsl", "main.wgsl"] {
        let source = Source::text(folder.join(name), text(0), Stage::Compute).define("FOG", 1);
        let error = compiler.compile(&source, Target::SpirV).unwrap_err();
        assert!(!error.to_string().is_empty());
    }
});
