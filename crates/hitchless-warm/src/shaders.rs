//! The shaders of seeds that were merged without them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use hitchless::{Key, Part, limits};
use parking_lot::Mutex;

use crate::protocol::Report;

pub type ShaderSource = Arc<dyn Fn(Key) -> Option<Vec<u8>> + Send + Sync>;

/// A worker's source that asks the supervisor, whose answers come in the order of the questions.
pub fn from_supervisor(
    report: impl Fn(Report) + Send + Sync + 'static,
    answers: Receiver<Option<Part>>,
) -> ShaderSource {
    let answers = Mutex::new(answers);
    Arc::new(move |key| {
        let answers = answers.lock();
        report(Report::NeedsShader(key.into()));
        Some(answers.recv().ok()??.bytes().to_vec())
    })
}

/// The supervisor's answer. The worker's cache checks it against the key.
pub fn answer(source: &ShaderSource, key: Key) -> Result<Option<Part>, String> {
    let bytes = catch_unwind(AssertUnwindSafe(|| source(key)))
        .map_err(|_| format!("the shader source panicked on shader {key}"))?;
    match bytes {
        // A worker would take this for a broken pipe.
        Some(bytes) if bytes.len() > limits::PART_BYTES => Err(format!(
            "the shader source gave more than {} bytes for shader {key}",
            limits::PART_BYTES
        )),
        bytes => Ok(bytes.map(Part::shader)),
    }
}
