//! GLSL to SPIR-V, through the user's own glslang program.

mod includes;
mod mirror;

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use super::opened::as_argument;
use super::{HOW_TO_GET_GLSLANG, Job, Output, ShaderCompiler};
use crate::{Language, Stage, Target, files};
use mirror::Mirror;

const VARIABLE: &str = "HITCHLESS_GLSLANG";

/// From glslang's default up. A shader gets the first that has what it uses.
const ENVIRONMENTS: [&[&str]; 5] = [
    &[],
    &["--target-env", "vulkan1.1"],
    &["--target-env", "vulkan1.1", "--target-env", "spirv1.4"],
    &["--target-env", "vulkan1.2"],
    &["--target-env", "vulkan1.3"],
];

#[derive(Default)]
pub(super) struct Glslang {
    named: Option<PathBuf>,
    /// `None` if it was not named, and is not installed.
    program: OnceLock<Option<Result<PathBuf, String>>>,
    version: OnceLock<Result<String, String>>,
}

impl Glslang {
    pub fn at(place: PathBuf) -> Self {
        Self {
            named: Some(place),
            ..Self::default()
        }
    }

    fn program(&self) -> Option<&Result<PathBuf, String>> {
        let find = || match &self.named {
            Some(place) => Some(within(place)),
            None => installed(),
        };
        self.program.get_or_init(find).as_ref()
    }

    /// Whether it succeeded, and what it printed.
    fn run(&self, folder: &Path, arguments: &[String]) -> Result<(bool, String), String> {
        let program = self.program().ok_or(HOW_TO_GET_GLSLANG)?.clone()?;
        let mut command = Command::new(&program);
        command
            .args(arguments)
            .current_dir(folder)
            .stdin(Stdio::null());
        // A game has no console, and would flash one for each shader.
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, 0x0800_0000);
        let ended = command.output();
        let ended = ended.map_err(|error| format!("cannot run {}: {error}", program.display()))?;
        let mut printed = String::from_utf8_lossy(&[ended.stdout, ended.stderr].concat()).into();
        if ended.status.code().is_none_or(|code| code < 0) {
            printed = format!("glslang crashed ({})\n{printed}", ended.status);
        }
        Ok((ended.status.success(), printed))
    }
}

impl ShaderCompiler for Glslang {
    fn accepts(&self, job: &Job) -> bool {
        (job.language(), job.target()) == (Language::Glsl, Target::SpirV)
            && self.program().is_some()
    }

    fn version(&self) -> Result<String, String> {
        let ask = || match self.run(&std::env::temp_dir(), &["--version".into()])? {
            (true, version) if version.contains("Glslang Version") => Ok(version),
            _ => Err(format!(
                "the glslang program does not run. {HOW_TO_GET_GLSLANG}"
            )),
        };
        self.version.get_or_init(ask).clone()
    }

    fn opens_files(&self) -> bool {
        true
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        let mirror = Mirror::of(job)?;
        let result = mirror.folder.path().join("result.spv");
        let mut arguments = arguments(job);
        arguments.extend(["-o".into(), result.to_string_lossy().into()]);
        let is_chosen = arguments.iter().any(|it| it == "--target-env");
        let mut log = String::new();
        for environment in ENVIRONMENTS {
            let environment = environment.iter().map(|it| it.to_string());
            let all = Vec::from_iter(environment.chain(arguments.iter().cloned()));
            let (succeeded, printed) = self.run(&mirror.base, &all)?;
            log = tidy(&printed, &as_argument(job.name()));
            if succeeded {
                let code =
                    fs::read(&result).map_err(|_| format!("glslang wrote no code\n{log}"))?;
                return Ok(Output::new(code).log(log));
            }
            if is_chosen || !log.contains("SPIR-V") {
                break;
            }
        }
        Err(log)
    }
}

fn arguments(job: &Job) -> Vec<String> {
    let stage = match job.stage() {
        Stage::Vertex => "vert",
        Stage::Hull => "tesc",
        Stage::Domain => "tese",
        Stage::Geometry => "geom",
        Stage::Amplification => "task",
        Stage::Mesh => "mesh",
        Stage::Pixel => "frag",
        Stage::Compute => "comp",
    };
    let typed = job.source.split_arguments(Target::SpirV);
    let mut arguments = ["-V", "-S", stage].map(String::from).to_vec();
    let folders = job.opened.all_include_directories();
    arguments.extend(folders.iter().map(|folder| format!("-I{folder}")));
    arguments.extend(
        job.defines()
            .map(|(name, value)| format!("-D{name}={value}")),
    );
    let is_overridden = |define: &str| {
        job.defines()
            .any(|it| define.split('=').next() == Some(it.0))
    };
    let defines = typed.defines.iter().filter(|define| !is_overridden(define));
    arguments.extend(defines.map(|define| format!("-D{define}")));
    arguments.extend(typed.others.iter().map(|other| other.to_string()));
    arguments.push(as_argument(job.name()));
    arguments
}

/// Leaves out the lines that say only which file it is, and that there were errors.
fn tidy(printed: &str, root: &str) -> String {
    const NOISE: [&str; 3] = [
        "compilation terminated",
        "compilation errors.  No code generated.",
        "SPIR-V is not generated for failed compile or link",
    ];
    let is_noise = |line: &str| line == root || NOISE.iter().any(|it| line.contains(it));
    let lines = printed
        .lines()
        .map(str::trim)
        .filter(|line| !is_noise(line));
    lines
        .map(|line| line.replace(": '' :  ", ": ").replace(": '' : ", ": ") + "\n")
        .collect()
}

fn installed() -> Option<Result<PathBuf, String>> {
    let folder = |name| {
        std::env::var_os(name)
            .filter(|it| !it.is_empty())
            .map(PathBuf::from)
    };
    if let Some(named) = folder(VARIABLE) {
        return Some(within(&named).map_err(|cause| format!("{VARIABLE} is wrong: {cause}")));
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&path).filter(|folder| folder.is_absolute());
    let mut places = on_path.chain(folder("VULKAN_SDK"));
    places.find_map(|place| within(&place).ok()).map(Ok)
}

fn within(place: &Path) -> Result<PathBuf, String> {
    let place = files::absolute(place);
    let names = [
        "glslang",
        "glslangValidator",
        "bin/glslang",
        "bin/glslangValidator",
    ];
    let below = names.map(|name| files::join(&place, &format!("{name}{EXE_SUFFIX}")));
    let mut programs = std::iter::once(place.clone()).chain(below);
    programs.find(|program| program.is_file()).ok_or_else(|| {
        format!(
            "there is no glslang in {}. {HOW_TO_GET_GLSLANG}",
            place.display()
        )
    })
}

pub(super) fn is_turned_off() -> bool {
    std::env::var_os(VARIABLE).is_some_and(|value| value == "none")
}
