//! Makes the stages of a pipeline agree, where each was compiled alone.
//!
//! DXC numbers what the source leaves open from zero in every shader. Compiled code does not say which
//! numbers those are, so on a disagreement the shader is compiled once more, in a way that moves only
//! them. Stages that agree are left as they are.

mod moving;
mod resources;
mod varyings;

use crate::files::Files;
use crate::{Compiler, Error, Language, Shader, Source};
pub(crate) use resources::Placed;
pub(crate) use varyings::set_second_source;

/// One stage of a pipeline.
pub(crate) struct CompiledStage {
    pub source: Source,
    pub shader: Shader,
}

pub(crate) struct Linker<'a> {
    pub compiler: &'a Compiler,
    pub files: &'a Files,
}

impl CompiledStage {
    fn is_hlsl(&self) -> bool {
        self.source.language == Language::Hlsl && !self.shader.is_precompiled
    }
}

impl Linker<'_> {
    fn compile_again(
        &self,
        stage: &CompiledStage,
        change: impl FnOnce(&mut Source),
    ) -> Result<Shader, Error> {
        let mut source = stage.source.clone();
        change(&mut source);
        (self
            .compiler
            .attempt(&source, stage.shader.target(), self.files))
        .result
    }
}
