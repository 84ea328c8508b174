//! Checks that new shaders fit the layout, vertex input and constants that were recorded.

use std::collections::HashMap;
use std::sync::Arc;

use hitchless::Key;

use crate::api::StageCode;
use crate::reflect::{self, Interface};
use crate::{Api, Shader, Stage};

#[derive(PartialEq, Eq, Hash)]
struct EntryPoint {
    shader: Key,
    stage: Stage,
    name: Option<String>,
}

#[derive(Default)]
pub(super) struct Fit {
    reflected: HashMap<EntryPoint, Result<Arc<Interface>, String>>,
}

impl Fit {
    pub fn check<S: Api>(&mut self, old: &S, new: &S) -> Result<(), String> {
        let fit = self.check_state(new);
        // The driver took the old one, so a fault that both have is the check's own.
        if fit.is_err() && fit == self.check_state(old) {
            return Ok(());
        }
        fit
    }

    fn check_state<S: Api>(&mut self, state: &S) -> Result<(), String> {
        let stages = state.stage_code();
        let shaders: Result<Vec<_>, _> = stages.iter().map(|code| self.reflect(code)).collect();
        let shaders = shaders?;
        state.check_bindings(&shaders)?;
        state.check_constants(&shaders)
    }

    fn reflect(&mut self, code: &StageCode) -> Result<Shader, String> {
        let entry_point = EntryPoint {
            shader: code.part.key(),
            stage: code.stage,
            name: code.entry.map(String::from),
        };
        let interface = self.reflected.entry(entry_point).or_insert_with(|| {
            reflect::shader(code.part.bytes(), code.target, code.stage, code.entry, &[])
                .map(Arc::new)
                .map_err(|cause| format!("the {} shader cannot be read: {cause}", code.stage))
        });
        Ok(Shader::reflected(code, interface.clone()?))
    }
}
