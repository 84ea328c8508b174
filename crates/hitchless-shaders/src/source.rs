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
    /// Values for the specialisation constants that a compiler has to fix.
    pub(crate) constants: BTreeMap<String, String>,
    pub(crate) linking: Linking,
}

/// What is changed in an HLSL shader to link it with the other stages.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Linking {
    /// For the resources that the source gives none.
    pub registers: Vec<Register>,
    /// Code to put after the shader's own.
    pub appendix: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Register {
    pub resource: String,
    pub letter: char,
    pub number: u32,
    pub space: u32,
}

/// The arguments for one target, for a compiler that cannot take `-I` and `-D` as they are.
#[derive(Default)]
pub(crate) struct SplitArguments<'a> {
    /// After those of the options.
    pub include_directories: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<&'a str>,
    pub others: Vec<&'a str>,
}

/// What many sources have in common.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Options {
    /// The manifest's folder, which paths in `arguments` and in debug information start from.
    pub base_folder: Option<PathBuf>,
    pub include_directories: Vec<PathBuf>,
    pub shader_model: Option<(u8, u8)>,
    /// Added to HLSL's `b`, `t`, `s` and `u` registers to give Vulkan bindings.
    pub register_shifts: [u32; 4],
    pub arguments: Vec<(Target, String)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            base_folder: None,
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
            constants: BTreeMap::new(),
            linking: Linking::default(),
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

    /// Adds a folder in which to look for includes, as a compiler's `-I` does.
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

    /// Adds a command-line argument for the compiler, when it compiles to `target`. A relative path
    /// in it starts from the shader's folder.
    #[must_use]
    pub fn argument(mut self, target: Target, argument: impl Into<String>) -> Self {
        let arguments = &mut Arc::make_mut(&mut self.options).arguments;
        arguments.push((target, argument.into()));
        self
    }

    fn base_folder(&self) -> &Path {
        let own = self.path.parent().unwrap_or(&self.path);
        self.options.base_folder.as_deref().unwrap_or(own)
    }

    pub(crate) fn arguments(&self, target: Target) -> impl Iterator<Item = &str> {
        let arguments = self.options.arguments.iter();
        arguments.filter_map(move |(to, argument)| (*to == target).then_some(argument.as_str()))
    }

    pub(crate) fn split_arguments(&self, target: Target) -> SplitArguments<'_> {
        let mut split = SplitArguments {
            include_directories: self.options.include_directories.clone(),
            ..SplitArguments::default()
        };
        // Only `fxc` is usually given slashes, and elsewhere one may start a path.
        let is_sign = |sign| sign == '-' || (sign == '/' && target == Target::Dxbc);
        let mut arguments = self.arguments(target);
        while let Some(argument) = arguments.next() {
            let option = argument.strip_prefix(is_sign).unwrap_or_default();
            let mut value = || match option[1..].trim_start() {
                "" => arguments.next().unwrap_or_default(),
                joined => joined,
            };
            if option.starts_with('I') {
                let folder = files::join(self.base_folder(), value());
                split.include_directories.push(folder);
            } else if option.starts_with('D') {
                split.defines.push(value());
            } else {
                split.others.push(argument);
            }
        }
        split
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
