//! HLSL to DXIL or SPIR-V, through the user's own DXC.

mod absolute_names;
mod arguments;
#[cfg(test)]
mod differential;
mod handler;
mod library;
mod locale;
mod location;

use std::path::PathBuf;
use std::sync::OnceLock;

use hitchless_spirv::Summary;
use hitchless_spirv::spirv::Capability;

use super::log::Message;
use super::{Job, Output, ShaderCompiler, com};
use crate::{Language, Stage, Target};
use absolute_names::{with_relative_names, without_prefix};
use arguments::{arguments, pdb_path};
use handler::{Handler, Repairs};
use library::Loaded;

/// What DXC says of `#include <file>` when the file is beside its includer.
const ANGLED_AND_BESIDE: &str = "file not found with <angled> include; use \"quotes\" instead";

#[derive(Default)]
pub(super) struct Dxc {
    named: Option<PathBuf>,
    installed: OnceLock<Result<Installed, String>>,
    loaded: OnceLock<Result<Loaded, String>>,
}

struct Installed {
    compiler: PathBuf,
    /// The library that signs DXIL.
    validator: Option<PathBuf>,
    version: String,
}

impl Dxc {
    pub fn at(place: PathBuf) -> Self {
        Self {
            named: Some(place),
            ..Self::default()
        }
    }

    fn installed(&self) -> Result<&Installed, String> {
        let find = || {
            let compiler = match &self.named {
                Some(place) => location::within(place)?,
                None => location::find(|name| std::env::var_os(name))?,
            };
            let validator = compiler.with_file_name(location::library_name("dxil"));
            let validator = Some(validator).filter(|path| path.is_file());
            let libraries = std::iter::once(&compiler).chain(&validator);
            let version = libraries
                .map(|path| com::fingerprint(path))
                .collect::<Result<_, _>>()?;
            Ok(Installed {
                compiler,
                validator,
                version,
            })
        };
        self.installed
            .get_or_init(find)
            .as_ref()
            .map_err(String::clone)
    }
}

impl ShaderCompiler for Dxc {
    fn accepts(&self, job: &Job) -> bool {
        job.language() == Language::Hlsl && matches!(job.target(), Target::Dxil | Target::SpirV)
    }

    fn version(&self) -> Result<String, String> {
        Ok(self.installed()?.version.clone())
    }

    fn opens_files(&self) -> bool {
        true
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        let _turn = locale::Turn::take();
        let loaded = self.loaded.get_or_init(|| Loaded::new(self.installed()?));
        let prefix = absolute_names::prefix(job);
        let mut run = Run {
            library: loaded.clone()?,
            job,
            arguments: arguments(job, &prefix),
            prefix,
            repairs: Repairs::default(),
        };
        let mut output = run.compile_leniently().map_err(|log| {
            let entry = job.entry().unwrap_or("main");
            let named = format!("there is no entry point `{entry}`");
            log.replace("missing entry point definition", &named)
        })?;
        if job.target() == Target::Dxil {
            output.listing = run.listing(&output.code)?;
        } else if loses_declarations(job, &output.code) {
            // This stops before the optimiser.
            run.arguments.push("-fcgl".into());
            output.unoptimized = run.compile().map_or(Vec::new(), |output| output.code);
        }
        Ok(output)
    }
}

/// The optimiser drops what is not read. But a vertex attribute keeps its place in a vertex, a
/// control point in a patch, and an input attachment in a render pass.
fn loses_declarations(job: &Job, spirv: &[u8]) -> bool {
    let attachments = Capability::InputAttachment as u32;
    matches!(job.stage(), Stage::Vertex | Stage::Hull)
        || Summary::read(spirv).is_ok_and(|it| it.capabilities.contains(&attachments))
}

struct Run<'a> {
    library: Loaded,
    job: &'a Job<'a>,
    /// Makes the names that DXC sees absolute, and is taken out of what it writes.
    prefix: String,
    arguments: Vec<String>,
    repairs: Repairs,
}

impl Run<'_> {
    fn compile(&mut self) -> Result<Output, String> {
        let handler = Handler::new(self.library, self.job, &self.prefix, &self.repairs);
        let mut text = handler.text(self.job.name()).unwrap_or_default();
        if !self.job.source.linking.appendix.is_empty() {
            text = format!("{text}\n\n{}", self.job.source.linking.appendix);
        }
        // SAFETY: the outcome is dropped before the handler.
        let outcome = unsafe { (self.library).compile(&text, &self.arguments, handler.pointer()) }?;
        let repeated = handler.files_with_two_names();
        if !repeated.is_empty() {
            drop(outcome);
            self.repairs.guarded.extend(repeated);
            return self.compile();
        }
        let code = outcome
            .code()
            .map_err(|log| without_prefix(&log, &self.prefix))?;
        let mut output = Output::new(code).log(without_prefix(&outcome.log(), &self.prefix));
        if !self.prefix.is_empty() {
            output.code = with_relative_names(&output.code, &self.prefix);
        }
        if let Some((wanted, (own_name, pdb))) = pdb_path(self.job).zip(outcome.pdb()) {
            let is_folder = wanted.ends_with(['/', '\\']);
            let own_name = own_name.rsplit(['/', '\\']).next().filter(|_| is_folder);
            let name = wanted.to_owned() + own_name.unwrap_or_default();
            output.files.push((name, pdb));
        }
        Ok(output)
    }

    /// Takes `<file>` from beside its includers if it is nowhere else, as D3DCompile does.
    fn compile_leniently(&mut self) -> Result<Output, String> {
        let mut warnings = String::new();
        loop {
            let log = match self.compile() {
                Ok(output) => {
                    return Ok(Output {
                        log: warnings + &output.log,
                        ..output
                    });
                }
                Err(log) => log,
            };
            let (known, opened) = (self.repairs.quoted.len(), self.job.opened);
            for line in log.lines().filter(|line| line.ends_with(ANGLED_AND_BESIDE)) {
                let place = Message::parse(line).and_then(|it| {
                    let file = opened.peek(it.file).ok()??;
                    Some((opened.number_of(&file), it.line))
                });
                self.repairs.quoted.extend(place);
                warnings += &(line.replacen(": error: ", ": warning: ", 1) + "\n");
            }
            if self.repairs.quoted.len() == known {
                return Err(log);
            }
        }
    }

    /// The comments at the top of the disassembly, for the stages that are linked with others.
    fn listing(&mut self, code: &[u8]) -> Result<String, String> {
        if self.job.stage() == Stage::Compute {
            return Ok(String::new());
        }
        let count = self.arguments.len();
        self.arguments.retain(|it| !it.ends_with("Qstrip_reflect"));
        let text = if self.arguments.len() == count {
            self.library.disassemble(code)?
        } else {
            let with_names = self.compile()?;
            self.library.disassemble(&with_names.code)?
        };
        let comments = text.lines().map_while(|line| line.strip_prefix(';'));
        Ok(comments.flat_map(|line| [line, "\n"]).collect())
    }
}
