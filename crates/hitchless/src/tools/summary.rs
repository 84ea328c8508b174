//! How much a cache or a seed holds.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::Archive;
use crate::store::database::{Access, Database};
use crate::store::space::bytes_on_disk;
use crate::store::{binaries, layout, recipes};
use crate::{Format, Key, StoreError, StoreErrorKind};

/// How much an [`Archive`] holds.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of recipes.
    pub recipes: u64,
    /// How many of them warm-up leaves out. The rest are current.
    pub dormant: u64,
    /// The format of the recipes.
    pub format: Format,
    /// The number of recipes for each graphics API.
    pub apis: BTreeMap<String, u64>,
    /// The number of distinct shaders.
    pub shaders: u64,
    /// The size on disk of recipes, binaries and run logs.
    pub bytes: u64,
    /// The drivers that have binaries, the least recently written first.
    pub drivers: Vec<DriverSummary>,
    /// The files of binaries that `drivers` leaves out, each with what is wrong with it.
    pub unreadable: BTreeMap<PathBuf, StoreErrorKind>,
}

/// What a cache holds for one driver.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DriverSummary {
    /// The GPU and driver version.
    pub name: String,
    /// The hash of the driver's identity.
    pub identity: Key,
    /// The number of pipelines that have a binary.
    pub binaries: u64,
    /// The size of its file.
    pub bytes: u64,
    /// The pipelines that warm-up skips on this driver, each with the reason.
    pub quarantined: BTreeMap<Key, String>,
}

impl Archive {
    /// Counts what it holds, without reading it all.
    pub fn summary(&self) -> Result<Summary, StoreError> {
        let apis = self.recipes.read(recipes::count_by_api)?;
        let (mut drivers, mut unreadable) = (Vec::new(), BTreeMap::new());
        for (identity, file) in self.drivers(Access::ReadOnly)? {
            match DriverSummary::of(identity, &file) {
                Ok(driver) => drivers.push(driver),
                Err(error) => _ = unreadable.insert(file.path().to_owned(), error.kind()),
            }
        }
        Ok(Summary {
            recipes: apis.values().sum(),
            dormant: self.dormant()?.len() as u64,
            format: self.format()?,
            apis,
            shaders: self.shaders()?.len() as u64,
            bytes: self.bytes(),
            drivers,
            unreadable,
        })
    }

    pub(super) fn bytes(&self) -> u64 {
        let drivers = self.directory.iter().flat_map(|directory| {
            let bytes = |driver| bytes_on_disk(&layout::binaries(directory, driver));
            layout::drivers(directory).into_iter().map(bytes)
        });
        bytes_on_disk(self.recipes.path()) + drivers.sum::<u64>() + self.bytes_of_runs()
    }

    pub(super) fn bytes_of_runs(&self) -> u64 {
        (self.directory.as_deref()).map_or(0, |directory| bytes_on_disk(&layout::runs(directory)))
    }
}

impl DriverSummary {
    pub(super) fn of(identity: Key, file: &Database) -> Result<Self, StoreError> {
        let contents = file.read(|connection| {
            let suspects = binaries::suspects(connection)?.into_iter();
            Ok(Self {
                name: binaries::setting(connection, binaries::DRIVER_NAME)?.unwrap_or_default(),
                binaries: binaries::count(connection)?,
                quarantined: (suspects.filter(|(_, suspect)| suspect.is_quarantined()))
                    .map(|(key, suspect)| (key, suspect.reason))
                    .collect(),
                ..Self::default()
            })
        })?;
        let bytes = bytes_on_disk(file.path());
        Ok(Self {
            identity,
            bytes,
            ..contents
        })
    }
}
