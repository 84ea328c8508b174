//! The devices that a file's recipes were recorded on.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::records::{self, DEVICES};
use crate::backend::DeviceRecord;
use crate::encode_record;
use crate::recipe::{Stored, wall_clock};
use crate::store::{Fault, Tables};

const DEVICES_PER_API: usize = 16;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Device {
    api: String,
    /// Seconds since 1970.
    last_used: u64,
    /// Each is a name and a value.
    values: Vec<[String; 2]>,
}

encode_record!(Stored, Device { 1 => api, 2 => last_used, 3 => values });

/// The most recently used first.
pub(crate) fn all(tables: &Tables) -> Result<Vec<Device>, Fault> {
    Ok(records::get(tables, DEVICES)?.unwrap_or_default())
}

/// The most recently used first.
pub(crate) fn of_api(tables: &Tables, api: &str) -> Result<Vec<DeviceRecord>, Fault> {
    let record = |device: Device| {
        let with = |record: DeviceRecord, [name, value]: [String; 2]| record.with(name, value);
        device.values.into_iter().fold(DeviceRecord::new(), with)
    };
    let devices = all(tables)?.into_iter().filter(|device| device.api == api);
    Ok(devices.map(record).collect())
}

/// Keeps the most recently used of each API, which is commutative, associative and idempotent.
pub(crate) fn join(tables: &Tables, more: &[Device]) -> Result<(), Fault> {
    let stored = all(tables)?;
    let mut devices = [&stored, more].concat();
    devices.sort_by_cached_key(|device| (Reverse(device.last_used), device.clone()));
    let mut kept = BTreeMap::<_, BTreeSet<_>>::new();
    devices.retain(|device| {
        let kept = kept.entry(device.api.clone()).or_default();
        kept.len() < DEVICES_PER_API && kept.insert(device.values.clone())
    });
    if devices != stored {
        records::put(tables, DEVICES, &devices)?;
    }
    Ok(())
}

/// Makes `record` the most recently used, whatever the clock says.
pub(crate) fn note_use(tables: &Tables, api: &str, record: &DeviceRecord) -> Result<(), Fault> {
    if record.is_empty() {
        return Ok(());
    }
    let newest = all(tables)?.first().map_or(0, |device| device.last_used);
    let device = Device {
        api: api.to_owned(),
        last_used: wall_clock().as_secs().max(newest.saturating_add(1)),
        values: (record
            .iter()
            .map(|(name, value)| [name.into(), value.into()]))
        .collect(),
    };
    join(tables, &[device])
}
