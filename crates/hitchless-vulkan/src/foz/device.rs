//! An archive's application entry, to and from a [`DeviceRecord`]. It has the application's names, and
//! those features that change a driver's output.

use std::ffi::CString;

use ash::vk::{self, StructureType as Kind};
use hitchless::backend::DeviceRecord;
use serde_json::{Map, Value as Json, json};

use super::VERSION;
use crate::record::{self, Recorded};
use crate::tables::Features;
use crate::tables::features::ALL as STRUCTURES;

/// The feature structures that Fossilize takes. It refuses an entry that has another.
const KNOWN: [Kind; 12] = [
    Kind::PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT,
    Kind::PHYSICAL_DEVICE_FRAGMENT_SHADING_RATE_ENUMS_FEATURES_NV,
    Kind::PHYSICAL_DEVICE_FRAGMENT_SHADING_RATE_FEATURES_KHR,
    Kind::PHYSICAL_DEVICE_IMAGE_2D_VIEW_OF_3D_FEATURES_EXT,
    Kind::PHYSICAL_DEVICE_IMAGE_ROBUSTNESS_FEATURES,
    Kind::PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT,
    Kind::PHYSICAL_DEVICE_MESH_SHADER_FEATURES_NV,
    Kind::PHYSICAL_DEVICE_PIPELINE_ROBUSTNESS_FEATURES_EXT,
    Kind::PHYSICAL_DEVICE_PRIMITIVES_GENERATED_QUERY_FEATURES_EXT,
    Kind::PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
    Kind::PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT,
    MAINTENANCE_8_FEATURES,
];

/// Newer than `ash`.
const MAINTENANCE_8_FEATURES: Kind = Kind::from_raw(1_000_574_000);

/// `None` for an entry that says nothing of its application.
pub(super) fn read(entry: &Json) -> Result<Option<DeviceRecord>, String> {
    let application = entry
        .get("applicationInfo")
        .ok_or("it describes no application")?;
    let number = |name: &str| u32::try_from(application[name].as_u64()?).ok();
    let Some(api_version) = number("apiVersion") else {
        return Ok(None);
    };
    let values = |structure: &Features, json: &Json| {
        let is_on = |name: &&str| json[name].as_u64().is_some_and(|it| it != 0).into();
        Vec::from_iter(structure.features.iter().map(is_on))
    };
    let core = &entry["physicalDeviceFeatures"];
    let (mut features, mut unknown) = (
        vec![(&STRUCTURES[0], values(&STRUCTURES[0], core))],
        Vec::new(),
    );
    for link in core["pNext"].as_array().into_iter().flatten() {
        let kind = link["sType"]
            .as_i64()
            .ok_or("a structure of its features has no type")?;
        match STRUCTURES[1..]
            .iter()
            .find(|it| i64::from(it.kind.as_raw()) == kind)
        {
            Some(structure) => features.push((structure, values(structure, link))),
            None => unknown.push(kind.to_string()),
        }
    }
    let text = |name: &str| CString::new(application[name].as_str().unwrap_or_default());
    let names = text("applicationName").and_then(|name| Ok((name, text("engineName")?)));
    let (name, engine) = names.map_err(|_| "a name has a zero in it")?;
    let info = vk::ApplicationInfo::default()
        .application_name(&name)
        .application_version(number("applicationVersion").unwrap_or(0))
        .engine_name(&engine)
        .engine_version(number("engineVersion").unwrap_or(0));
    let record = record::of_some_features(api_version, features, unknown);
    // SAFETY: both names are C strings.
    Ok(Some(unsafe { record::with_application(record, &info) }))
}

pub(super) fn write(record: Option<&DeviceRecord>) -> Json {
    let none = DeviceRecord::new();
    let mut recorded = Recorded::read(record.unwrap_or(&none));
    if record.is_none() {
        // The replayer's own default takes no recent SPIR-V.
        recorded.api_version = vk::API_VERSION_1_3;
    }
    // A device may have enabled a feature through the structure of its version.
    let is_on = |structure: &Features, feature: &str| {
        recorded.features.iter().any(|(&place, enabled)| {
            let other = &STRUCTURES[place];
            (other.kind == structure.kind || other.is_of_version()) && enabled.contains(&feature)
        })
    };
    let known = STRUCTURES.iter().filter(|it| KNOWN.contains(&it.kind));
    let used = known.filter(|it| it.features.iter().any(|feature| is_on(it, feature)));
    let chain = used.map(|structure| {
        let features = structure.features.iter();
        let values = features.map(|&it| (it.to_owned(), u32::from(is_on(structure, it)).into()));
        Map::from_iter(values.chain([("sType".to_owned(), structure.kind.as_raw().into())]))
    });
    json!({
        "version": VERSION,
        "applicationInfo": {
            "applicationName": recorded.application.name.to_string_lossy(),
            "applicationVersion": recorded.application.version,
            "engineName": recorded.engine.name.to_string_lossy(),
            "engineVersion": recorded.engine.version,
            "apiVersion": recorded.api_version,
        },
        "physicalDeviceFeatures": {
            "robustBufferAccess": u32::from(is_on(&STRUCTURES[0], "robustBufferAccess")),
            "pNext": Vec::from_iter(chain),
        },
    })
}
