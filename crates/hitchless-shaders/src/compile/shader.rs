//! A compiled shader, checked to be of the form and stage that were asked for.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use hitchless::Part;

use super::Output;
use crate::api::StageCode;
use crate::files::{self, File};
use crate::reflect::{self, Interface, Specialized};
use crate::spirv_editor::Editor;
use crate::{Diagnostic, Error, ErrorKind, Source, Stage, Target};

/// A compiled shader. Clones share it.
#[derive(Debug, Clone)]
pub struct Shader {
    part: Part,
    stage: Stage,
    target: Target,
    pub(crate) interface: Arc<Interface>,
    warnings: Arc<[Diagnostic]>,
    path: Option<Arc<Path>>,
    pub(crate) is_precompiled: bool,
    /// The values that a pipeline gives its constants.
    pub(crate) specialized: Vec<Specialized>,
}

impl Shader {
    pub(super) fn new(
        source: &Source,
        path: &Path,
        target: Target,
        part: Part,
        output: Option<&Output>,
        warnings: Vec<Diagnostic>,
    ) -> Result<Self, Error> {
        let reflect =
            |code| reflect::shader(code, target, source.stage, source.entry.as_deref(), &[]);
        let mut interface = reflect(part.bytes())
            .map_err(|cause| Error::in_file(ErrorKind::Shader, path, cause))?;
        if let Some(output) = output {
            if !output.unoptimized.is_empty() {
                interface.unoptimized = reflect(&output.unoptimized).ok().map(Arc::new);
            }
            match target {
                Target::SpirV => {
                    interface.fixed_constants = output.listing.lines().map(String::from).collect()
                }
                _ => reflect::listing::name_resources(&mut interface, &output.listing),
            }
        }
        Ok(Self {
            part,
            stage: source.stage,
            target: interface.bytecode.unwrap_or(target),
            interface: Arc::new(interface),
            warnings: warnings.into(),
            path: Some(path.into()),
            is_precompiled: output.is_none(),
            specialized: Vec::new(),
        })
    }

    /// This SPIR-V shader after a change.
    pub(crate) fn edited(&self, change: impl FnOnce(&mut Editor)) -> Result<Self, Error> {
        let mut editor = Editor::new(self.bytes());
        change(&mut editor);
        let part = Part::shader(editor.into_bytes());
        (Self {
            part,
            ..self.clone()
        }
        .reflected_again())
        .map_err(|cause| Error::new(ErrorKind::Shader, cause))
    }

    /// With those of `values` that are for its constants, on which the sizes of arrays may depend.
    pub(crate) fn specialize(&self, values: &BTreeMap<String, String>) -> Result<Self, String> {
        let mut shader = self.clone();
        for constant in &self.interface.constants {
            let value = constant.specialize(values);
            shader
                .specialized
                .extend(value.map_err(|cause| format!("in {}, {cause}", self.title()))?);
        }
        if shader.specialized.is_empty() || self.target != Target::SpirV {
            return Ok(shader);
        }
        shader.reflected_again()
    }

    fn reflected_again(mut self) -> Result<Self, String> {
        let (entry, values) = (Some(self.entry()), &self.specialized);
        let mut interface = reflect::shader(self.bytes(), self.target, self.stage, entry, values)?;
        interface
            .unoptimized
            .clone_from(&self.interface.unoptimized);
        self.interface = Arc::new(interface);
        Ok(self)
    }

    /// For a message: `the pixel shader rock.hlsl`.
    pub(crate) fn title(&self) -> String {
        let name = self.path.as_deref().and_then(Path::file_name);
        let name = name.map(|name| format!(" {}", name.display()));
        format!("the {} shader{}", self.stage, name.unwrap_or_default())
    }

    /// The shader of a stage of a pipeline, whose code was reflected as `interface`.
    pub(crate) fn reflected(code: &StageCode, interface: Arc<Interface>) -> Self {
        Self {
            part: code.part.clone(),
            stage: code.stage,
            target: interface.bytecode.unwrap_or(code.target),
            interface,
            warnings: Arc::default(),
            path: None,
            is_precompiled: true,
            specialized: Vec::new(),
        }
    }

    /// The shader in `file`, or `None` if that is text.
    pub(super) fn precompiled(
        source: &Source,
        file: &File,
        target: Target,
    ) -> Option<Result<Self, Error>> {
        let fail =
            |message: &str| Some(Err(Error::in_file(ErrorKind::Shader, &file.path, message)));
        let code = match (file.bytes.first_chunk::<4>(), target) {
            (Some(b"\x03\x02\x23\x07"), Target::SpirV) => file.bytes.clone(),
            (Some(b"\x07\x23\x02\x03"), Target::SpirV) => {
                let words = file.bytes.chunks(4);
                words.flat_map(|word| word.iter().rev().copied()).collect()
            }
            (Some(b"DXBC"), Target::Dxbc | Target::Dxil) => file.bytes.clone(),
            (Some(b"\x03\x02\x23\x07" | b"\x07\x23\x02\x03"), _) => {
                return fail(&format!("this is SPIR-V, and {target} is needed"));
            }
            (Some(b"DXBC"), _) => {
                return fail(&format!(
                    "this is Direct3D bytecode, and {target} is needed"
                ));
            }
            _ => {
                let extension = files::fold_case(file.path.extension()?);
                return match extension.as_str() {
                    "spv" | "spirv" | "dxbc" | "dxil" | "cso" if file.bytes.is_empty() => {
                        fail("the file is empty")
                    }
                    "spv" | "spirv" => fail("this is not SPIR-V: it lacks the magic number"),
                    "dxbc" | "dxil" | "cso" => fail("this is not a DXBC or DXIL container"),
                    _ => None,
                };
            }
        };
        Some(Self::new(
            source,
            &file.path,
            target,
            Part::shader(code),
            None,
            Vec::new(),
        ))
    }

    /// The code, for a description.
    pub fn part(&self) -> &Part {
        &self.part
    }

    /// The code: SPIR-V words in little-endian order, a DXBC or DXIL container, or WGSL in UTF-8.
    pub fn bytes(&self) -> &[u8] {
        self.part.bytes()
    }

    /// The name of the entry point.
    pub fn entry(&self) -> &str {
        &self.interface.entry
    }

    /// The stage that it was compiled for.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// The form of the code.
    pub fn target(&self) -> Target {
        self.target
    }

    /// What the compiler warned of.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}
