//! What the fuzz targets share: the framing of their inputs, and what must hold for any description.

pub mod foz;

use std::path::Path;
use std::sync::LazyLock;

use hitchless::backend::State;
use hitchless::{Description, Part, PartKind, Variant};
use hitchless_shaders::{Compiler, Job, Output, ShaderCompiler, Source, Stage, Target};
use tempfile::TempDir;

/// Separates the pieces of one input.
pub const SEPARATOR: &[u8] = b"\n-8<-\n";

/// The pieces of an input.
pub fn pieces(mut input: &[u8]) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while let Some(at) = find(input, SEPARATOR) {
        pieces.push(&input[..at]);
        input = &input[at + SEPARATOR.len()..];
    }
    pieces.push(input);
    pieces
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|at| at == wanted)
}

/// Stands for the key of a part, which no fuzzer could guess after changing the part.
fn placeholder(index: usize) -> [u8; 16] {
    let mut placeholder = *b"the key of part?";
    placeholder[15] = index as u8;
    placeholder
}

fn substitute(bytes: &[u8], pairs: impl Iterator<Item = ([u8; 16], [u8; 16])>) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (old, new) in pairs {
        while let Some(at) = find(&bytes, &old) {
            bytes[at..at + 16].copy_from_slice(&new);
        }
    }
    bytes
}

/// A description as an input for [`check_recipe`]: its parts, each behind its kind, then its body.
pub fn recipe_input<S: State>(description: &Description<S>) -> Vec<u8> {
    let mut parts = description.parts();
    // A part can hold the keys of those met after it.
    parts.reverse();
    let hide = |bytes: &[u8]| {
        let keys = parts.iter().map(|part| part.key().to_bytes());
        substitute(bytes, keys.zip((0..).map(placeholder)))
    };
    let framed = |part: &Part| {
        let kind = u8::from(part.kind() == PartKind::Layout);
        [vec![kind], hide(part.bytes())].concat()
    };
    let mut pieces: Vec<_> = parts.iter().map(framed).collect();
    pieces.push(hide(&description.to_bytes()));
    pieces.join(SEPARATOR)
}

/// Decodes a recipe and its parts, and checks whatever comes of them.
pub fn check_recipe<S: State>(input: &[u8], variants: &[Variant<S>]) -> Option<Description<S>> {
    let reveal = |bytes: &[u8], parts: &[Part]| {
        let keys = parts.iter().map(|part| part.key().to_bytes());
        substitute(bytes, (0..).map(placeholder).zip(keys))
    };
    let pieces = pieces(input);
    let (body, framed) = pieces.split_last()?;
    let mut parts = Vec::new();
    for piece in framed.iter().take(16) {
        parts.push(match piece.split_first()? {
            (0, bytes) => Part::shader(bytes),
            (_, bytes) => Part::layout(reveal(bytes, &parts)),
        });
    }
    let description = Description::<S>::from_bytes(&reveal(body, &parts), &parts).ok()?;
    check_description(&description);
    let changed = variants.iter().filter_map(|v| v.apply(&description).ok());
    changed.for_each(|changed| check_description(&changed));
    Some(description)
}

/// A description keeps its key through storage, can be shown, and can stand in for itself, but
/// for a ray-tracing pipeline as a fallback.
pub fn check_description<S: State>(description: &Description<S>) {
    let stored = Description::<S>::from_bytes(&description.to_bytes(), &description.parts());
    assert_eq!(&stored.expect("it was valid a moment ago"), description);
    assert!(!description.fields().is_empty());
    let state = description.state();
    if let Err(refusal) = state.check_fallback(state) {
        assert!(refusal.to_string().contains("ray-tracing"), "{refusal}");
    }
    assert_eq!(state.check_replacement(state), Ok(()));
}

/// A compiler that answers every job in the same way.
pub struct Answer(pub Result<Vec<u8>, String>);

impl ShaderCompiler for Answer {
    fn accepts(&self, _: &Job<'_>) -> bool {
        true
    }

    fn version(&self) -> Result<String, String> {
        Ok(String::new())
    }

    fn compile(&self, _: &Job<'_>) -> Result<Output, String> {
        self.0.clone().map(Output::new)
    }
}

/// Takes `code` through the reflection that every compiled shader gets.
pub fn reflect(code: &[u8], target: Target) {
    let compiler = Compiler::new().with(Answer(Ok(code.to_vec())));
    for stage in [Stage::Vertex, Stage::Hull, Stage::Pixel, Stage::Compute] {
        let _ = compiler.compile(&Source::text("fuzz.hlsl", "", stage), target);
    }
}

/// This process's folder, emptied.
pub fn empty_folder() -> &'static Path {
    static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());
    std::fs::remove_dir_all(FOLDER.path()).unwrap();
    std::fs::create_dir(FOLDER.path()).unwrap();
    FOLDER.path()
}
