//! The demo's own manifest: permutations of one material shader.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::Result;
use hitchless_shaders::{Compiler, Manifest};

use crate::device::Api;

const SHADER: &str = include_str!("material.shader");
const SHADER_NAME: &str = "material.shader";

const PIXEL_FEATURES: [&str; 10] = [
    "NORMAL_MAP",
    "SHADOWS",
    "DETAIL",
    "FOG",
    "PARALLAX",
    "ALPHA_TEST",
    "TRIPLANAR",
    "WETNESS",
    "CLEARCOAT",
    "SHEEN",
];
const VERTEX_FEATURES: [&str; 2] = ["SKINNED", "WIND"];
const SURFACES: usize = 1 << PIXEL_FEATURES.len();
const MESH_KINDS: usize = 1 << VERTEX_FEATURES.len();

pub const MOST_PIPELINES: usize = SURFACES * MESH_KINDS;

/// Gives the same code whether or not the machine has glslang.
pub fn compiler() -> Compiler {
    Compiler::new().without_glslang()
}

/// Writes the shader into `folder`, and lists `pipelines` distinct permutations of it. The first
/// has no features, and is the fallback of the others.
pub fn manifest(folder: &Path, api: Api, pipelines: usize) -> Result<Manifest> {
    fs::write(folder.join(SHADER_NAME), SHADER)?;
    Ok(Manifest::parse(
        &text(api, pipelines)?,
        folder.join("material.toml"),
    )?)
}

fn text(api: Api, pipelines: usize) -> Result<String> {
    let (language, is_hlsl) = match api {
        Api::D3d12 => ("hlsl", true),
        Api::Vulkan | Api::Wgpu => ("glsl", false),
    };
    let mut text = format!(
        r#"[defaults]
vertex = {{ path = "{SHADER_NAME}", language = "{language}", defines = {{ VERTEX = true }} }}
pixel = {{ path = "{SHADER_NAME}", language = "{language}" }}
defines = {{ HLSL = {is_hlsl} }}
targets = ["rgba8unorm"]
raster = {{ cull = "none" }}
"#
    );
    // As in a game, each surface comes back later on another kind of mesh.
    let surfaces = pipelines.div_ceil(MESH_KINDS);
    for index in 0..pipelines {
        let (round, surface) = (index / surfaces, index % surfaces);
        // An odd stride visits every surface once, with a mix of features from the start.
        let pixel = features(&PIXEL_FEATURES, surface * 421 % SURFACES);
        let vertex = features(&VERTEX_FEATURES, (surface + round) % MESH_KINDS);
        let name = ["material"].iter().chain(&pixel).chain(&vertex).copied();
        let name = Vec::from_iter(name).join(" ").to_lowercase();
        writeln!(text, "[pipelines.{name:?}]")?;
        for (stage, features) in [("pixel", pixel), ("vertex", vertex)] {
            for feature in features {
                writeln!(text, "{stage}.defines.{feature} = true")?;
            }
        }
        if index > 0 {
            writeln!(text, "fallback = \"material\"")?;
        }
    }
    Ok(text)
}

fn features(all: &[&'static str], bits: usize) -> Vec<&'static str> {
    let chosen = all
        .iter()
        .enumerate()
        .filter(|(bit, _)| bits >> bit & 1 == 1);
    chosen.map(|(_, name)| *name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_count_gives_that_many_permutations() {
        for count in [1, 2, 5, 300, MOST_PIPELINES] {
            // Equal permutations would have one name, which TOML refuses.
            let text = text(Api::Vulkan, count).unwrap();
            let manifest = Manifest::parse(&text, "material.toml").unwrap();
            assert_eq!(manifest.names().len(), count);
        }
    }
}
