//! `hitchless rebase`: carries a recording over to rebuilt shaders.

use std::path::PathBuf;

use anyhow::Result;
use hitchless::Format;
use hitchless::tools::Draft;
use hitchless_shaders::{NamedShaders, Rebase};
use serde::Serialize;

use super::build::compiler;
use super::merge::{Merged, find_inputs};
use crate::output::{Outcome, Text, counted};
use crate::recipes::{Length, Row, and_more, name};

/// Carry a recording over to rebuilt shaders
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless rebase pipelines.seed --from old/shaders --to build/shaders -o pipelines.seed
  hitchless rebase recordings --from old/pipelines.bundle --to pipelines.toml -o pipelines.seed")]
pub struct Arguments {
    /// Cache directories, seeds, or folders to search for both
    #[arg(required = true, value_name = "CACHE")]
    inputs: Vec<PathBuf>,

    /// The shaders that it was recorded with: a folder of bytecode, a manifest or a bundle
    #[arg(long, value_name = "OLD")]
    from: PathBuf,

    /// The shaders that the seed is for, under the same relative paths or pipeline names
    #[arg(long, value_name = "NEW")]
    to: PathBuf,

    /// The seed to write, which may be an input
    #[arg(short, long, value_name = "SEED")]
    output: PathBuf,

    /// Where the compiled shaders of manifests are kept [default: nowhere]
    #[arg(long, value_name = "DIR")]
    shader_cache: Option<PathBuf>,

    /// The format to write: 1 or 2 [default: the newest among the inputs]
    #[arg(long, value_name = "NUMBER")]
    format: Option<Format>,

    #[command(flatten)]
    length: Length,
}

#[derive(Serialize)]
pub struct Rebased {
    #[serde(flatten)]
    merged: Merged,
    changed: u64,
    unchanged: u64,
    left_out: Vec<LeftOut>,
    with_unknown_shaders: Vec<Row>,
    #[serde(skip)]
    limit: usize,
}

#[derive(Serialize)]
struct LeftOut {
    #[serde(flatten)]
    recipe: Row,
    reason: String,
}

pub fn run(arguments: Arguments) -> Result<Rebased> {
    Draft::discard_on_ctrl_c();
    let inputs = find_inputs(&arguments.inputs)?;
    let compiler = compiler(None, arguments.shader_cache.as_deref());
    let old = NamedShaders::open(&arguments.from, &compiler)?;
    let new = NamedShaders::open(&arguments.to, &compiler)?;
    let (seed, format) = (&arguments.output, arguments.format);
    let rebase = format
        .into_iter()
        .fold(Rebase::new(&old, &new), Rebase::format);
    let rebased = rebase.write(&inputs, seed)?;
    let rewritten = rebased.rewritten;
    let left_out = rewritten.left_out.into_iter().map(|left_out| LeftOut {
        recipe: Row::from(&left_out.recipe),
        reason: left_out.reason,
    });
    Ok(Rebased {
        merged: Merged::new(rewritten.merged, inputs.len(), seed, format),
        changed: rewritten.changed,
        unchanged: rewritten.unchanged,
        left_out: left_out.collect(),
        with_unknown_shaders: rebased.with_unknown_shaders.iter().map(Row::from).collect(),
        limit: arguments.length.limit(),
    })
}

impl Outcome for Rebased {
    fn describe(&self, text: &mut Text) {
        for LeftOut { recipe, reason } in self.left_out.iter().take(self.limit) {
            let name = name(recipe.key, &recipe.label);
            text.line(format_args!("Left out {name}: {reason}"));
        }
        and_more(text, self.left_out.len(), self.limit);
        if !self.with_unknown_shaders.is_empty() {
            Row::table(text, &self.with_unknown_shaders, self.limit);
            text.line(format_args!(
                "Kept {} with a shader that neither build has. `prune --not-in` removes those.",
                counted(self.with_unknown_shaders.len() as u64, "recipe")
            ));
        }
        self.merged.describe_exceptions(text);
        text.line(format_args!(
            "{} changed, {} unchanged, {} left out. Wrote {}.",
            counted(self.changed, "recipe"),
            self.unchanged,
            self.left_out.len(),
            self.merged.seed()
        ));
    }
}
