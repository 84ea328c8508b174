//! Compares what Khronos's validation layer says with Hitchless and without.
//!
//! Below our layer it judges our calls to the driver, and above it what we hand the program.

use std::collections::BTreeSet;

use super::catalogue::Program;
use super::rig::{Driver, Launch, Rig};
use super::run::Run;
use crate::Result;

const OURS: &str = "VK_LAYER_HITCHLESS_run";
const VALIDATION: &str = "VK_LAYER_KHRONOS_validation";

/// Cold and warm in each order, on RADV, where binaries are loaded.
pub fn check_above_and_below(rig: &Rig, program: &Program) -> Result<String> {
    let usual = messages_alone(rig, program)?;
    for (place, layers) in [("below", [OURS, VALIDATION]), ("above", [VALIDATION, OURS])] {
        let cache = rig.new_path(program, "cache");
        let launch = Launch::alone(&with_layers(program, &layers), Driver::Radv).with_cache(&cache);
        for state in ["cold", "warm"] {
            let run = rig.run(&format!("validation {place} {state}"), launch.clone())?;
            run.summary()?;
            let new = Vec::from_iter(&messages(&run, &layers)? - &usual);
            if !new.is_empty() {
                return run.fail(&new.join(", "));
            }
        }
    }
    Ok(format!(
        "{} kinds of message without Hitchless",
        usual.len()
    ))
}

/// Shows that the comparison can fail, with vkcube's own deliberate mistake.
pub fn check_a_mistake_shows(rig: &Rig, vkcube: &Program) -> Result<String> {
    let mut mistaken = vkcube.clone();
    mistaken.words.push("--force_errors".into());
    let new = &messages_alone(rig, &mistaken)? - &messages_alone(rig, vkcube)?;
    Ok(new.into_iter().next().ok_or("there was no new message")?)
}

fn messages_alone(rig: &Rig, program: &Program) -> Result<BTreeSet<String>> {
    let launch = Launch::alone(&with_layers(program, &[VALIDATION]), Driver::Radv);
    messages(&rig.run("validation alone", launch)?, &[VALIDATION])
}

/// Through `env`, which has the last word after `hitchless run`. The first is nearest the program.
fn with_layers(program: &Program, layers: &[&str]) -> Program {
    let mut program = program.clone();
    let settings = [
        "env",
        &format!("VK_INSTANCE_LAYERS={}", layers.join(":")),
        "VK_LOADER_DEBUG=layer",
        // Otherwise a program with a messenger of its own would get the messages instead.
        "VK_KHRONOS_VALIDATION_DEBUG_ACTION=VK_DBG_LAYER_ACTION_LOG_MSG",
        "VK_KHRONOS_VALIDATION_REPORT_FLAGS=error,warn",
    ];
    program.words.splice(..0, settings.map(String::from));
    program
}

/// The names of the run's messages. Fails unless its device had `layers`, in that order.
fn messages(run: &Run, layers: &[&str]) -> Result<BTreeSet<String>> {
    let output = run.output()?;
    let found = layers_of_last_device(&output);
    if found != layers {
        return run.fail(&format!("the device's layers were {found:?}"));
    }
    Ok(message_names(&output))
}

fn message_names(output: &str) -> BTreeSet<String> {
    let name = |line: &str| {
        let mut starts = ["Validation Error: [", "Validation Warning: ["].into_iter();
        let (_, rest) = starts.find_map(|start| line.split_once(start))?;
        Some(rest.split_once(']')?.0.trim().to_owned())
    };
    output.lines().filter_map(name).collect()
}

/// Of the two that matter here, from the loader's log.
fn layers_of_last_device(output: &str) -> Vec<&str> {
    let (_, rest) = (output.rsplit_once("vkCreateDevice layer callstack")).unwrap_or_default();
    let (stack, _) = rest.split_once("<Device>").unwrap_or_default();
    let words = stack.split_whitespace();
    words.filter(|it| [OURS, VALIDATION].contains(it)).collect()
}
