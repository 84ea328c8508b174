//! The size of a cache, its drivers and its last run.

use std::collections::BTreeMap;

use anyhow::Result;
use hitchless::tools::{Archive, Summary};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::why::Run;
use crate::output::Align::{Left, Right};
use crate::output::{Text, counted};
use crate::recipes::{last_played, readable_runs, readable_summary, short};
use crate::units;

pub struct Overview {
    summary: Summary,
    lacks_shaders: bool,
    devices: Vec<Device>,
    last_run: Option<Run>,
}

#[derive(Serialize)]
struct Device {
    api: String,
    values: BTreeMap<String, String>,
}

impl Overview {
    pub fn of(archive: &Archive) -> Result<Self> {
        let runs = readable_runs(archive);
        let (summary, mut devices) = (readable_summary(archive)?, Vec::new());
        for api in summary.apis.keys() {
            devices.extend(archive.devices(api)?.iter().map(|record| {
                Device {
                    api: api.clone(),
                    values: record
                        .iter()
                        .map(|(name, value)| (name.into(), value.into()))
                        .collect(),
                }
            }));
        }
        Ok(Self {
            summary,
            lacks_shaders: archive.lacks_shaders()?,
            devices,
            last_run: last_played(&runs).map(|last| Run::new(&runs[last], Vec::new())),
        })
    }

    pub fn describe(&self, text: &mut Text) {
        let summary = &self.summary;
        let apis = summary
            .apis
            .iter()
            .map(|(api, count)| format!("{api}: {count}"));
        let apis = match summary.recipes {
            0 => String::new(),
            _ => format!(" ({})", Vec::from_iter(apis).join(", ")),
        };
        text.line(format_args!(
            "{}{apis}, {}, {}",
            counted(summary.recipes, "recipe"),
            counted(summary.shaders, "shader"),
            units::size(summary.bytes)
        ));
        text.line(format_args!(
            "{} current, {} dormant. Format {}.",
            summary.recipes.saturating_sub(summary.dormant),
            summary.dormant,
            summary.format
        ));
        if self.lacks_shaders {
            text.line("It holds shaders by key alone, so the game must supply them.");
        }
        if !self.devices.is_empty() {
            let devices = counted(self.devices.len() as u64, "device");
            text.line(format_args!(
                "Recorded on {devices}, which --json describes."
            ));
        }
        if !summary.drivers.is_empty() {
            text.line("");
            text.table(
                [("driver", Left), ("binaries", Right), ("size", Right)],
                summary.drivers.iter().map(|driver| {
                    let (binaries, size) = (driver.binaries.to_string(), units::size(driver.bytes));
                    [driver.name.clone(), binaries, size]
                }),
            );
        }
        for driver in &summary.drivers {
            for (&key, reason) in &driver.quarantined {
                let (key, driver) = (short(key), &driver.name);
                text.line(format_args!("{key} is quarantined on {driver}: {reason}"));
            }
        }
        if let Some(run) = &self.last_run {
            text.line("");
            run.describe(text, "Last run", 0);
            if run.misses > 0 {
                text.line("  --why explains each miss.");
            }
        }
    }
}

impl Serialize for Overview {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let summary = &self.summary;
        let drivers = summary.drivers.iter().map(|driver| {
            json!({ "name": driver.name, "binaries": driver.binaries, "bytes": driver.bytes })
        });
        let json = json!({
            "recipes": summary.recipes,
            "current": summary.recipes.saturating_sub(summary.dormant),
            "dormant": summary.dormant,
            "format": summary.format.number(),
            "shaders": summary.shaders,
            "lacks_shaders": self.lacks_shaders,
            "devices": self.devices,
            "bytes": summary.bytes,
            "drivers": Vec::from_iter(drivers),
        });
        json.serialize(serializer)
    }
}
