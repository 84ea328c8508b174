//! How an application created its instance and device, to and from a [`DeviceRecord`].

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, CString};

use ash::vk::{self, StructureType};
use hitchless::backend::DeviceRecord;

use crate::native::chain::{Chain, slice};
use crate::tables::Features;
use crate::tables::features::ALL as STRUCTURES;

const API_VERSION: &str = "api_version";
const EXTENSIONS: &str = "extensions";
const UNKNOWN: &str = "unknown_structures";
/// In a record that has only the features that change a driver's output, and no extensions.
const OTHER_FEATURES: [&str; 2] = ["other_features", "unknown"];
/// In the record of a device that took all that its adapter offered, and would on any other.
pub(crate) const ALL_OFFERED: [&str; 2] = [OTHER_FEATURES[0], "offered"];
const APPLICATION: [&str; 2] = ["application", "application_version"];
const ENGINE: [&str; 2] = ["engine", "engine_version"];

/// What may extend a device's create-info and has no bearing on compilation.
const IRRELEVANT: [StructureType; 5] = [
    StructureType::LOADER_DEVICE_CREATE_INFO,
    StructureType::DEVICE_PRIVATE_DATA_CREATE_INFO,
    StructureType::DEVICE_GROUP_DEVICE_CREATE_INFO,
    StructureType::DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT,
    StructureType::DEVICE_MEMORY_OVERALLOCATION_CREATE_INFO_AMD,
];

/// The record of a device. Each feature structure is a value, which lists what it turns on.
///
/// # Safety
///
/// The pointers in `info` are valid.
pub(crate) unsafe fn of_device(api_version: u32, info: &vk::DeviceCreateInfo<'_>) -> DeviceRecord {
    let mut record = with_version(api_version);
    let core = info.p_enabled_features.cast::<vk::Bool32>();
    // SAFETY: that structure is one `VkBool32` for each of these features, by the caller's contract.
    let core = unsafe { slice(core, STRUCTURES[0].features.len() as u32) };
    record = with_features(record, &STRUCTURES[0], core);
    let mut unknown = BTreeSet::new();
    // SAFETY: the caller's contract.
    for link in unsafe { Chain::new(info.p_next) } {
        if let Some(structure) = STRUCTURES.iter().find(|it| it.kind == link.kind()) {
            // SAFETY: the table gives the number of `VkBool32`s in a structure of this type.
            let values = unsafe { link.booleans(structure.features.len()) };
            record = with_features(record, structure, values);
        } else if !IRRELEVANT.contains(&link.kind()) {
            unknown.insert(link.kind().as_raw().to_string());
        }
    }
    let (names, count) = (
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    );
    // SAFETY: the caller's contract.
    let names = unsafe { slice(names, count) }.iter();
    // SAFETY: each name is a C string, by the caller's contract.
    let names = names.map(|&name| unsafe { CStr::from_ptr(name) }.to_string_lossy().into());
    with_list(with_list(record, EXTENSIONS, names), UNKNOWN, unknown)
}

/// # Safety
///
/// The pointers in `info` are valid.
pub(crate) unsafe fn with_application(
    mut record: DeviceRecord,
    info: &vk::ApplicationInfo<'_>,
) -> DeviceRecord {
    // SAFETY: the caller's contract.
    let (application, engine) = unsafe {
        (
            info.application_name_as_c_str(),
            info.engine_name_as_c_str(),
        )
    };
    for ([name_key, version_key], name, version) in [
        (APPLICATION, application, info.application_version),
        (ENGINE, engine, info.engine_version),
    ] {
        record = record
            .with(name_key, name.unwrap_or_default().to_string_lossy())
            .with(version_key, version.to_string());
    }
    record
}

/// The record of a device of which only some `features` are known.
#[cfg(feature = "foz")]
pub(crate) fn of_some_features(
    api_version: u32,
    features: impl IntoIterator<Item = (&'static Features, Vec<vk::Bool32>)>,
    unknown_structures: Vec<String>,
) -> DeviceRecord {
    let record = with_version(api_version).with(OTHER_FEATURES[0], OTHER_FEATURES[1]);
    let record = with_list(record, UNKNOWN, unknown_structures);
    features
        .into_iter()
        .fold(record, |record, (structure, values)| {
            with_features(record, structure, &values)
        })
}

fn with_version(api_version: u32) -> DeviceRecord {
    let minor = vk::api_version_minor(api_version);
    DeviceRecord::new().with(API_VERSION, format!("1.{minor}"))
}

fn with_features(record: DeviceRecord, structure: &Features, values: &[u32]) -> DeviceRecord {
    let features = structure.features.iter().zip(values);
    let enabled = features.filter(|&(_, &value)| value != vk::FALSE);
    with_list(
        record,
        structure.name,
        enabled.map(|(&name, _)| name.into()),
    )
}

fn with_list(
    record: DeviceRecord,
    name: &str,
    items: impl IntoIterator<Item = String>,
) -> DeviceRecord {
    let items = Vec::from_iter(BTreeSet::from_iter(items));
    if items.is_empty() {
        return record;
    }
    record.with(name, items.join(" "))
}

/// An application or an engine.
#[derive(Default)]
pub(crate) struct Product {
    pub name: CString,
    pub version: u32,
}

/// A record, read back. It may be from a later release, or damaged.
pub(crate) struct Recorded<'a> {
    pub api_version: u32,
    pub application: Product,
    pub engine: Product,
    pub extensions: Vec<&'a str>,
    /// By their place in [`STRUCTURES`].
    pub features: BTreeMap<usize, Vec<&'a str>>,
    /// Whether the device had more features and extensions than these.
    pub is_partial: bool,
    /// Whether they are merely what that adapter and driver had.
    pub takes_all_offered: bool,
    /// What no device of this release can follow.
    pub problems: Vec<String>,
}

impl<'a> Recorded<'a> {
    pub fn read(record: &'a DeviceRecord) -> Self {
        let mut recorded = Self {
            api_version: vk::API_VERSION_1_0,
            application: Product::default(),
            engine: Product::default(),
            extensions: Vec::new(),
            features: BTreeMap::new(),
            is_partial: false,
            takes_all_offered: false,
            problems: Vec::new(),
        };
        for (name, value) in record.iter() {
            if recorded.take(name, value).is_none() {
                recorded.problems.push(match name {
                    UNKNOWN => format!("this release cannot enable the structures of type {value}"),
                    _ => format!("this release does not understand the recorded {name} {value:?}"),
                });
            }
        }
        recorded
    }

    fn take(&mut self, name: &str, value: &'a str) -> Option<()> {
        match name {
            API_VERSION => {
                let minor: u8 = value.strip_prefix("1.")?.parse().ok()?;
                self.api_version = vk::make_api_version(0, 1, minor.into(), 0);
            }
            EXTENSIONS => self.extensions.extend(value.split_whitespace()),
            _ if [name, value] == OTHER_FEATURES => self.is_partial = true,
            _ if [name, value] == ALL_OFFERED => self.takes_all_offered = true,
            _ if name == APPLICATION[0] => self.application.name = CString::new(value).ok()?,
            _ if name == APPLICATION[1] => self.application.version = value.parse().ok()?,
            _ if name == ENGINE[0] => self.engine.name = CString::new(value).ok()?,
            _ if name == ENGINE[1] => self.engine.version = value.parse().ok()?,
            _ => {
                let place = STRUCTURES.iter().position(|it| it.is_named(name))?;
                self.features
                    .insert(place, value.split_whitespace().collect());
            }
        }
        Some(())
    }
}
