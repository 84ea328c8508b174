//! The commands that use a device: Direct3D 12 on Windows, and Vulkan on `amd-offline` elsewhere.

mod adapters;
#[cfg(windows)]
mod agility;
mod build;
mod damage;
mod demo;
mod elsewhere;
mod formats;
#[cfg(target_os = "linux")]
mod fossilize;
#[cfg(target_os = "linux")]
mod life;
#[cfg(target_os = "linux")]
mod radv;
#[cfg(target_os = "linux")]
pub mod recorded;
mod selftest;
mod warm;
mod watch;
#[cfg(all(feature = "wgpu", target_os = "linux"))]
mod wgpu;
#[cfg(all(feature = "wgpu", target_os = "linux"))]
mod wgsl_of_0_1;

use std::fs;

use serde_json::Value;

use crate::program::Folder;

const BACKEND: &str = if cfg!(windows) { "d3d12" } else { "vulkan" };
const DEVICE: &str = if cfg!(windows) {
    "--backend d3d12"
} else {
    "--adapter amd-offline"
};
const LANGUAGE: &str = if cfg!(windows) { "hlsl" } else { "glsl" };

/// Vertex, pixel and compute. The pixel shader includes `tint.inc`.
const SHADERS: [&str; 3] = if cfg!(windows) {
    [
        "float4 main(float4 p : POSITION) : SV_Position { return p; }",
        "#include \"tint.inc\"\nfloat4 main() : SV_Target { return float4(TINT, SHADE, 0, 1); }",
        "RWBuffer<uint> counts;\n[numthreads(1, 1, 1)] void main() { counts[0] = 1; }",
    ]
} else {
    [
        "layout(location = 0) in vec4 p;\nvoid main() { gl_Position = p; }",
        "#include \"tint.inc\"\nlayout(location = 0) out vec4 c;\nvoid main() { c = vec4(TINT, SHADE, 0, 1); }",
        "layout(local_size_x = 1) in;\nlayout(binding = 0) buffer B { uint count; };\nvoid main() { count = 1u; }",
    ]
};
const PIPELINES: u64 = 4;

/// A folder with `pipelines.toml`, and its shaders in `src`.
fn project() -> Folder {
    let folder = Folder::new();
    let [vertex, pixel, compute] = ["vertex", "pixel", "compute"]
        .map(|stage| format!("{stage} = {{ path = 'src/{stage}', language = '{LANGUAGE}' }}"));
    let manifest = format!(
        "[pipelines.terrain]\n{vertex}\n{pixel}\npermutations.defines.SHADE = [0.1, 0.2, 0.3]\n\
         [pipelines.cull]\n{compute}\n[pipelines.cull_again]\n{compute}\n"
    );
    fs::create_dir(folder.path("src")).unwrap();
    save(&folder, "pipelines.toml", &manifest);
    save(&folder, "src/tint.inc", "#define TINT 0.5\n");
    for (stage, text) in ["vertex", "pixel", "compute"].iter().zip(SHADERS) {
        save(&folder, &format!("src/{stage}"), text);
    }
    folder
}

/// By rename, so that a watcher never sees half of it.
fn save(folder: &Folder, name: &str, text: &str) {
    fs::write(folder.path("saving"), text).unwrap();
    // Wine refuses to replace a file at the moment that the watcher reads it.
    hitchless_simulated::eventually("the file is replaced", || {
        fs::rename(folder.path("saving"), folder.path(name)).is_ok()
    });
}

/// Runs `line` on the tests' device.
#[track_caller]
fn on_device(folder: &Folder, line: &str, exit_code: i32) -> Value {
    folder.json(&format!("{line} {DEVICE}"), exit_code)
}

#[track_caller]
fn counts(result: &Value) -> [u64; 4] {
    ["pipelines", "compiled", "loaded", "failed"].map(|field| result[field].as_u64().unwrap())
}

/// The counts of a run over pipelines that have all been created before. Wine's own Direct3D 12
/// has no binaries, and so compiles again.
fn second_time(pipelines: u64) -> [u64; 4] {
    let has_binaries = !cfg!(windows) || {
        let adapter = &on_device(&Folder::new(), "adapters", 0)["adapters"][0];
        adapter["blobs"] == true || adapter["libraries"] == true
    };
    match has_binaries {
        true => [pipelines, 0, pipelines, 0],
        false => [pipelines, pipelines, 0, 0],
    }
}
