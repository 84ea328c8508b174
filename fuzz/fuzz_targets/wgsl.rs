//! Gives WGSL its canonical spelling, which must be stable, and mean to naga what the source does.
#![no_main]

use hitchless_wgpu::Shader;
use naga::front::wgsl::parse_str;

/// Without what has a place in the text.
fn meaning(module: &naga::Module) -> String {
    let printed = format!("{:?}", (&module.types, &module.global_expressions));
    let bodies = module.functions.iter().map(|(_, it)| &it.expressions);
    bodies.fold(printed, |all, body| format!("{all} {body:?}"))
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let shader = Shader::wgsl(text);
    let spelled = str::from_utf8(shader.part().bytes()).unwrap();
    assert_eq!(Shader::wgsl(spelled), shader);
    if let Ok(module) = parse_str(text) {
        assert_eq!(meaning(&parse_str(spelled).unwrap()), meaning(&module));
    }
});
