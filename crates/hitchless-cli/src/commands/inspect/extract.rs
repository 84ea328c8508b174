//! Each shader's bytecode as a file, for a disassembler or a vendor's tools.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use hitchless::tools::Recipe;
use hitchless::{Key, Part, PartKind};
use hitchless_d3d12::container::Reflection;
use serde::Serialize;

use crate::output::{self, Text, counted};
use crate::recipes::Archives;

const SPIRV_MAGIC: [u8; 4] = 0x0723_0203_u32.to_le_bytes();

#[derive(Serialize)]
pub struct Extracted {
    directory: String,
    /// Each is named by the shader's key, which is what `--show` prints for it.
    files: Vec<String>,
}

impl Extracted {
    pub fn write(archives: &Archives, recipes: &[Recipe], directory: &Path) -> Result<Self> {
        fs::create_dir_all(directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
        let (mut written, mut files) = (HashSet::<Key>::new(), Vec::new());
        for recipe in recipes {
            for part in archives.holder(recipe)?.parts(recipe)? {
                if part.kind() == PartKind::Shader && written.insert(part.key()) {
                    let name = format!("{}.{}", part.key(), extension(&part));
                    output::write_whole(&directory.join(&name), part.bytes())?;
                    files.push(name);
                }
            }
        }
        let directory = directory.display().to_string();
        Ok(Self { directory, files })
    }

    pub fn describe(&self, text: &mut Text) {
        let shaders = counted(self.files.len() as u64, "shader");
        text.line(format_args!("Wrote {shaders} to {}", self.directory));
    }
}

fn extension(shader: &Part) -> &'static str {
    let bytes = shader.bytes();
    match bytes.first_chunk() {
        Some(&SPIRV_MAGIC) => "spv",
        Some(b"DXBC") if Reflection::of(bytes).is_ok_and(|it| it.model < (6, 0)) => "dxbc",
        // A ray-tracing library has no one stage to reflect.
        Some(b"DXBC") => "dxil",
        _ if str::from_utf8(bytes).is_ok() => "wgsl",
        _ => "bin",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_shader_has_its_extension() {
        let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        for name in [
            "hitchless-d3d12/tests/d3d12/shaders/material.pixel.dxbc",
            "hitchless-d3d12/tests/d3d12/shaders/material.pixel.dxil",
            "hitchless-vulkan/examples/offscreen/triangle.vert.spv",
        ] {
            let shader = Part::shader(fs::read(crates.join(name)).unwrap());
            assert_eq!(Some(extension(&shader)), name.rsplit('.').next());
        }
        assert_eq!(extension(&Part::shader(&b"fn main() {}"[..])), "wgsl");
    }
}
