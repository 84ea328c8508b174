//! HLSL to DXIL or SPIR-V, through the user's own DXC.

#[cfg(test)]
mod differential;
mod handler;
mod library;
mod locale;
mod location;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use hitchless_spirv::Summary;
use hitchless_spirv::spirv::{Capability, Op};

use super::key::asks_for_debug_information;
use super::opened::folder_of;
use super::{Job, Output, ShaderCompiler, com};
use crate::spirv_editor::Editor;
use crate::{Language, Stage, Target};
use handler::Handler;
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
        // DXC copies source text into SPIR-V from the disk, not from the include handler.
        let reads_disk =
            job.target() == Target::SpirV && job.arguments().any(asks_for_debug_information);
        let base = job.opened.base.to_string_lossy().replace('\\', "/");
        let prefix = if reads_disk {
            base + "/"
        } else {
            String::new()
        };
        let mut run = Run {
            library: loaded.clone()?,
            job,
            arguments: arguments(job, &prefix),
            prefix,
            guarded: BTreeSet::new(),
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
    guarded: BTreeSet<usize>,
}

impl Run<'_> {
    fn compile(&mut self) -> Result<Output, String> {
        let handler = Handler::new(self.library, self.job, &self.prefix, &self.guarded);
        let mut text = handler.text(self.job.name()).unwrap_or_default();
        if !self.job.source.linking.appendix.is_empty() {
            text = format!("{text}\n\n{}", self.job.source.linking.appendix);
        }
        // SAFETY: the outcome is dropped before the handler.
        let outcome = unsafe { (self.library).compile(&text, &self.arguments, handler.pointer()) }?;
        let repeated = handler.files_with_two_names();
        if !repeated.is_empty() {
            drop(outcome);
            self.guarded.extend(repeated);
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

    /// Takes `<file>` from beside its includer if it is nowhere else, as D3DCompile does.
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
            let known = self.arguments.len();
            for line in log.lines().filter(|line| line.ends_with(ANGLED_AND_BESIDE)) {
                let includer = super::log::Message::parse(line).map_or(".", |it| it.file);
                let argument = format!("-I{}{}", self.prefix, folder_of(includer));
                if !self.arguments.contains(&argument) {
                    self.arguments.push(argument);
                }
                warnings += &(line.replacen(": error: ", ": warning: ", 1) + "\n");
            }
            if self.arguments.len() == known {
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

/// DXC may turn the slashes round on Windows.
fn without_prefix(text: &str, prefix: &str) -> String {
    text.replace(prefix, "")
        .replace(&prefix.replace('/', "\\"), "")
}

fn with_relative_names(spirv: &[u8], prefix: &str) -> Vec<u8> {
    let mut editor = Editor::new(spirv);
    for instruction in &mut editor.instructions {
        let start = match instruction.op() {
            Some(Op::String) => 1,
            Some(Op::ModuleProcessed) => 0,
            _ => continue,
        };
        let text = instruction.string(start);
        let relative = without_prefix(&text, prefix);
        if relative != text {
            instruction.set_string(start, &relative);
        }
    }
    editor.into_bytes()
}

fn pdb_path<'a>(job: &Job<'a>) -> Option<&'a str> {
    let mut arguments = job.arguments();
    let joined = arguments.find_map(|it| it.strip_prefix(['-', '/'])?.strip_prefix("Fd"))?;
    if joined.is_empty() {
        arguments.next()
    } else {
        Some(joined)
    }
}

/// DXC applies the table only to resources that have no register in the source.
fn binding_table(job: &Job) -> [String; 4] {
    let rows = job.source.linking.registers.iter();
    let rows = rows.map(|it| format!(";{},{}{},{}", it.resource, it.letter, it.number, it.space));
    let table = format!("\"ResourceName,Binding,Space{}\"", String::from_iter(rows));
    let name = "HITCHLESS_REGISTERS";
    [
        "-D",
        &format!("{name}={table}"),
        "-binding-table-define",
        name,
    ]
    .map(String::from)
}

fn arguments(job: &Job, prefix: &str) -> Vec<String> {
    let (profile, entry) = (job.profile(), job.entry().unwrap_or("main"));
    let seen = |name: &str| match name {
        _ if Path::new(name).has_root() => name.to_owned(),
        _ if name.starts_with('-') && prefix.is_empty() => format!("./{name}"),
        _ => format!("{prefix}{name}"),
    };
    let name = seen(job.name());
    let mut arguments = [&name, "-T", &profile, "-E", entry]
        .map(String::from)
        .to_vec();
    if job.target() == Target::SpirV {
        arguments.push("-spirv".into());
        if !job
            .arguments()
            .any(|own| own.starts_with("-fspv-target-env"))
        {
            let mesh = matches!(job.stage(), Stage::Amplification | Stage::Mesh);
            arguments.push(format!(
                "-fspv-target-env=vulkan1.{}",
                if mesh { 3 } else { 1 }
            ));
        }
        for (class, shift) in ["b", "t", "s", "u"].into_iter().zip(job.register_shifts()) {
            if shift != 0 {
                arguments.extend([
                    format!("-fvk-{class}-shift"),
                    shift.to_string(),
                    "all".into(),
                ]);
            }
        }
    }
    let folders = match prefix {
        "" => job.include_directories(),
        _ => job.opened.all_include_directories(),
    };
    for folder in folders {
        arguments.extend(["-I".into(), seen(&folder)]);
    }
    for (name, value) in job.defines() {
        arguments.extend(["-D".into(), format!("{name}={value}")]);
    }
    if !job.source.linking.registers.is_empty() {
        arguments.extend(binding_table(job));
    }
    arguments.extend(job.arguments().map(String::from));
    arguments
}
