//! All that a manifest says about a pipeline, built up from defaults, bases, a pass and a variant.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use hitchless::Priority;

use super::bindings::LayoutSettings;
use super::document::Value;
use super::fixed_state::FixedState;
use super::patterns::Pattern;
use super::state_keys::{self, within};
use crate::error::Place;
use crate::preprocess::check_define;
use crate::source::Options;
use crate::{Error, Language, Stage, Target};

pub(super) const STAGES: [(&str, Stage); 12] = [
    ("vertex", Stage::Vertex),
    ("hull", Stage::Hull),
    ("tessellation_control", Stage::Hull),
    ("domain", Stage::Domain),
    ("tessellation_evaluation", Stage::Domain),
    ("geometry", Stage::Geometry),
    ("amplification", Stage::Amplification),
    ("task", Stage::Amplification),
    ("mesh", Stage::Mesh),
    ("pixel", Stage::Pixel),
    ("fragment", Stage::Pixel),
    ("compute", Stage::Compute),
];

const STAGE_KEYS: &[&str] = &[
    "path",
    "entry",
    "defines",
    "constants",
    "language",
    "register_shifts",
];

const SHADER_KEYS: &[&str] = &[
    "defines",
    "constants",
    "include_directories",
    "shader_model",
    "register_shifts",
    "arguments",
    "layout",
    "array_size",
    "bindings",
    "exclude",
    "tags",
    "priority",
    "fallback",
];

/// The kind of table that is being read, which decides the keys that it has besides the shared ones.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layer {
    Defaults,
    Pipeline,
    PassOrVariant,
}

/// The values are as they were written, so `false` is among them.
pub(super) type Defines = BTreeMap<String, String>;

/// The values of specialisation constants as they were written, by name or by id.
pub(crate) type Constants = BTreeMap<String, String>;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub stages: BTreeMap<Stage, StageSettings>,
    pub(super) defines: Defines,
    pub(super) constants: Constants,
    /// What a wildcard is not to stand for.
    pub(super) exclude: Vec<String>,
    pub(super) options: Arc<Options>,
    pub state: FixedState,
    pub layout: Option<String>,
    pub layout_settings: LayoutSettings,
    pub tags: Vec<String>,
    pub priority: Priority,
    pub fallback: Option<Reference>,
    pub(super) permutations: Permutations,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct StageSettings {
    pub path: Option<(PathBuf, Place)>,
    pub(super) entry: Option<String>,
    pub(super) pattern: Option<Pattern>,
    pub(super) language: Option<Language>,
    pub(super) register_shifts: Vec<(usize, u32)>,
    pub(super) defines: Defines,
    pub(super) constants: Constants,
}

/// The name of something else in the manifest.
#[derive(Debug, Clone)]
pub(crate) struct Reference {
    pub name: String,
    pub place: Place,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Permutations {
    pub defines: BTreeMap<String, Arc<[String]>>,
    pub constants: BTreeMap<String, Arc<[String]>>,
    pub variants: Vec<Reference>,
    pub passes: Vec<Reference>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            stages: BTreeMap::new(),
            defines: Defines::new(),
            constants: Constants::new(),
            exclude: Vec::new(),
            options: Arc::default(),
            state: FixedState::default(),
            layout: None,
            layout_settings: LayoutSettings::default(),
            tags: Vec::new(),
            priority: Priority::Normal,
            fallback: None,
            permutations: Permutations::default(),
        }
    }
}

impl Reference {
    pub(super) fn read(value: Value) -> Result<Self, Error> {
        let (name, place) = (value.string()?.to_owned(), value.place());
        Ok(Self { name, place })
    }
}

impl Settings {
    /// These settings with the keys of `table` laid over them.
    pub(super) fn with(&self, table: Value, layer: Layer) -> Result<Self, Error> {
        let own_keys: &[&str] = match layer {
            Layer::Defaults => &["permutations"],
            Layer::Pipeline => &["permutations", "base", "abstract"],
            Layer::PassOrVariant => &[],
        };
        let mut settings = self.clone();
        let mut stages_here = BTreeMap::new();
        for value in table.entries()? {
            if let Some(&(_, stage)) = STAGES.iter().find(|(key, _)| *key == value.key) {
                if let Some(first) = stages_here.insert(stage, value.key) {
                    let message = format!("`{first}` and `{}` are the same stage", value.key);
                    return Err(value.key_error(message));
                }
                settings.stages.entry(stage).or_default().apply(value)?;
            } else if SHADER_KEYS.contains(&value.key) {
                settings.apply(value)?;
            } else if state_keys::KEYS.contains(&value.key) {
                state_keys::apply(&mut settings.state, value)?;
            } else if !own_keys.contains(&value.key) {
                let stages = STAGES.map(|(key, _)| key);
                return Err(
                    value.unknown_key(&[&stages, SHADER_KEYS, state_keys::KEYS, own_keys].concat())
                );
            } else if value.key == "permutations" {
                settings.permutations.apply(value)?;
            }
        }
        Ok(settings)
    }

    pub fn constant_keys(&self) -> impl Iterator<Item = &String> {
        let of_stages = self
            .stages
            .values()
            .flat_map(|stage| stage.constants.keys());
        (self.constants.keys().chain(of_stages)).chain(self.permutations.constants.keys())
    }

    /// Applies one of [`SHADER_KEYS`].
    fn apply(&mut self, value: Value) -> Result<(), Error> {
        match value.key {
            "defines" => read_defines(&mut self.defines, value)?,
            "layout" if value.is_off() => self.layout = None,
            "layout" => self.layout = Some(value.string()?.into()),
            "array_size" => self.layout_settings.array_size = within(value, 1, 1 << 20)?,
            "bindings" => self.layout_settings.read_bindings(value)?,
            "constants" => read_constants(&mut self.constants, value)?,
            "exclude" => self.exclude.extend(value.list(|item| {
                Pattern::parse(item.string()?).map_err(|cause| item.error(cause))?;
                item.string().map(String::from)
            })?),
            "tags" => {
                self.tags
                    .extend(value.list(|tag| tag.string().map(String::from))?);
                self.tags.sort_unstable();
                self.tags.dedup();
            }
            "priority" => self.priority = value.keyword()?,
            "fallback" if value.is_off() => self.fallback = None,
            "fallback" => self.fallback = Some(Reference::read(value)?),
            _ => apply_option(Arc::make_mut(&mut self.options), value)?,
        }
        Ok(())
    }
}

fn apply_option(options: &mut Options, option: Value) -> Result<(), Error> {
    match option.key {
        "include_directories" => {
            let folders = option.list(|folder| folder.path())?;
            options.include_directories.splice(..0, folders);
        }
        "shader_model" => {
            let written = option.scalar()?;
            let (major, minor) = written.split_once(['.', '_']).unwrap_or((&written, "0"));
            let model = major.parse().ok().zip(minor.parse().ok());
            let model = model.filter(|model| matches!(model, (5, 0 | 1) | (6, _)));
            let message = "`shader_model` is 5.0, 5.1, or 6.0 and up";
            options.shader_model = Some(model.ok_or_else(|| option.error(message))?);
        }
        "register_shifts" => {
            for (class, shift) in register_shifts(option)? {
                options.register_shifts[class] = shift;
            }
        }
        _ => {
            for value in option.entries()? {
                let target = match value.key {
                    "spirv" => Target::SpirV,
                    "dxbc" => Target::Dxbc,
                    "dxil" => Target::Dxil,
                    _ => return Err(value.unknown_key(&["spirv", "dxbc", "dxil"])),
                };
                let arguments = value.list(|item| Ok((target, item.string()?.to_owned())))?;
                options.arguments.extend(arguments);
            }
        }
    }
    Ok(())
}

/// Each with its place among `b`, `t`, `s` and `u`.
fn register_shifts(table: Value) -> Result<Vec<(usize, u32)>, Error> {
    const CLASSES: [&str; 4] = ["b", "t", "s", "u"];
    let shift = |value: Value| {
        let class = CLASSES.iter().position(|class| *class == value.key);
        Ok((
            class.ok_or_else(|| value.unknown_key(&CLASSES))?,
            within(value, 0, 1 << 19)?,
        ))
    };
    table.entries()?.into_iter().map(shift).collect()
}

fn define_value(value: Value) -> Result<String, Error> {
    let text = value.scalar()?;
    check_define(value.key, &text).map_err(|cause| value.key_error(cause))?;
    Ok(text)
}

fn read_defines(defines: &mut Defines, table: Value) -> Result<(), Error> {
    for value in table.entries()? {
        defines.insert(value.key.into(), define_value(value)?);
    }
    Ok(())
}

fn constant_value(value: Value) -> Result<String, Error> {
    let text = value.scalar().ok().filter(|_| value.string().is_err());
    text.ok_or_else(|| value.expected("a number, true or false"))
}

fn read_constants(constants: &mut Constants, table: Value) -> Result<(), Error> {
    for value in table.entries()? {
        constants.insert(value.key.into(), constant_value(value)?);
    }
    Ok(())
}

impl StageSettings {
    fn set_path(&mut self, value: Value) -> Result<(), Error> {
        self.path = Some((value.path()?, value.place()));
        self.pattern = Pattern::parse(value.string()?).map_err(|cause| value.error(cause))?;
        Ok(())
    }

    fn apply(&mut self, item: Value) -> Result<(), Error> {
        if item.is_off() {
            self.path = None;
        } else if !item.is_table() {
            self.set_path(item)?;
        } else {
            for value in item.entries()? {
                match value.key {
                    "path" => self.set_path(value)?,
                    "entry" => self.entry = Some(value.string()?.into()),
                    "language" => self.language = Some(value.keyword()?),
                    "defines" => read_defines(&mut self.defines, value)?,
                    "constants" => read_constants(&mut self.constants, value)?,
                    "register_shifts" => self.register_shifts.extend(register_shifts(value)?),
                    _ => return Err(value.unknown_key(STAGE_KEYS)),
                }
            }
        }
        Ok(())
    }
}

/// The first stage that `table` gives a table but `settings` has no file for.
pub(super) fn stage_without_path<'a>(table: Value<'a>, settings: &Settings) -> Option<Value<'a>> {
    table.entries().ok()?.into_iter().find(|value| {
        let stage = STAGES.iter().find(|(key, _)| *key == value.key);
        value.is_table() && stage.is_some_and(|(_, stage)| settings.stages[stage].path.is_none())
    })
}

impl Permutations {
    fn apply(&mut self, table: Value) -> Result<(), Error> {
        if table.is_off() {
            *self = Self::default();
            return Ok(());
        }
        for value in table.entries()? {
            match value.key {
                "variants" => self.variants = value.list(Reference::read)?,
                "passes" => self.passes = value.list(Reference::read)?,
                "defines" => read_axes(&mut self.defines, value, define_value, "define")?,
                "constants" => read_axes(&mut self.constants, value, constant_value, "constant")?,
                _ => {
                    return Err(value.unknown_key(&["defines", "constants", "variants", "passes"]));
                }
            }
        }
        match self
            .defines
            .keys()
            .find(|name| self.constants.contains_key(*name))
        {
            Some(name) => Err(table.error(format_args!(
                "`{name}` is permuted as a define and as a constant"
            ))),
            None => Ok(()),
        }
    }

    /// The permuted defines and constants, in alphabetical order.
    pub fn axes(&self) -> Vec<(String, Arc<[String]>)> {
        let mut axes = self.defines.clone();
        axes.extend(self.constants.clone());
        axes.into_iter().collect()
    }
}

fn read_axes(
    axes: &mut BTreeMap<String, Arc<[String]>>,
    table: Value,
    read: fn(Value) -> Result<String, Error>,
    what: &str,
) -> Result<(), Error> {
    for axis in table.entries()? {
        let values = axis.list(read)?;
        if values.is_empty() {
            return Err(axis.error(format_args!("a permuted {what} needs at least one value")));
        }
        axes.insert(axis.key.into(), values.into());
    }
    Ok(())
}
