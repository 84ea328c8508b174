//! What a manifest says about a layout that shaders cannot.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::document::Value;
use super::settings::STAGES;
use crate::error::Place;
use crate::suggestion::suggest;
use crate::{Error, Stage};

#[derive(Debug, Clone)]
pub(crate) struct LayoutSettings {
    /// Descriptors in an array whose size the shader leaves open.
    pub array_size: u32,
    /// By the name of the resource or of its block, or by `SET.BINDING`.
    pub bindings: Arc<BTreeMap<String, BindingSettings>>,
}

/// `None` is left to reflection.
#[derive(Debug, Clone)]
pub(crate) struct BindingSettings {
    pub place: Place,
    pub dynamic_offset: Option<bool>,
    pub filtering: Option<bool>,
    pub visibility: Option<Vec<Stage>>,
    pub min_size: Option<u64>,
}

impl Default for LayoutSettings {
    fn default() -> Self {
        Self {
            array_size: 1024,
            bindings: Arc::default(),
        }
    }
}

/// What a manifest can call a resource.
pub(crate) fn binding_keys([name, type_name]: [&str; 2], set: u32, binding: u32) -> [String; 3] {
    [type_name.into(), name.into(), format!("{set}.{binding}")]
}

impl LayoutSettings {
    pub fn of(&self, names: [&str; 2], set: u32, binding: u32) -> Vec<&BindingSettings> {
        if self.bindings.is_empty() {
            return Vec::new();
        }
        let keys = binding_keys(names, set, binding);
        keys.iter()
            .filter_map(|key| self.bindings.get(key))
            .collect()
    }

    pub(super) fn read_bindings(&mut self, tables: Value) -> Result<(), Error> {
        const KEYS: [&str; 4] = ["dynamic_offset", "filtering", "visibility", "min_size"];
        let bindings = Arc::make_mut(&mut self.bindings);
        for table in tables.entries()? {
            if table.is_off() {
                bindings.remove(table.key);
                continue;
            }
            let settings = bindings.entry(table.key.into()).or_insert(BindingSettings {
                place: table.key_place(),
                dynamic_offset: None,
                filtering: None,
                visibility: None,
                min_size: None,
            });
            for value in table.entries()? {
                match value.key {
                    "dynamic_offset" => settings.dynamic_offset = Some(value.boolean()?),
                    "filtering" => settings.filtering = Some(value.boolean()?),
                    "visibility" => settings.visibility = Some(value.list(stage)?),
                    "min_size" => settings.min_size = Some(value.integer()?),
                    key if [key, table.key].iter().all(|it| it.parse::<u32>().is_ok()) => {
                        let quoted = format!("write this key in quotes: \"{}.{key}\"", table.key);
                        return Err(table.key_error(quoted));
                    }
                    _ => return Err(value.unknown_key(&KEYS)),
                }
            }
        }
        Ok(())
    }
}

fn stage(value: Value) -> Result<Stage, Error> {
    let written = value.string()?;
    let found = STAGES.iter().find(|it| it.0.eq_ignore_ascii_case(written));
    found.map(|it| it.1).ok_or_else(|| {
        let nearest = suggest(written, STAGES.map(|it| it.0));
        value.error(format_args!("there is no stage `{written}`{nearest}"))
    })
}
