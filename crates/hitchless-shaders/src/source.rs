//! A shader to compile: its file or text, stage, entry point, defines and options.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::files;

/// A shader to compile, or a precompiled one to load.
///
/// The extension names the language: `.hlsl`, `.wgsl`, or `.glsl` and its stage extensions such as
/// `.frag`. SPIR-V, DXBC and DXIL are known by their first bytes.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Source {
    pub(crate) path: PathBuf,
    pub(crate) text: Option<Arc<str>>,
    pub(crate) stage: Stage,
    pub(crate) language: Language,
    pub(crate) entry: Option<String>,
    pub(crate) defines: BTreeMap<String, String>,
    pub(crate) options: Arc<Options>,
}

/// What many sources have in common.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Options {
    pub include_directories: Vec<PathBuf>,
    pub shader_model: Option<(u8, u8)>,
    /// Added to HLSL's `b`, `t`, `s` and `u` registers to give Vulkan bindings.
    pub register_shifts: [u32; 4],
    pub arguments: Vec<(Target, String)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            include_directories: Vec::new(),
            shader_model: None,
            register_shifts: [0, 100, 200, 300],
            arguments: Vec::new(),
        }
    }
}

impl Source {
    /// The shader in this file.
    pub fn file(path: impl AsRef<Path>, stage: Stage) -> Self {
        let path = files::absolute(path.as_ref());
        Self {
            language: Language::of(&path),
            path,
            text: None,
            stage,
            entry: None,
            defines: BTreeMap::new(),
            options: Arc::default(),
        }
    }

    /// A shader held in memory. `name` stands for its path in diagnostics and for its includes.
    pub fn text(name: impl AsRef<Path>, text: impl Into<Arc<str>>, stage: Stage) -> Self {
        Self {
            text: Some(text.into()),
            ..Self::file(name, stage)
        }
    }

    /// Names the entry point. The default is the only one of this stage in WGSL and SPIR-V, and
    /// otherwise `main`.
    #[must_use]
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.entry = Some(name.into());
        self
    }

    /// Defines a macro.
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: impl fmt::Display) -> Self {
        self.defines.insert(name.into(), value.to_string());
        self
    }

    /// Sets the language, whatever the extension is.
    #[must_use]
    pub fn language(mut self, language: Language) -> Self {
        self.language = language;
        self
    }

    /// Adds a folder in which to look for includes that are not beside the including file.
    #[must_use]
    pub fn include_directory(mut self, folder: impl AsRef<Path>) -> Self {
        let folders = &mut Arc::make_mut(&mut self.options).include_directories;
        folders.push(files::absolute(folder.as_ref()));
        self
    }

    /// Sets HLSL's shader model. The default is 5.1 for DXBC, and otherwise the lowest from 6.0 up
    /// that has the stage.
    #[must_use]
    pub fn shader_model(mut self, major: u8, minor: u8) -> Self {
        Arc::make_mut(&mut self.options).shader_model = Some((major, minor));
        self
    }

    /// Sets what is added to HLSL's `b`, `t`, `s` and `u` register numbers to give Vulkan bindings.
    /// The default is `[0, 100, 200, 300]`.
    #[must_use]
    pub fn register_shifts(mut self, shifts: [u32; 4]) -> Self {
        Arc::make_mut(&mut self.options).register_shifts = shifts;
        self
    }

    /// Adds a command-line argument for the compiler, when it compiles to `target`.
    #[must_use]
    pub fn argument(mut self, target: Target, argument: impl Into<String>) -> Self {
        let arguments = &mut Arc::make_mut(&mut self.options).arguments;
        arguments.push((target, argument.into()));
        self
    }
}

/// A shader stage, under its Direct3D name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The vertex shader.
    Vertex,
    /// The hull, or tessellation control, shader.
    Hull,
    /// The domain, or tessellation evaluation, shader.
    Domain,
    /// The geometry shader.
    Geometry,
    /// The amplification, or task, shader.
    Amplification,
    /// The mesh shader.
    Mesh,
    /// The pixel, or fragment, shader.
    Pixel,
    /// The compute shader.
    Compute,
}

impl Stage {
    pub(crate) const ALL: [Self; 8] = [
        Self::Vertex,
        Self::Hull,
        Self::Domain,
        Self::Geometry,
        Self::Amplification,
        Self::Mesh,
        Self::Pixel,
        Self::Compute,
    ];
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Vertex => "vertex",
            Self::Hull => "hull",
            Self::Domain => "domain",
            Self::Geometry => "geometry",
            Self::Amplification => "amplification",
            Self::Mesh => "mesh",
            Self::Pixel => "pixel",
            Self::Compute => "compute",
        })
    }
}

/// What a shader is written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// HLSL.
    Hlsl,
    /// GLSL for Vulkan.
    Glsl,
    /// WGSL, with C's `#include`, `#define` and conditionals.
    Wgsl,
    /// Something that only a [`ShaderCompiler`](crate::ShaderCompiler) of the engine's knows.
    Other,
}

impl Language {
    pub(crate) fn of(path: &Path) -> Self {
        match files::fold_case(path.extension().unwrap_or_default()).as_str() {
            "hlsl" | "hlsli" | "fx" => Self::Hlsl,
            "glsl" | "vert" | "tesc" | "tese" | "geom" | "task" | "mesh" | "frag" | "comp" => {
                Self::Glsl
            }
            "wgsl" => Self::Wgsl,
            _ => Self::Other,
        }
    }
}

/// What a shader is compiled to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Target {
    /// SPIR-V, for Vulkan.
    SpirV,
    /// Shader model 5 bytecode, for Direct3D 12.
    Dxbc,
    /// Shader model 6 bytecode, for Direct3D 12.
    Dxil,
    /// Plain WGSL, for wgpu.
    Wgsl,
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SpirV => "SPIR-V",
            Self::Dxbc => "DXBC",
            Self::Dxil => "DXIL",
            Self::Wgsl => "WGSL",
        })
    }
}
