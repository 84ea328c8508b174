//! Expands a shader with the includes `a` and `b`, and traces a compiler's messages back to them.
#![no_main]

use hitchless_fuzz::{Answer, empty_folder, pieces};
use hitchless_shaders::{Compiler, Job, Output, ShaderCompiler, Source, Stage, Target};

/// Opens both includes, and fails with these messages.
struct Opener(String);

impl ShaderCompiler for Opener {
    fn accepts(&self, _: &Job<'_>) -> bool {
        true
    }

    fn version(&self) -> Result<String, String> {
        Ok(String::new())
    }

    fn opens_files(&self) -> bool {
        true
    }

    fn compile(&self, job: &Job<'_>) -> Result<Output, String> {
        let _ = ["a", "B"].map(|name| job.open(name));
        Err(self.0.clone())
    }
}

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
    // A message's file is looked up too.
    if !text(3).contains(['/', '\\']) {
        let source = Source::text(folder.join("main.hlsl"), text(0), Stage::Compute);
        let compiler = Compiler::new().with(Opener(text(3).into_owned()));
        compiler.compile(&source, Target::SpirV).unwrap_err();
    }
});
