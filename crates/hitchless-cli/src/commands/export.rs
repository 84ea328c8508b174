//! `hitchless export`: writes recipes as a State Object Database or a Fossilize archive.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hitchless::Description;
use hitchless::backend::State;
use hitchless::tools::{Archive, Draft, ReadError, Recipe};
use hitchless_d3d12::sodb;
use hitchless_vulkan::foz;
use serde::Serialize;

use crate::output::{Outcome, Text, check_writable, counted};
use crate::recipes::{name, refuse_to_overwrite};

/// Write Direct3D 12 recipes as a State Object Database, or Vulkan's as a Fossilize archive
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("output").args(["sodb", "foz"]).required(true))]
#[command(after_help = "Examples:
  hitchless export pipelines.seed --sodb game.sodb
  hitchless export pipelines.seed --sodb game.sodb --executable Game.exe --name Game --app-version 1.4
  hitchless export pipelines.seed --foz game.foz")]
pub struct Arguments {
    /// A cache directory or a seed
    cache: PathBuf,

    /// The database to write, for Advanced Shader Delivery
    #[arg(long, value_name = "FILE")]
    sodb: Option<PathBuf>,

    /// The archive to write, for Fossilize's replayer and Steam
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["executable", "name", "app_version", "engine", "engine_version"])]
    foz: Option<PathBuf>,

    /// The file name of the game's main executable [default: NAME.exe]
    #[arg(long, value_name = "EXE")]
    executable: Option<String>,

    /// The title of the game [default: the name of FILE]
    #[arg(long)]
    name: Option<String>,

    /// The version of the game: up to four numbers
    #[arg(long, value_name = "VERSION", default_value = "1.0", value_parser = parse_version)]
    app_version: [u16; 4],

    /// The name of the engine
    #[arg(long, value_name = "NAME")]
    engine: Option<String>,

    /// The version of the engine
    #[arg(long, value_name = "VERSION", requires = "engine", value_parser = parse_version)]
    engine_version: Option<[u16; 4]>,
}

#[derive(Serialize)]
pub struct Exported {
    #[serde(flatten)]
    output: Output,
    pipelines: u64,
    skipped: Vec<Skipped>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Output {
    Sodb {
        sodb: String,
        executable: String,
        name: String,
    },
    Foz {
        foz: String,
    },
}

/// An entry that could not be carried over.
#[derive(Serialize)]
pub struct Skipped {
    label: String,
    reason: String,
}

pub fn run(arguments: Arguments) -> Result<Exported> {
    Draft::discard_on_ctrl_c();
    let archive = Archive::open(&arguments.cache)?;
    let output = arguments.sodb.as_ref().or(arguments.foz.as_ref());
    let output = output.context("there is no file to write")?;
    refuse_to_overwrite(&archive, output)?;
    check_writable(output)?;
    let recipes = archive.recipes()?;
    let (api, name) = match arguments.foz {
        Some(_) => (hitchless_vulkan::PipelineState::API, "Vulkan"),
        None => (hitchless_d3d12::PipelineState::API, "Direct3D 12"),
    };
    ensure!(
        recipes.iter().any(|recipe| recipe.api() == api),
        "{} has no {name} recipes, and the format holds no others",
        arguments.cache.display()
    );
    match arguments.foz {
        Some(_) => to_foz(&archive, &recipes, output),
        None => to_sodb(&archive, &recipes, output, arguments.application(output)),
    }
}

/// `None` for a recipe that is of another API or cannot be decoded, which is added to `skipped`.
fn read<S: State>(
    archive: &Archive,
    recipe: &Recipe,
    skipped: &mut Vec<Skipped>,
) -> Result<Option<Description<S>>> {
    match archive.description(recipe) {
        Ok(description) => return Ok(Some(description)),
        Err(ReadError::Decode(reason)) => skipped.push(Skipped::new(recipe, reason)),
        Err(damage) => return Err(damage.into()),
    }
    Ok(None)
}

fn to_sodb(
    archive: &Archive,
    recipes: &[Recipe],
    file: &Path,
    application: sodb::Application,
) -> Result<Exported> {
    let mut skipped = Vec::new();
    let pipelines = recipes.iter().filter_map(|recipe| {
        let description = read(archive, recipe, &mut skipped).transpose()?;
        Some(description.map(|it| (recipe.label().to_owned(), it)))
    });
    let exported = sodb::export(file, &application, pipelines)?;
    skipped.extend(exported.skipped.into_iter().map(Skipped::from));
    Ok(Exported {
        output: Output::Sodb {
            sodb: file.display().to_string(),
            executable: application.executable,
            name: application.name,
        },
        pipelines: exported.pipelines as u64,
        skipped,
    })
}

fn to_foz(archive: &Archive, recipes: &[Recipe], file: &Path) -> Result<Exported> {
    let cannot_write = || format!("cannot write {}", file.display());
    let devices = archive.devices(hitchless_vulkan::PipelineState::API)?;
    let draft = Draft::beside(file).with_context(cannot_write)?;
    let out = BufWriter::new(File::create(draft.path()).with_context(cannot_write)?);
    let mut exporter = foz::Exporter::new(out, devices.first()).with_context(cannot_write)?;
    let (mut pipelines, mut skipped) = (0, Vec::new());
    for recipe in recipes {
        draft.check_interrupted()?;
        match read(archive, recipe, &mut skipped)?.map(|it| exporter.add(&it)) {
            None => {}
            Some(Ok(())) => pipelines += 1,
            Some(Err(foz::ExportError::Unrepresentable(why))) => {
                skipped.push(Skipped::new(recipe, why))
            }
            Some(Err(error)) => return Err(error).with_context(cannot_write),
        }
    }
    let closed = exporter.into_inner().into_inner().map(drop);
    closed
        .map_err(|it| it.into_error())
        .and_then(|()| draft.finish())
        .with_context(cannot_write)?;
    let foz = file.display().to_string();
    Ok(Exported {
        output: Output::Foz { foz },
        pipelines,
        skipped,
    })
}

impl Arguments {
    fn application(&self, file: &Path) -> sodb::Application {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let name = self.name.as_deref().unwrap_or(&stem);
        let executable = (self.executable.clone()).unwrap_or_else(|| format!("{name}.exe"));
        let mut application = sodb::Application::new(executable, name);
        application.version = self.app_version;
        application.engine.clone_from(&self.engine);
        application.engine_version = self.engine_version.unwrap_or_default();
        application
    }
}

fn parse_version(text: &str) -> Result<[u16; 4], &'static str> {
    const WRONG: &str = "give up to four numbers below 65536, such as 1.4.0.210";
    let mut version = [0; 4];
    for (index, number) in text.split('.').enumerate() {
        *version.get_mut(index).ok_or(WRONG)? = number.parse().map_err(|_| WRONG)?;
    }
    Ok(version)
}

impl From<sodb::Skipped> for Skipped {
    fn from(sodb::Skipped { label, reason, .. }: sodb::Skipped) -> Self {
        Self { label, reason }
    }
}

impl From<foz::Skipped> for Skipped {
    fn from(foz::Skipped { label, reason, .. }: foz::Skipped) -> Self {
        Self { label, reason }
    }
}

impl Skipped {
    fn new(recipe: &Recipe, reason: impl ToString) -> Self {
        let (label, reason) = (name(recipe.key(), recipe.label()), reason.to_string());
        Self { label, reason }
    }

    pub fn describe(&self, text: &mut Text) {
        text.line(format_args!("Skipped {}: {}", self.label, self.reason));
    }
}

impl Outcome for Exported {
    fn describe(&self, text: &mut Text) {
        self.skipped.iter().for_each(|entry| entry.describe(text));
        let output = match &self.output {
            Output::Sodb {
                sodb,
                executable,
                name,
            } => format!("{sodb} for {name} ({executable})"),
            Output::Foz { foz } => foz.clone(),
        };
        text.line(format_args!(
            "Exported {} to {output}, and skipped {}.",
            counted(self.pipelines, "pipeline"),
            self.skipped.len()
        ));
    }
}
