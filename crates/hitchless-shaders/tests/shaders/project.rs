//! A temporary folder of manifests and shaders, and ways to build them.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

use hitchless::Key;
use hitchless_shaders::{Api, Build, Compiler, Error, Manifest};
use hitchless_spirv::spirv::Decoration;
pub use hitchless_spirv::spirv::Op;

pub type Vulkan = hitchless_vulkan::PipelineState;
pub type D3d12 = hitchless_d3d12::PipelineState;

pub const MANIFEST: &str = "pipelines.toml";

/// The smallest HLSL for a graphics pipeline, and a manifest's keys for it as `plain.hlsl`.
pub const PLAIN: &str = "\
float4 vertex(float3 position : POSITION) : SV_Position { return float4(position, 1); }
float4 pixel() : SV_Target { return 1; }
";
pub const PLAIN_STAGES: &str = r#"
shader_model = "6.0"
vertex = { path = "plain.hlsl", entry = "vertex" }
pixel = { path = "plain.hlsl", entry = "pixel" }
"#;

pub struct Project(tempfile::TempDir);

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            project.write(name, text);
        }
        project
    }

    /// Has `plain.hlsl` in the defaults, which `rest` continues.
    pub fn plain(rest: &str) -> Self {
        let manifest = format!("[defaults]{PLAIN_STAGES}{rest}");
        Self::new(&[("plain.hlsl", PLAIN), (MANIFEST, &manifest)])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        (name.split('/')).fold(self.0.path().to_owned(), |path, part| path.join(part))
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Saves as most editors do: to another file, which is then renamed.
    pub fn save(&self, name: &str, contents: impl AsRef<[u8]>) {
        let temporary = format!("{name}~");
        self.write(&temporary, contents);
        self.rename(&temporary, name);
    }

    /// Windows refuses for as long as the watcher is reading the file that is replaced.
    pub fn rename(&self, from: &str, to: &str) {
        hitchless_simulated::eventually("the file is renamed", || {
            fs::rename(self.path(from), self.path(to)).is_ok()
        });
    }

    pub fn manifest(&self) -> Manifest {
        shown(Manifest::load(self.path(MANIFEST)))
    }

    pub fn build<S: Api>(&self) -> Build<S> {
        self.manifest().build(&Compiler::new())
    }
}

/// Unwraps, showing an error as a user would see it.
#[track_caller]
pub fn shown<T>(result: Result<T, impl Display>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
pub fn state<'a, S: Api>(build: &'a Build<S>, name: &str) -> &'a S {
    let found = build.pipelines().iter().find(|built| built.name() == name);
    shown(found.expect(name).description()).state()
}

#[track_caller]
pub fn failure<'a, S: Api>(build: &'a Build<S>, name: &str) -> &'a Error {
    let found = build.pipelines().iter().find(|built| built.name() == name);
    found.expect(name).description().expect_err("it built")
}

pub fn keys<S: Api>(build: &Build<S>) -> Vec<Key> {
    let pipelines = build.pipelines().iter();
    Vec::from_iter(pipelines.map(|built| shown(built.description()).key()))
}

/// The file name, line and column of the first diagnostic.
#[track_caller]
pub fn place(error: &Error) -> (&str, u32, u32) {
    let first = &error.diagnostics()[0];
    let name = first.file.as_deref().and_then(Path::file_name);
    match (name, first.line, first.column) {
        (Some(name), Some(line), Some(column)) => (name.to_str().unwrap(), line, column),
        _ => panic!("no place in: {error}"),
    }
}

#[track_caller]
pub fn assert_says(message: impl Display, expected: &str) {
    let message = message.to_string();
    assert!(
        message.contains(expected),
        "{expected:?} is not in: {message}"
    );
}

/// The operands of each such instruction of a SPIR-V module.
pub fn instructions(code: &[u8], op: Op) -> impl Iterator<Item = Vec<u32>> {
    let words = code.as_chunks().0.iter().skip(5);
    let mut words = words.map(|&word| u32::from_le_bytes(word));
    let all = std::iter::from_fn(move || {
        let first = words.next()?;
        let operands = words.by_ref().take((first >> 16) as usize - 1);
        Some((first & 0xFFFF, Vec::from_iter(operands)))
    });
    all.filter(move |it| it.0 == op as u32).map(|it| it.1)
}

/// A string of SPIR-V.
pub fn text(words: &[u32]) -> String {
    let bytes = words.iter().flat_map(|word| word.to_le_bytes());
    String::from_utf8(bytes.take_while(|byte| *byte != 0).collect()).unwrap()
}

/// The number that what is called `name` in a SPIR-V module is decorated with.
pub fn decoration(code: &[u8], name: &str, decoration: Decoration) -> Option<u32> {
    let mut named = instructions(code, Op::Name).filter(|it| text(&it[1..]) == name);
    named.find_map(|named| {
        let mut all = instructions(code, Op::Decorate);
        Some(all.find(|it| it[..2] == [named[0], decoration as u32])?[2])
    })
}
