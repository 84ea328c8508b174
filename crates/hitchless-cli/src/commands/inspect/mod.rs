//! `hitchless inspect`: what a cache or a seed holds, in one of four views, or its shaders as files.

mod extract;
mod list;
mod overview;
mod show;
mod why;

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use crate::output::{Outcome, Text};
use crate::recipes::{Length, Sources};

/// Show what a cache or a seed holds, and why its pipelines compiled
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless inspect cache
  hitchless inspect cache --list --sort runs --tag forest --limit 50
  hitchless inspect cache --show terrain
  hitchless inspect cache --show terrain --extract shaders
  hitchless inspect playtest --seed pipelines.seed --why")]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,

    /// List the recipes
    #[arg(long, group = "view")]
    list: bool,

    /// Print one description, given its label, its key or the start of its key
    #[arg(long, group = "view", value_name = "KEY_OR_LABEL")]
    show: Option<String>,

    /// Explain the misses of recent runs, what multiplies pipelines and what is never used
    #[arg(long, group = "view")]
    why: bool,

    /// Write each shader's bytecode into this directory; with --show, only that pipeline's
    #[arg(long, value_name = "DIR", conflicts_with_all = ["list", "why"])]
    extract: Option<PathBuf>,

    #[command(flatten)]
    length: Length,

    #[command(flatten, next_help_heading = "With --list")]
    selection: list::Selection,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum View {
    Overview(overview::Overview),
    List(list::List),
    Show(show::Shown),
    Why(why::Why),
    Extracted(extract::Extracted),
}

pub fn run(arguments: Arguments) -> Result<View> {
    let (archives, limit) = (arguments.sources.open()?, arguments.length.limit());
    let extract = arguments.extract.as_deref();
    if let (Some(directory), None) = (extract, &arguments.show) {
        let extracted = extract::Extracted::write(&archives, &archives.recipes()?, directory)?;
        return Ok(View::Extracted(extracted));
    }
    Ok(match &arguments.show {
        Some(name) => View::Show(show::Shown::of(&archives, name, extract)?),
        None if arguments.list => View::List(arguments.selection.apply(&archives)?),
        None if arguments.why => View::Why(why::Why::of(&archives, limit)?),
        None => View::Overview(overview::Overview::of(&archives.cache)?),
    })
}

impl Outcome for View {
    fn describe(&self, text: &mut Text) {
        match self {
            Self::Overview(view) => view.describe(text),
            Self::List(view) => view.describe(text),
            Self::Show(view) => view.describe(text),
            Self::Why(view) => view.describe(text),
            Self::Extracted(view) => view.describe(text),
        }
    }
}
